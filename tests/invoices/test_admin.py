import uuid

import pytest
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from companies.permissions import SYSTEM
from invoices.models import Import
from invoices.payments import record_payment
from invoices.standing import dispute_invoices
from tests.books import fresh, import_csv, make_user, owe, upload
from tests.invoices.lists import STRANGER, booked, listing, row, worked


def url(name, *arguments):
    return reverse(f"admin:invoices_{name}", args=arguments)


def listed(client, model, **query):
    return list(client.get(url(f"{model}_changelist"), query).context["cl"].result_list)


@pytest.fixture
def staff(client, operator):
    client.force_login(operator)
    return client


def test_the_queues_filters_and_search(staff, alfa, beta, gama):
    held, disputed = owe(alfa, beta, 1_00, hold="corrected"), owe(beta, gama, 2_00, number="BG 05")
    dispute_invoices(SYSTEM, beta, [disputed.pk], "Wrong")
    entry, note = record_payment(SYSTEM, alfa, held, 1_00, reference="OP 17"), owe(alfa, beta, -1_00)
    assert listed(staff, "invoice", state="held") == listed(staff, "invoice", company=alfa.tax_id) == [held]
    assert (
        listed(staff, "invoice", state="disputed") == listed(staff, "invoice", balance="open") == [disputed]
    )
    assert listed(staff, "invoice", q="gama") == listed(staff, "invoice", q="bg5") == [disputed]
    assert listed(staff, "invoice", source="x") == listed(staff, "invoice", currency="EUR") == []
    assert listed(staff, "creditnote", state="waiting") == [note]
    assert listed(staff, "ledgerentry", q="op 17") == listed(staff, "ledgerentry", q="alfa") == [entry]
    assert ",OP 17," in staff.post(url("ledgerentry_export"), {"format": "csv"}).text


@pytest.mark.parametrize(
    ("action", "states"),
    [
        ("vouch", ["confirmed", "held", "disputed"]),
        ("release", ["reported", "confirmed", "disputed"]),
        ("resolve", ["reported", "held", "confirmed"]),
        ("withdraw", ["withdrawn"] * 3),
    ],
)
def test_an_action_asks_first_and_changes_what_it_applies_to(staff, alfa, beta, action, states):
    invoices = [owe(alfa, beta, 1_00, **f) for f in ({"confirmed": False}, {"hold": "corrected"}, {})]
    dispute_invoices(SYSTEM, alfa, [invoices[2].pk], "Wrong")
    request = {"action": action, "_selected_action": [invoice.pk for invoice in invoices]}
    assert "to which this applies" in staff.post(url("invoice_changelist"), request).text
    assert [fresh(invoice).state for invoice in invoices] == ["reported", "held", "disputed"]
    staff.post(url("invoice_changelist"), request | {"confirmed": 1, "reason": "Checked"})
    assert [fresh(invoice).state for invoice in invoices] == states


def test_payments_and_credits_from_an_invoices_page(staff, ring, circuit, alfa, beta):
    invoice, note = ring[0], owe(alfa, beta, -5_00)
    assert "23,000.00" in staff.get(url("invoice_change", invoice.pk)).text
    staff.post(url("invoice_pay", invoice.pk), {"amount": "100", "date": "2026-03-02", "key": uuid.uuid4()})
    staff.post(url("creditnote_assign", note.pk), {"invoice": invoice.pk})
    assert fresh(invoice).open_amount == 31_895_00
    assert f"Assigned to {invoice.number}" in staff.get(url("creditnote_change", note.pk)).text
    reversal = url("ledgerentry_reverse", invoice.entries.get(kind="payment").pk)
    assert reversal in staff.get(url("invoice_change", invoice.pk)).text
    staff.post(reversal)
    staff.post(url("creditnote_withdraw", note.pk))
    assert fresh(invoice).open_amount == 32_000_00
    assert 'name="reason"' in staff.get(url("invoice_decide", invoice.pk, "withdraw")).text
    staff.post(url("invoice_decide", invoice.pk, "withdraw"), {"reason": "A slip"})
    assert fresh(circuit).state == "void"


def test_the_ministrys_upload(staff, beta):
    assert url("import_upload") in staff.get(url("import_changelist")).text
    file = SimpleUploadedFile("a.csv", listing(row(STRANGER, beta, "F1", "10.00")).encode())
    page = staff.post(url("import_upload"), {"files": file, "vouch": "on", "create_companies": "on"}).url
    batch = worked(Import.objects.get())
    assert "Confirm the import" in staff.get(page).text
    staff.post(page, {"do": "confirm"})
    assert listed(staff, "invoice", source=worked(batch).pk) == [booked("F1")]
    assert (booked("F1").state, booked("F1").debtor.status) == ("confirmed", "active")
    assert listed(staff, "import", q="A.csv") == [batch]
    assert "operator@ministry.example" in staff.post(url("import_export"), {"format": "csv"}).text


def test_the_ministry_sees_but_does_not_confirm_a_companys_import(staff, alfa, beta):
    page = url("import_change", upload(listing(row(alfa, beta, "F1", "10.00")), beta).pk)
    assert "Confirm the import" not in staff.get(page).text
    assert staff.post(page, {"do": "confirm"}).status_code == 403


def test_an_auditor_changes_nothing(client, auditor, alfa, beta):
    invoice, note = owe(alfa, beta, 2_00, confirmed=False), owe(alfa, beta, -1_00)
    entry = record_payment(SYSTEM, alfa, invoice, 1_00)
    client.force_login(auditor)
    routes = [
        ("import_upload",),
        ("invoice_decide", invoice.pk, "vouch"),
        ("invoice_pay", invoice.pk),
        ("ledgerentry_reverse", entry.pk),
        ("creditnote_assign", note.pk),
        ("creditnote_withdraw", note.pk),
    ]
    assert {client.post(url(*route)).status_code for route in routes} == {403}
    client.post(
        url("invoice_changelist"), {"action": "vouch", "_selected_action": invoice.pk, "confirmed": 1}
    )
    assert fresh(invoice).state == "reported"


def test_a_superuser_edits_and_deletes_nothing(client, alfa, beta):
    invoice = owe(alfa, beta, 1_00)
    client.force_login(make_user("root@ministry.example", is_staff=True, is_superuser=True))
    routes = [
        ("invoice_add",),
        ("invoice_change", invoice.pk),
        ("invoice_delete", invoice.pk),
        ("import_add",),
    ]
    assert {client.post(url(*route), {"post": "yes"}).status_code for route in routes} == {403}


def test_viewing_imports_does_not_open_their_files(client, alfa, beta):
    batch, user = (
        import_csv(listing(row(alfa, beta, "F1", "1.00")), beta),
        make_user("a@m.example", is_staff=True),
    )
    user.user_permissions.add(Permission.objects.get(codename="view_import"))
    client.force_login(user)
    urls = url("import_file", batch.pk, batch.files.get().pk), url("import_rejected", batch.pk, "csv")
    assert [client.get(each).status_code for each in urls] == [403, 403]
    user.user_permissions.add(Permission.objects.get(codename="export_data"))
    assert [client.get(each).status_code for each in urls] == [200, 200]

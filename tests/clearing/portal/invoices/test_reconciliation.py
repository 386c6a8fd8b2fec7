"""Alfa is Beta's supplier. Each sees their differences from its own side, and settles them."""

import re
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from clearing.documents.statement import closing_balances, movements
from clearing.messaging.digests import gather_notices
from clearing.messaging.wording import mail_bodies
from clearing.models import Mail, Notice
from clearing.portal.home.facts import read_facts
from companies.permissions import SYSTEM
from invoices.credits import withdraw_credit
from invoices.history import history
from invoices.imports.undo import undo_import
from invoices.models import CreditNote, Invoice
from invoices.payments import record_payment, reverse_payment
from invoices.standing import dispute_invoices, withdraw_invoices
from tests.books import make_member
from tests.clearing.portal.visits import client_of, get, post, words
from tests.invoices.agreement.months import Months
from tests.invoices.lists import booked, open_amounts


@pytest.fixture
def months(alfa, beta):
    return Months(alfa, beta)


@pytest.fixture
def differing(months, alfa, beta):
    """Alfa says 1,000 and 500; Beta says 600 and 400."""
    months.lists(alfa, months.row(), months.row("ALF 8", 500))
    months.lists(beta, months.row(unpaid=600), months.row("ALF 8", 500, 400))
    return booked("ALF 7").pk, booked("ALF 8").pk


def hidden(response):
    """What the page's hidden fields would send."""
    return dict(re.findall(r'type="hidden"\s+name="(\w+_\d+|reviewed)"\s+value="(\w+)"', response.text))


def test_each_party_reads_the_difference_from_its_own_side(differing, alfa, beta):
    supplier, customer = (words(get(company, "reconciliation")) for company in (alfa, beta))
    assert (
        "ALF 7 You are owed 1,000.00 RON 600.00 RON 600.00 RON Your partner’s books show 400.00 less"
        in supplier
    )
    assert "Agree to 600.00 Stand by 1,000.00" in supplier
    assert "400.00 more unpaid" in customer
    assert "2 invoices, 500.00 RON kept out of netting" in customer
    assert "Your partner’s figure: 600.00" in words(get(alfa, "invoices", state="to_reconcile"))
    assert "Agree to" not in words(get(alfa, "reconciliation", user=make_member(alfa, "viewer")))


def test_one_click_agrees_and_those_ticked_are_contested(differing, months, alfa, beta):
    post(beta, "reconcile", do=f"agree:{differing[0]}", **hidden(get(beta, "reconciliation")))
    assert months.nettable == 1400
    shown = hidden(get(alfa, "reconciliation"))
    assert "You contest it" in words(
        post(alfa, "reconcile", do="contest", ids=differing[1], reason="Unpaid", **shown)
    )
    assert "Your partner contests it" in words(get(beta, "invoice", differing[1]))
    assert months.nettable == 1400


def test_nobody_agrees_to_a_figure_that_they_have_not_seen(differing, months, alfa, beta):
    months.lists(alfa, months.row(unpaid=700), complete=False)
    page, client = get(beta, "reconciliation"), client_of(beta.approver)
    everything = reverse("portal:reconcile_all", args=[beta.tax_id]) + f"?partner={alfa.tax_id}&do=agree"
    review = client.get(everything)
    assert "You owe 2 1,000.00 RON 1,200.00 RON" in words(review)
    months.lists(alfa, months.row(unpaid=650), complete=False)

    assert "has changed since" in words(post(beta, "reconcile", do="agree", ids=differing, **hidden(page)))
    assert post(beta, "reconcile", do="agree", ids=differing).status_code == 400
    again = client.post(everything, hidden(review))
    assert "have changed" in words(again)
    assert months.nettable == 1000
    client.post(everything, hidden(again))
    assert months.nettable == 1150


def test_confirming_refuses_a_rise_since_the_page_was_shown(months, alfa, beta):
    months.lists(alfa, months.row(unpaid=100))
    pages = get(beta, "invoices"), get(beta, "invoice", booked("ALF 7").pk)
    months.lists(alfa, months.row(unpaid=1000))
    for page in pages:
        answer = post(beta, "invoices_change", do="confirm", ids=booked("ALF 7").pk, **hidden(page))
        assert "has changed since" in words(answer)
    assert months.nettable == 0


def test_doubts_due_dates_and_similar_numbers_get_their_own_words(months, alfa, beta):
    months.both_report(months.row(), months.row("ALF 8", 500), months.row("ALF 9", 300))
    months.lists(alfa, months.row("ALF 8", 500, 500, due="2026-03-31"), months.row("9", 300, 300))
    page = words(get(alfa, "reconciliation"))
    for text in ("Your list left it out", "Paid: 0.00 left Still unpaid: 1,000.00", "The later date counts"):
        assert text in page
    assert "so it may have been paid" in words(get(beta, "reconciliation"))
    assert "9 is another invoice" in page
    assert "9 is now an invoice of its own" in words(
        post(alfa, "invoice_separate", booked("ALF 9").pk, number="9")
    )
    assert open_amounts()["9"] == 300_00


def test_a_note_that_the_suppliers_lower_figure_cannot_show_is_explained(months, alfa, beta):
    months.both_report()
    months.lists(alfa, months.row(unpaid=600), on="31.01.2026")
    months.lists(beta, months.storno())
    page = words(get(alfa, "reconciliation"))
    assert "a credit note that you have not accepted" in page
    assert "Agree to 400.00 Stand by 600.00" in page


@pytest.mark.parametrize(("route", "figure"), [("credit_accept", 800_00), ("credit_withdraw", 1000_00)])
def test_the_issuer_answers_a_note_that_only_its_customer_reported(months, alfa, beta, route, figure):
    months.both_report()
    months.lists(beta, months.storno())
    assert "Accept: we issued it" in words(get(alfa, "reconciliation_notes"))
    assert "has not accepted this credit note" in words(get(beta, "reconciliation_notes"))
    answer = post(alfa, route, CreditNote.objects.get().pk, back="reconciliation")
    assert "No credit note waits" in words(answer)
    assert booked("ALF 7").creditor_balance == figure


@pytest.mark.parametrize("route", ["reconciliation", "changes"])
def test_the_queries_do_not_grow_with_the_rows(differing, months, alfa, beta, route):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            assert "ALF" in get(alfa, route).text
        return len(captured)

    few = queries()
    months.lists(alfa, *(months.row(f"ALF 2{n}") for n in range(30)))
    months.lists(beta, *(months.row(f"ALF 2{n}", unpaid=1) for n in range(30)), complete=False)
    assert queries() == few
    assert len(get(alfa, route, page=2).context["page"]) == 7


def test_a_payment_that_both_report_is_offered_once_and_told_once(differing, alfa, beta):
    form = get(alfa, "invoice_pay", differing[0])
    assert form.context["form"].initial["amount"] == 1000_00
    assert "already reported 400.00 RON more as paid" in words(form)
    record_payment(alfa.approver, alfa, booked("ALF 7"), 400_00)
    steps = history(booked("ALF 7"), alfa)
    assert [(step.what[:12], step.left_open) for step in steps] == [
        ("Reported", 1000_00),
        ("Confirmed", None),
        ("Payment", 600_00),
        ("Payment", 200_00),
        ("Counted once", 600_00),
    ]
    assert steps[2].detail.startswith("600.00\N{NO-BREAK SPACE}RON unpaid on")
    assert (steps[2].who, steps[2].source) == (beta.name, None)
    assert closing_balances(movements(alfa, beta)) == [("RON", 1000_00, 0)]


def test_agreeing_is_one_step_of_the_history(differing, beta):
    post(beta, "reconcile", do=f"agree:{differing[0]}", **hidden(get(beta, "reconciliation")))
    *_earlier, payment, agreed = history(booked("ALF 7"), beta)
    assert (payment.what, agreed.what, agreed.change) == ("Payment", "Agreed to a figure", 400_00)


def test_a_debtor_is_told_that_withdrawing_only_gives_its_figure(months, alfa, beta):
    months.lists(beta, months.row())
    months.lists(alfa, months.row())
    asked = {"do": "withdraw", "ids": booked("ALF 7").pk}
    review = post(beta, "invoices_change", **asked)
    assert "You say instead that you owe nothing" in words(review)
    assert "your figure is now zero" in words(
        post(beta, "invoices_change", reason="Paid", **asked, **hidden(review))
    )
    assert "Your partner says that nothing is owed" in words(get(alfa, "changes"))


def test_a_company_sees_what_others_have_changed_and_not_its_own_changes(months, alfa, beta):
    months.both_report(*(months.row(f"ALF {n}") for n in range(1, 6)))
    assert "Nobody else has changed" in words(get(beta, "changes"))
    undo_import(alfa.approver, months.lists(alfa, months.row("ALF 6")))
    withdraw_invoices(alfa.approver, alfa, [booked("ALF 1").pk], "A slip")
    dispute_invoices(alfa.approver, alfa, [booked("ALF 2").pk], "Wrong customer")
    reverse_payment(alfa.approver, alfa, record_payment(alfa.approver, alfa, booked("ALF 3"), 900_00))
    months.lists(beta, months.storno(credits=""))
    withdraw_credit(alfa.approver, alfa, CreditNote.objects.get())

    told = {change.document.number: change.what for change in get(beta, "changes").context["changes"]}
    assert told == {
        "ALF 6": "Withdrawn, because its import was undone",
        "ALF 1": "Withdrawn",
        "ALF 2": "Disputed",
        "ALF 3": "Payment reversed",
        "ALF 4": "A rise awaits agreement",  # by the note that no longer waits
        "ALF 9": "Credit note withdrawn",
    }
    assert alfa.approver.email not in get(beta, "changes").text
    assert [change.document.number for change in get(alfa, "changes").context["changes"]] == ["ALF 9"]


@pytest.mark.parametrize(("age", "wanted"), [(30, False), (31, True)])
def test_a_fresh_list_is_wanted_after_thirty_days(months, alfa, beta, delta, age, wanted):
    day = timezone.localdate() - timedelta(days=age)
    months.lists(alfa, months.row(unpaid=1000, issued=day, due=""), on=f"{day:%d.%m.%Y}")
    assert [read_facts(company).wants_list for company in (alfa, beta, delta)] == [wanted, wanted, False]


def test_home_and_the_inbox_lead_to_the_differences(differing, alfa):
    tasks = {task.title: task.stake for task in get(alfa, "overview").context["tasks"]}
    assert tasks["2 invoices need reconciling"] == {"RON": 500_00}
    viewer = make_member(alfa, "viewer")
    for _pass in range(2):
        Notice.objects.update(created_at=timezone.now() - timedelta(hours=1))
        gather_notices()
        record_payment(SYSTEM, booked("ALF 7").debtor, booked("ALF 7"), 1_00)
    [mail] = Mail.objects.filter(message__kind="changed")
    assert (mail.to, viewer.inbox.filter(kind="changed").count()) == (alfa.approver.email, 0)
    body = mail_bodies([mail.message])[mail.message_id]
    assert "made 2 changes" in body
    assert reverse("portal:changes", args=[alfa.tax_id]) in body


def test_the_ministry_decides_what_is_contested(differing, months, alfa, operator):
    post(alfa, "reconcile", do=f"contest:{differing[0]}", **hidden(get(alfa, "reconciliation")))
    client = client_of(operator)
    queues = client.get(reverse("admin:index")).context["queues"]
    assert [queue.size for queue in queues if "figures=contested" in queue.url] == [1]
    listed = client.get(reverse("admin:invoices_invoice_changelist"), {"figures": "contested"})
    assert [invoice.number for invoice in listed.context["cl"].result_list] == ["ALF 7"]
    assert "the customer’s figure: 600.00" in words(listed)
    decide = reverse("admin:invoices_invoice_decide", args=[differing[0], "uphold_creditor"])
    assert "have changed" in words(client.post(decide, {"reason": "No payment", "reviewed": "stale"}))
    client.post(decide, {"reason": "No payment", **hidden(client.get(decide))})
    assert (months.nettable, Invoice.objects.filter(contested=True).count()) == (1400, 0)


def test_the_ministry_separates_a_number_and_accepts_a_note(months, alfa, beta, operator):
    months.lists(alfa, months.row())
    months.lists(beta, months.row("7"))
    client = client_of(operator)
    client.post(reverse("admin:invoices_invoice_separate", args=[booked("ALF 7").pk]), {"number": "7"})
    assert open_amounts() == {"ALF 7": 1000_00, "7": 1000_00}
    months.lists(beta, months.storno())
    client.post(reverse("admin:invoices_creditnote_accept", args=[CreditNote.objects.get().pk]))
    assert booked("ALF 7").creditor_balance == 800_00

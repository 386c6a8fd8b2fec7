import pytest
from django.urls import reverse

from companies.admin.pages import list_url, url_of
from companies.mandates import request_mandate
from companies.models import AuditEntry, Company, Mandate, StoredFile
from tests import books
from tests.books import fresh
from tests.staff_pages import act, errors_of, signed_in, submit, text_of


@pytest.fixture
def wanted(alfa):
    person = books.make_user("accountant@company.example")
    return request_mandate(person, alfa.tax_id, "Alfa", StoredFile.pack("power.html", b"<p>Signed"))


@pytest.mark.parametrize("status", ["suspended", "insolvent", "dissolved"])
def test_barring_a_company_needs_a_reason_and_voids_its_circuits(supervisor, circuit, alfa, status):
    assert "reason" in errors_of(act(supervisor, alfa, "change_status", status=status))
    assert "Court order 7" in text_of(
        act(supervisor, alfa, "change_status", status=status, reason="Court order 7")
    )
    assert (fresh(alfa).status, fresh(circuit).state) == (status, "void")


def test_an_operator_cannot_bar_a_company(operator, alfa):
    assert signed_in(operator).get(url_of(alfa, "change_status")).status_code == 403


def test_a_company_is_added_once_under_its_normalised_tax_id(operator):
    client, url = signed_in(operator), reverse("admin:companies_company_new")
    assert "tax_id" in errors_of(submit(client, url, tax_id="RO 123", name="Fictiv SRL"))
    for _click in range(2):
        submit(client, url, tax_id="RO 124", name="Fictiv SRL")
    assert "tax_id" in errors_of(submit(client, url, tax_id="124", name="Another"))
    assert Company.objects.values_list("tax_id", "status").get() == ("124", "unclaimed")


def test_renaming_is_logged_and_leaves_the_tax_id(operator, alfa):
    tax_id = alfa.tax_id
    assert "&lt;b&gt;Țesătoria" in text_of(act(operator, alfa, "rename", name="<b>Țesătoria", tax_id="123"))
    assert fresh(alfa).tax_id == tax_id
    assert AuditEntry.objects.get(action="company.renamed").data == {
        "before": "Alfa Fictiv SRL",
        "now": "<b>Țesătoria",
    }
    assert list(signed_in(operator).get(list_url(Company, q="tesatoria")).context["cl"].result_list) == [alfa]


def test_a_mandate_is_approved_and_revoked(operator, wanted):
    act(operator, wanted, "approve")
    assert (fresh(wanted).state, wanted.decided_by) == ("active", operator)
    act(operator, wanted, "revoke", reason="Left the firm")
    assert (fresh(wanted).state, wanted.reason) == ("revoked", "Left the firm")


def test_a_declined_request_stays_declined(operator, wanted):
    act(operator, wanted, "decline", reason="Unsigned")
    assert "already been decided" in text_of(act(operator, wanted, "approve"))
    assert fresh(wanted).state == "declined"


def test_a_mandate_is_granted_by_tax_id_and_address(operator, alfa, beta):
    client, url = signed_in(operator), reverse("admin:companies_mandate_grant")
    assert set(errors_of(submit(client, url, company="123", user="nobody@company.example"))) == {
        "company",
        "user",
    }
    submit(
        client, url, company=f"RO{alfa.tax_id}", user=beta.approver.email.upper(), judicial_administrator=True
    )
    assert Mandate.objects.active().get(company=alfa, user=beta.approver).judicial_administrator


def test_only_those_who_decide_open_the_document(operator, auditor, wanted):
    url = url_of(wanted, "document")
    assert signed_in(auditor).get(url).status_code == 403
    response = signed_in(operator).get(url)
    assert (response.content, response["Content-Type"]) == (b"<p>Signed", "application/octet-stream")
    assert AuditEntry.objects.get(action="mandate.document_read").actor == operator

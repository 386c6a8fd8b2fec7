from datetime import date

import pytest
from django.urls import reverse

from tests import books


@pytest.fixture
def invoices(alfa, beta, gama):
    issued = date(2020, 1, 1)
    late = books.owe(alfa, beta, 100_00, issue_date=issued, due_date=date(2020, 2, 1))
    undated = books.owe(gama, alfa, 100_00, issue_date=issued)
    future = books.owe(alfa, gama, 100_00, issue_date=issued, due_date=date(2099, 1, 1))
    books.owe(beta, gama, 100_00)
    return late.pk, undated.pk, future.pk


def test_the_portal_and_the_api_select_the_same(api, client, alfa, gama, invoices):
    late, undated, future = invoices
    client.force_login(alfa.approver)
    for in_portal, in_api, expected in [
        ({"state": "overdue"}, {"overdue": "true"}, {late, undated}),
        ({"state": "closed"}, {"open": "false"}, set()),
        ({"side": "payable"}, {"side": "payable"}, {late, future}),
        ({"partner": f"RO{gama.tax_id}"}, {"partner": f"RO{gama.tax_id}"}, {undated, future}),
        ({"partner": alfa.tax_id}, {"partner": alfa.tax_id}, set()),
    ]:
        page = client.get(reverse("portal:invoices", args=[alfa.tax_id]), in_portal).context["page"]
        assert {invoice.pk for invoice in page} == set(api.listed("invoices/", **in_api)) == expected


def test_an_invoice_without_a_due_date_is_due_when_issued_as_in_a_round(api, invoices):
    late, undated, future = invoices
    assert api.listed("invoices/", due_by="2020-01-15") == [undated]
    assert api.listed("invoices/", overdue="false") == [future]
    assert set(api.listed("invoices/", due_by="2020-02-01")) == {late, undated}

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from companies.models import Role
from companies.permissions import SYSTEM
from invoices.models import Invoice
from invoices.standing import dispute_invoices, withdraw_invoices
from tests.books import fresh, import_csv, make_member, owe
from tests.invoices.lists import listing, row


def numbers(response):
    return {side.invoice.number for side in response.context["sides"]}


def test_filters_and_totals(visit, alfa, beta, gama):
    owe(alfa, beta, 10_00, number="AB 007", confirmed=False)
    owe(
        gama,
        alfa,
        20_00,
        number="GA1",
        currency="EUR",
        issue_date=date(2026, 5, 1),
        due_date=date(2099, 1, 1),
    )
    withdraw_invoices(SYSTEM, beta, [owe(alfa, beta, 30_00, number="GONE").pk], "A slip")
    owe(beta, gama, 40_00, number="THEIRS")
    theirs = import_csv(listing(row(alfa, beta, "AB2", "5.00")), beta)
    ours = import_csv(listing(row(alfa, beta, "AB2", "5.00")), alfa)
    page = visit(alfa)
    assert page.get("invoices").context["totals"] == [
        {"currency": "EUR", "count": 1, "payable": 0, "receivable": 20_00},
        {"currency": "RON", "count": 2, "payable": 15_00, "receivable": 0},
    ]
    expectations = [
        ({"awaiting": 1}, {"AB 007"}),
        ({"side": "receivable"}, {"GA1"}),
        ({"partner": f"RO{beta.tax_id}"}, {"AB 007", "AB2"}),
        ({"q": "gamă"}, {"GA1"}),
        ({"q": "ab-7"}, {"AB 007"}),
        ({"q": "THEIRS"}, set()),
        ({"state": "overdue"}, {"AB 007", "AB2"}),
        ({"state": "withdrawn"}, {"GONE"}),
        ({"currency": "eur"}, {"GA1"}),
        ({"issued_from": "2026-04-01"}, {"GA1"}),
        ({"source": ours.pk}, {"AB2"}),
        ({"source": theirs.pk}, set()),
        *(
            ({name: junk}, set())
            for name, junk in [("q", "\0"), ("issued_to", "31.02"), ("source", "9" * 30)]
        ),
    ]
    for query, expected in expectations:
        assert numbers(page.get("invoices", **query)) == expected, query


def test_the_number_of_queries_does_not_grow(visit, alfa, beta, gama):
    page, counts = visit(alfa), []
    for size in (1, 60):
        import_csv(
            listing(*(row(alfa, (beta, gama)[n % 2], f"N{n}", "1.00") for n in range(size))), vouch=True
        )
        page.get("invoices")
        with CaptureQueriesContext(connection) as queries:
            shown = numbers(page.get("invoices"))
        counts.append(len(queries))
    assert (len(shown), counts[0]) == (25, counts[1])


def test_ticked_invoices_are_confirmed_but_never_other_companies(visit, alfa, beta, gama):
    own, unticked, theirs = (owe(debtor, beta, 1_00, confirmed=False) for debtor in (alfa, alfa, gama))
    response = visit(alfa).post("invoices_change", do="confirm", ids=[own.pk, theirs.pk, "x", "9" * 30])
    assert "1 invoice confirmed." in response.text
    assert [fresh(each).state for each in (own, unticked, theirs)] == ["confirmed", "reported", "reported"]


def test_all_matching_means_those_that_were_reviewed(visit, alfa, beta, gama):
    owe(alfa, beta, 1_00, confirmed=False)
    other, disputed = owe(alfa, gama, 1_00, confirmed=False), owe(alfa, beta, 1_00, confirmed=False)
    dispute_invoices(SYSTEM, alfa, [disputed.pk], "Wrong")
    page, request = visit(alfa), {"do": "confirm", "all": "on", "query": f"?partner={beta.tax_id}"}
    digest = page.post("invoices_change", **request).context["digest"]
    owe(alfa, beta, 999_00, confirmed=False)
    again = page.post("invoices_change", reviewed=digest, **request)
    assert "have changed" in again.text
    assert not Invoice.objects.nettable().exists()
    assert (
        "2 invoices confirmed"
        in page.post("invoices_change", reviewed=again.context["digest"], **request).text
    )
    assert (fresh(other).state, fresh(disputed).state) == ("reported", "disputed")


@pytest.mark.parametrize(("action", "state"), [("dispute", "disputed"), ("withdraw", "withdrawn")])
def test_a_reason_is_asked_for_and_shown_to_the_partner(visit, alfa, beta, action, state):
    invoice = owe(alfa, beta, 1_00)
    page, request = visit(beta), {"do": action, "ids": invoice.pk, "single": 1}
    request["reviewed"] = page.post("invoices_change", **request).context["digest"]
    assert page.post("invoices_change", reason=" ", **request).context["form"].errors.keys() == {"reason"}
    page.post("invoices_change", reason="<b>Twice</b>", **request)
    assert fresh(invoice).state == state
    assert "&lt;b&gt;Twice" in visit(alfa).get("invoice", invoice.pk).text


def test_losing_a_circuit_is_announced_first(visit, ring, circuit, alfa):
    review = visit(alfa).post("invoices_change", do="exclude", ids=ring[0].pk)
    assert ("will be void" in review.text, fresh(circuit).state) == (True, "proposed")
    visit(alfa).post("invoices_change", do="exclude", ids=ring[0].pk, reviewed=review.context["digest"])
    assert fresh(circuit).state == "void"


def test_a_viewer_is_offered_nothing_and_may_do_nothing(visit, alfa, beta):
    invoice, note = owe(alfa, beta, 1_00, confirmed=False), owe(alfa, beta, -1_00)
    page = visit(alfa, make_member(alfa, Role.VIEWER))
    assert 'name="do"' not in page.get("invoices").text + page.get("invoice", invoice.pk).text
    for route in [
        ("invoices_change",),
        ("invoice_report",),
        ("invoice_pay", invoice.pk),
        ("credit_assign", note.pk),
    ]:
        assert page.post(*route, do="confirm", ids=invoice.pk).status_code == 403

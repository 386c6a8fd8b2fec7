import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clearing.circuits.approvals import accept_circuit, refuse_circuit
from clearing.circuits.member_view import CircuitFilter, PartnerTotal, Stage, Total, matching_legs, stage_of
from clearing.circuits.proposals import propose_set_off
from clearing.models import Circuit, Leg
from tests import books
from tests.clearing.portal.visits import get, post, words


def mutual(company, partner, amount, currency="RON"):
    books.owe(company, partner, amount, currency=currency)
    books.owe(partner, company, amount, currency=currency)
    return propose_set_off(partner.approver, partner, company, currency)


@pytest.fixture
def several(alfa, beta, delta, circuit):
    return [circuit, mutual(alfa, delta, 500_00), mutual(alfa, beta, 70_00, "EUR")]


def accepted(company):
    return set(Leg.objects.of(company).filter(answer="accepted").values_list("circuit", flat=True))


def test_totals_keep_currencies_apart(alfa, several):
    assert get(alfa, "circuits").context["totals"] == [Total("EUR", 1, 70_00), Total("RON", 2, 23_500_00)]


def test_a_round_summed_up_by_partner(alfa, beta, gama, several):
    page = get(alfa, "circuits", view="partners", round=several[0].round_id).context["page"]
    assert list(page) == [
        PartnerTotal(beta.tax_id, beta.name, "RON", payable=23_000_00),
        PartnerTotal(gama.tax_id, gama.name, "RON", receivable=23_000_00),
    ]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({"partner": "BETA"}, [0, 2]),
        ({"partner": "gama"}, [0]),
        ({"currency": "EUR"}, [2]),
        ({"min_amount": "500"}, [0, 1]),
        ({"max_amount": "500", "currency": "RON"}, [1]),
        ({"max_amount": "five hundred"}, []),
        ({"round": "9" * 30}, []),
        ({"partner": "\0"}, []),
    ],
)
def test_filters_choose_what_is_listed_and_what_is_accepted(alfa, several, query, expected):
    wanted = {several[index].pk for index in expected}
    assert {leg.circuit_id for leg, _stage in get(alfa, "circuits", **query).context["rows"]} == wanted
    assert get(alfa, "circuits_accept", **query).context["shown"] == ",".join(map(str, sorted(wanted)))


def test_accepting_all_takes_exactly_what_was_shown(alfa, gama, delta, several):
    review = get(alfa, "circuits_accept")
    assert "If these 2 circuits settle, you will owe 23,500.00 RON less" in words(review)
    assert accepted(alfa) == set()
    mutual(alfa, gama, 900_00)
    refuse_circuit(delta.approver, delta, several[1].pk)

    page = words(post(alfa, "circuits_accept", circuits=review.context["shown"]))
    assert accepted(alfa) == {several[0].pk, several[2].pk}
    assert "You have accepted 2 circuits." in page
    assert "1 circuit had ended in the meantime" in page


@pytest.mark.parametrize("junk", ["", "1,,2", "-1", "9" * 19, "١"])
def test_an_unreadable_list_accepts_nothing(alfa, circuit, junk):
    assert post(alfa, "circuits_accept", circuits=junk).status_code == 400


def test_a_list_with_another_company_s_circuit_accepts_nothing(delta, several):
    assert post(delta, "circuits_accept", circuits=f"{several[0].pk},{several[1].pk}").status_code == 403
    assert accepted(delta) == set()


def test_each_circuit_is_in_the_stage_that_its_row_shows(alfa, gama, delta, several):
    books.settle(several[0])
    accept_circuit(alfa.approver, alfa, several[1].pk)
    refuse_circuit(alfa.approver, alfa, several[2].pk)
    mutual(alfa, gama, 10_00)
    books.accept_by_all(mutual(alfa, delta, 20_00))
    found = {stage: list(map(stage_of, matching_legs(alfa, CircuitFilter(stage)))) for stage in Stage}
    assert found == {stage: [stage] * (2 if stage == Stage.WAITING else 1) for stage in Stage}
    assert Circuit.objects.count() == 5


def test_a_new_company_is_told_how_to_begin(alfa):
    assert "Report your unpaid invoices" in words(get(alfa, "overview"))
    assert "You have no circuits yet" in words(get(alfa, "circuits"))


def test_pages_take_no_more_queries_for_more_rows(alfa, beta, several):
    def counts():
        for route, *arguments in (
            ["overview"],
            ["circuits"],
            ["circuits_accept"],
            ["circuit", several[0].pk],
            ["partners"],
            ["partner", beta.tax_id],
            ["team"],
            ["consent_new"],
        ):
            with CaptureQueriesContext(connection) as queries:
                get(alfa, route, *arguments)
            yield route, len(queries)

    before = dict(counts())
    for number in range(3):
        mutual(alfa, books.make_company(f"Fictiv {number} SRL"), 100_00)
        books.make_member(alfa, "viewer")
    assert dict(counts()) == before

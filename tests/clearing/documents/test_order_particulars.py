from datetime import date

import pytest
from django.utils import translation

from clearing.circuits.settlement import countersign
from clearing.circuits.terms import load_terms
from clearing.circuits.verification.vouchers import voucher_faults
from clearing.documents.amount_words import in_words
from clearing.documents.order_pdf import draw_order, render_order
from clearing.models import Circuit
from clearing.models.order import OrderContent
from companies.mandates import grant_mandate
from companies.models import Company, Role
from companies.permissions import SYSTEM
from companies.records import set_details
from companies.status import set_status
from tests import books
from tests.clearing.documents.papers import text_of


@pytest.mark.parametrize(
    ("lei", "romanian"),
    [
        (1, "un leu"),
        (2, "doi lei"),
        (12, "doisprezece lei"),
        (19, "nouăsprezece lei"),
        (20, "douăzeci de lei"),
        (21, "douăzeci și unu de lei"),
        (100, "o sută de lei"),
        (101, "o sută unu lei"),
        (119, "o sută nouăsprezece lei"),
        (266, "două sute șaizeci și șase de lei"),
        (1000, "o mie de lei"),
        (2014, "două mii paisprezece lei"),
        (12_000, "douăsprezece mii de lei"),
        (21_000, "douăzeci și una de mii de lei"),
        (22_022, "douăzeci și două de mii douăzeci și doi de lei"),
        (100_000, "o sută de mii de lei"),
        (102_000, "o sută două mii de lei"),
        (1_000_000, "un milion de lei"),
        (2_001_000, "două milioane o mie de lei"),
        (21_000_000, "douăzeci și unu de milioane de lei"),
        (32_000_000, "treizeci și două de milioane de lei"),
        (12_000_000_000, "douăsprezece miliarde de lei"),
        (2_000_000_000_000, "două mii de miliarde de lei"),
    ],
)
def test_romanian_numbers_agree_with_their_nouns(lei, romanian):
    assert in_words(lei * 100, "RON")["ro"] == romanian


@pytest.mark.parametrize(
    ("amount", "currency", "english", "romanian"),
    [
        (1, "RON", "zero lei and one ban", "zero lei și un ban"),
        (1_20, "RON", "one leu and twenty bani", "un leu și douăzeci de bani"),
        (42_02, "EUR", "forty-two euros and two cents", "patruzeci și doi de euro și doi cenți"),
        (1_013_05, "CHF", "one thousand thirteen CHF and 05/100", "o mie treisprezece CHF și 05/100"),
        (
            3_000_500_00,
            "USD",
            "three million five hundred US dollars",
            "trei milioane cinci sute de dolari americani",
        ),
    ],
)
def test_hundredths_and_other_currencies(amount, currency, english, romanian):
    assert in_words(amount, currency) == {"en": english, "ro": romanian}


def test_an_order_has_a_vouchers_particulars_and_keeps_them(circuit, ring, alfa, beta, settings):
    settings.CLEARING_OPERATOR_TAX_ID, settings.CLEARING_OPERATOR_ADDRESS = "19", "Calea Fictivă 1"
    set_details(SYSTEM, alfa, address="Str. Alfa 1", register_number="J99/1/2020", cash_basis_vat=True)
    set_details(SYSTEM, beta, address="Str. Beta 2", register_number="J99/2/2020")
    books.settle(circuit)
    pdf = render_order(alfa.orders.get())
    for fact in (
        *(
            "773/2019",
            "tax id 19",
            "Calea Fictivă 1",
            "Str. Alfa 1",
            "J99/1/2020",
            "Str. Beta 2",
            "J99/2/2020",
        ),
        *("twenty-three thousand lei", "32,000.00 23,000.00 9,000.00", "25,000.00 23,000.00 2,000.00"),
        *("Approver, under a mandate", "The holder applies cash-basis VAT"),
    ):
        assert fact in text_of(pdf)
    with translation.override("ro"):
        assert "douăzeci și trei de mii de lei" in text_of(render_order(alfa.orders.get()))
    assert "cash-basis" not in text_of(render_order(beta.orders.get()))
    assert "The creditor applies cash-basis VAT" in text_of(render_order(ring[2].debtor.orders.get()))

    set_details(SYSTEM, alfa, address="Elsewhere", cash_basis_vat=False)
    settings.CLEARING_OPERATOR_ADDRESS = settings.CLEARING_LEGAL_BASIS = "Another"
    assert render_order(alfa.orders.get()) == pdf


def test_an_invoice_in_two_circuits_settled_together_falls_step_by_step(alfa, beta, gama):
    for debt in [(alfa, beta, 1000_00), (beta, alfa, 300_00), (beta, gama, 300_00), (gama, alfa, 300_00)]:
        books.owe(*debt)
    books.run_round()
    books.accept_everything()
    countersign(SYSTEM, Circuit.objects.values_list("pk", flat=True))
    assert [order.content["payables_left"] for order in alfa.orders.order_by("number")] == [
        [700_00],
        [400_00],
    ]


def test_a_judicial_administrator_is_named_as_such(ring, alfa):
    set_status(SYSTEM, alfa, Company.Status.INSOLVENT, "Court decision", insolvent_since=date(2026, 5, 4))
    grant_mandate(
        SYSTEM, books.make_user("judicial@firm.example"), alfa, Role.APPROVER, judicial_administrator=True
    )
    books.settle(books.run_round().circuits.get())
    text = text_of(render_order(alfa.orders.get()))
    assert "Judicial administrator" in text
    assert "In insolvency since" in text


def test_an_order_from_before_these_particulars_still_draws(settled, alfa):
    order = alfa.orders.get()
    order.content = {key: order.content[key] for key in OrderContent.__required_keys__}
    text = text_of(draw_order(order, None))
    assert "32,000.00 23,000.00" in text
    assert not any(word in text for word in ("Legal basis", "In words", "Left to pay", "Capacity"))


@pytest.mark.parametrize(
    "wrong",
    [
        {"payables_left": [1]},
        {"receivables_left": []},
        {"amount_in_words": in_words(1, "RON")},
        {"capacity": ""},
        {"particulars": {}},
    ],
)
def test_the_check_of_the_books_sees_wrong_particulars(settled, alfa, wrong):
    order, [terms] = alfa.orders.get(), load_terms([settled])
    assert list(voucher_faults(terms, {order.leg_id: order.content})) == []
    assert len(list(voucher_faults(terms, {order.leg_id: order.content | wrong}))) == 1

"""Lists of open items, month after month."""

from datetime import date
from itertools import permutations

import pytest

from clearing.uploads.actions import answer_list, confirm_import, start_import
from companies.errors import RuleError
from companies.permissions import SYSTEM
from invoices.imports import background
from invoices.imports.doubts import open_doubts
from invoices.imports.undo import undo_import
from invoices.payments import record_payment
from invoices.reconciliation import last_list_day
from invoices.standing import confirm_invoices
from tests.books import fresh, owe, run_round
from tests.invoices.lists import booked, worked


@pytest.fixture
def january(months):
    return months.file(months.row(unpaid=1000), months.row("ALF 8", 500, 500), on="31.01.2026")


@pytest.fixture
def february(months):
    return months.file(months.row("ALF 8", 500, 500), on="28.02.2026")


@pytest.mark.parametrize("by_ministry", [False, True])
@pytest.mark.parametrize(
    ("complete", "nettable", "owed"), [(None, 500, 1000), (True, 500, 0), (False, 1500, 1000)]
)
@pytest.mark.parametrize("late", [False, True])
def test_an_invoice_that_leaves_the_list(
    months, january, february, by_ministry, complete, nettable, owed, late
):
    importer = None if by_ministry else months.supplier
    months.upload(importer, january)
    months.lists(months.customer, months.row(), months.row("ALF 8", 500))
    batch = months.upload(importer, february, complete=None if late else complete)
    if late:
        assert (months.nettable, batch.doubts["complete"]) == (
            500,
            {"invoices": 1, "totals": {"RON": 1000_00}},
        )
        assert "ALF 7" in batch.rows.get(outcome="missing").message
        answer_list(SYSTEM, batch, complete=complete)
    assert (months.nettable, booked("ALF 7").open_amount) == (nettable, owed * 100)


@pytest.mark.parametrize("complete", [None, True])
@pytest.mark.parametrize("way", ["backwards", "together"])
@pytest.mark.parametrize("batch_rows", [1, 100])
def test_the_order_of_uploads_does_not_matter(
    months, january, february, complete, way, batch_rows, monkeypatch
):
    monkeypatch.setattr(background, "BATCH_ROWS", batch_rows)
    for files in [[february], [january]] if way == "backwards" else [[january, february]]:
        months.upload(months.supplier, *files, complete=complete)
    months.lists(months.customer, months.row(), months.row("ALF 8", 500))
    assert (months.nettable, last_list_day(months.supplier)) == (500, date(2026, 2, 28))


def test_a_list_that_repeats_nothing_is_partial_and_one_side_says_nothing_of_the_other(months, alfa, beta):
    months.both_report(months.row(unpaid=1000))
    payable = owe(alfa, beta, 70_00)
    assert months.lists(alfa, months.row("ALF 8", 500, 500)).doubts == {}
    assert months.nettable == 1000
    months.lists(alfa, months.row("ALF 8", 500, 500), complete=True)
    assert (months.nettable, fresh(payable).open_amount, payable.in_doubt) == (0, 70_00, 0)


def test_a_later_list_settles_a_doubt_and_a_doubt_voids_a_circuit(months, january, february, alfa, beta):
    months.upload(alfa, january), months.upload(beta, january), owe(alfa, beta, 1500_00)
    circuit = run_round().circuits.get()
    batch = months.upload(alfa, february)
    assert [doubt.invoices for doubt in open_doubts(batch)] == [1]
    assert (fresh(circuit).state, circuit.cause) == ("void", "doubt")
    months.lists(alfa, months.row(unpaid=900), months.row("ALF 8", 500, 500), on="31.03.2026")
    assert (months.nettable, open_doubts(batch)) == (1400, [])


def test_a_reversal_frees_nothing_of_an_invoice_that_a_list_left_out(months, alfa):
    months.both_report(months.row(), months.row("ALF 8", 500, due="2026-03-01"))
    circuit = months.set_off(400)
    months.lists(alfa, months.row("ALF 8", 500, 500, due="2026-03-01"))
    months.reverse(circuit)
    assert (months.nettable, booked("ALF 7").in_doubt) == (500, 1000_00)


def test_a_list_corrects_a_figure_that_is_above_the_value_fixed_by_a_set_off(months, alfa, beta):
    months.both_report()
    months.set_off(1000)
    for company in (alfa, beta):
        months.lists(company, months.row(value=1000.01, unpaid=0.01), shows_set_offs=True)
    months.lists(beta, months.row(unpaid=0))
    assert booked("ALF 7").debtor_balance == 0


def test_a_list_with_rejected_rows_is_never_taken_for_complete(months, january, alfa):
    months.upload(alfa, january)
    batch = months.preview(
        alfa, months.file(months.row("ALF 8", 500, 500), "x,y,ALF 7,?,,1,1,"), complete=True
    )
    confirm_import(alfa.approver, batch, valid_only=True)
    assert (worked(batch).complete, booked("ALF 7").open_amount, booked("ALF 7").in_doubt) == (
        None,
        1000_00,
        1000_00,
    )
    with pytest.raises(RuleError, match="rejected"):
        answer_list(alfa.approver, batch, complete=True)


def test_an_answer_is_given_once(months, january, february, alfa):
    months.upload(alfa, january)
    batch = months.upload(alfa, february, complete=True)
    answer_list(alfa.approver, batch, complete=True)
    with pytest.raises(RuleError, match="already been answered"):
        answer_list(alfa.approver, batch, complete=False)


def test_an_answer_in_the_preview_has_it_checked_again(months, january, alfa):
    months.upload(alfa, january)
    batch = months.preview(alfa, months.file(months.row("ALF 8", 500, 500)))
    answer_list(alfa.approver, batch, complete=True, as_of=date(2026, 2, 28))
    assert "counts as paid" in worked(batch).rows.get(outcome="missing").message
    confirm_import(alfa.approver, batch)
    assert (worked(batch).lists.get().as_of, booked("ALF 7").open_amount) == (date(2026, 2, 28), 0)


@pytest.mark.parametrize(
    ("unpaid", "shows", "nettable", "doubt"),
    [
        (400, None, 0, 400),
        (500, None, 100, 400),
        (500, True, 500, 0),
        (500, False, 100, 0),
        (600, None, 600, 0),  # equal to ours
        (1000, None, 600, 0),  # it cannot show the set-off
        (1000, True, 600, 0),
        (900, None, 500, 0),
    ],
)
@pytest.mark.parametrize("late", [False, True])
def test_a_list_after_a_set_off_of_400(months, alfa, unpaid, shows, nettable, doubt, late):
    months.both_report(months.row(unpaid=1000))
    months.set_off(400)
    batch = months.lists(alfa, months.row(unpaid=unpaid), shows_set_offs=None if late else shows)
    answer_list(alfa.approver, batch, shows_set_offs=shows)
    assert (months.nettable, booked("ALF 7").in_doubt) == (nettable, doubt * 100)


def test_a_doubt_is_announced_and_outlasts_the_same_file_again(months, alfa):
    months.both_report()
    months.set_off(400)
    batch = months.lists(alfa, months.row(unpaid=500))
    assert batch.doubts == {"shows_set_offs": {"invoices": 1, "totals": {"RON": 400_00}}}
    assert "only 100.00 is netted" in batch.rows.get(outcome="in_doubt").message
    months.lists(alfa, months.row(unpaid=500))
    assert months.nettable == 100
    months.lists(alfa, months.row(unpaid=100))
    assert (months.nettable, booked("ALF 7").in_doubt) == (100, 0)


def test_a_list_of_a_day_before_the_set_off_cannot_show_it(months, alfa):
    months.both_report()
    months.set_off(400)
    assert months.lists(alfa, months.row(unpaid=600), on="31.01.2026").doubts == {}
    assert months.nettable == 200


@pytest.mark.parametrize("listed_before", [False, True])
def test_a_list_that_still_shows_a_reversed_set_off_invents_no_payment(months, alfa, listed_before):
    months.both_report()
    circuit = months.set_off(400)
    if listed_before:
        months.lists(alfa, months.row(unpaid=600))
    months.reverse(circuit)
    assert months.nettable == 1000
    months.lists(alfa, months.row(unpaid=600))
    assert (booked("ALF 7").paid, booked("ALF 7").open_amount, months.nettable) == (0, 1000_00, 600)
    months.lists(alfa, months.row(unpaid=1000))
    assert months.nettable == 1000


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("second", ["customer", "ministry"])
def test_paid_is_a_word_even_before_the_invoice_is_known(months, alfa, beta, order, second):
    steps = [
        lambda: months.lists(beta, months.row(unpaid=0), on="28.02.2026"),
        lambda: months.lists(alfa, months.row()),
        lambda: months.lists(beta if second == "customer" else None, months.row()),
    ]
    for at in order:
        steps[at]()
    confirm_invoices(SYSTEM, None, [booked("ALF 7").pk])
    assert (months.nettable, booked("ALF 7").creditor_balance) == (0, 1000_00)


def test_a_complete_list_also_speaks_of_an_invoice_that_comes_later(months, alfa, beta):
    months.lists(beta, months.row("ALF 8", 500, 500), on="28.02.2026", complete=True)
    months.lists(
        None, months.row(), months.row("ALF 8", 500), months.row("ALF 20", 30, issued="2026-03-01", due="")
    )
    assert months.nettable == 530


def test_the_ministry_stands_in_only_for_a_party_that_has_said_nothing_as_recent(months, beta):
    months.lists(beta, months.row(unpaid=400), on="28.02.2026")
    months.lists(None, months.row(unpaid=900), on="28.02.2026")
    assert (months.nettable, booked("ALF 7").creditor_balance) == (400, 900_00)
    months.lists(None, months.row(unpaid=700), on="31.03.2026")
    assert months.nettable == 700


def test_a_list_that_the_ministry_does_not_vouch_for_can_only_lower(months):
    months.both_report(months.row(unpaid=600))
    for unpaid, nettable in ((900, 600), (500, 500)):
        batch = worked(start_import(SYSTEM, None, [("a.csv", months.file(months.row(unpaid=unpaid)))]))
        confirm_import(SYSTEM, batch)
        assert (worked(batch).state, months.nettable) == ("done", nettable)


def test_an_older_list_does_not_overrule_a_newer_one_but_does_a_mere_confirmation(months, alfa, beta):
    months.lists(alfa, months.row(unpaid=700), on="28.02.2026")
    months.lists(alfa, months.row(unpaid=900), on="31.01.2026")
    confirm_invoices(beta.approver, beta, [booked("ALF 7").pk])
    assert months.nettable == 700
    months.lists(beta, months.row(unpaid=650), on="31.03.2026")
    assert months.nettable == 650


def test_a_payment_that_both_report_counts_once(months, alfa, beta):
    months.both_report()
    for company in (beta, alfa):
        record_payment(company.approver, company, booked("ALF 7"), 400_00)
    months.lists(beta, months.row(unpaid=600))
    assert (months.nettable, booked("ALF 7").paid, booked("ALF 7").discrepancy) == (600, 400_00, "")


@pytest.mark.parametrize(("amount", "nettable"), [(300, 700), (200, 500)])
def test_a_payment_typed_after_a_list_counts_unless_the_list_fell_by_just_that(
    months, alfa, amount, nettable
):
    months.both_report()
    months.lists(alfa, months.row(unpaid=700))
    record_payment(alfa.approver, alfa, booked("ALF 7"), amount * 100, paid_on=date(2026, 2, 1))
    assert months.nettable == nettable


def test_a_payment_made_before_the_ministry_vouched_counts_on_top_of_its_word(months, alfa, beta, operator):
    months.lists(beta, months.row(issued="2026-01-15"))
    invoice = booked("ALF 7")
    confirm_invoices(operator, None, [invoice.pk])
    undo_import(beta.approver, invoice.source)
    record_payment(alfa.approver, alfa, invoice, 300_00, paid_on=date(2026, 1, 20))
    assert (months.nettable, booked("ALF 7").creditor_balance) == (700, 700_00)


@pytest.mark.parametrize(("paid_as", "reported_as"), [("ALF 7", "7"), ("7", "ALF 7")])
def test_paid_before_we_held_it_whoever_leaves_out_the_series(months, alfa, beta, paid_as, reported_as):
    months.lists(alfa, months.row(paid_as, unpaid=0), complete=False)
    months.lists(beta, months.row(reported_as), months.row("8"))
    assert (booked(reported_as).open_amount, booked("8").open_amount) == (0, 1000_00)

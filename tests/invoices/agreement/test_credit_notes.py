"""A credit note of 200 on an invoice of 1,000 counts once."""

from itertools import permutations

import pytest

from companies.errors import NotAllowedError
from companies.permissions import SYSTEM
from invoices.credits import accept_credit, assign_credit, withdraw_credit
from invoices.imports.undo import undo_import
from invoices.models import CreditNote
from invoices.reconciliation import agree_to_figures, contest_figures
from invoices.standing import confirm_invoices
from tests.books import owe
from tests.invoices.lists import booked


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("on", ["", "28.02.2026"])
@pytest.mark.parametrize("paid", [0, 300, 800])
def test_whichever_comes_first(months, alfa, beta, order, on, paid):
    months.both_report(months.row(), months.row("ALF 8", 50, issued="2026-03-01", due=""))
    listed = months.row(unpaid=800 - paid)
    steps = [
        lambda: months.lists(alfa, months.storno()),
        lambda: months.lists(alfa, listed, on=on, complete=False),
        lambda: months.lists(beta, listed, on=on, complete=False),
    ]
    for at in order:
        steps[at]()
    assert (months.nettable, booked("ALF 7").credited, booked("ALF 7").discrepancy) == (
        850 - paid,
        200_00,
        "",
    )


def test_in_one_upload_with_the_list(months, alfa):
    months.both_report()
    months.upload(alfa, months.file(months.storno()), months.file(months.row(unpaid=800)))
    assert months.nettable == 800


def test_after_a_list_that_the_customer_only_confirmed(months, alfa, beta):
    months.lists(alfa, months.row(unpaid=800))
    confirm_invoices(beta.approver, beta, [booked("ALF 7").pk])
    months.lists(alfa, months.storno())
    assert months.nettable == 800


@pytest.mark.parametrize(("unpaid", "on", "nettable"), [(700, "31.01.2026", 500), (900, "28.02.2026", 700)])
def test_a_list_that_cannot_show_it(months, alfa, unpaid, on, nettable):
    months.both_report()
    months.lists(alfa, months.row(unpaid=unpaid), on=on)
    months.lists(alfa, months.storno())
    assert months.nettable == nettable


@pytest.mark.parametrize("named", ["ALF 7", ""])
@pytest.mark.parametrize("known_before", [False, True])
@pytest.mark.parametrize("unpaid", [700, 0])
def test_a_list_that_gives_it_as_an_open_item_of_its_own(months, alfa, named, known_before, unpaid):
    months.both_report(months.row(), months.row("ALF 8", 500))
    if known_before:
        months.lists(alfa, months.storno(credits=named))
    months.lists(
        alfa, months.row(unpaid=unpaid), months.row("ALF 8", 500, 500), months.storno(-200, credits=named)
    )
    assert months.nettable == unpaid + 300


@pytest.mark.parametrize("lister", ["supplier", "customer"])
@pytest.mark.parametrize("how", ["row", "complete"])
def test_a_waiting_storno_that_a_later_list_shows_as_used_up(months, lister, how):
    months.both_report(months.row(unpaid=1000), months.storno(-200, credits=""))
    assert months.nettable == 800
    used = [months.storno(0, credits="")] if how == "row" else []
    months.lists(getattr(months, lister), months.row(unpaid=800), *used, complete=True)
    assert (months.nettable, CreditNote.objects.get().unassigned) == (800, 0)


def test_a_party_that_still_lists_it_as_unused_keeps_it_held_back(months, alfa, beta):
    months.both_report()
    months.lists(beta, months.row(unpaid=800), months.storno(-200, credits=""))
    months.lists(alfa, months.row(unpaid=800), months.storno(0, credits=""))
    assert months.nettable == 600


def test_a_supplier_cannot_raise_the_debt_by_calling_it_used(months, alfa, beta):
    months.both_report(months.row(), months.storno(credits=""))
    months.lists(alfa, months.row(unpaid=1000), months.storno(0, credits=""))
    assert months.nettable == 800
    agree_to_figures(beta.approver, beta, [booked("ALF 7").pk])
    assert months.nettable == 1000


def test_moving_it_onto_an_unconfirmed_invoice_frees_nothing_until_that_is_confirmed(months, alfa, beta):
    months.both_report(months.row(), months.storno(credits=""))
    made_up = owe(beta, alfa, 200_00, confirmed=False)
    assign_credit(alfa.approver, alfa, CreditNote.objects.get(), made_up)
    assert months.nettable == 800
    confirm_invoices(beta.approver, beta, [made_up.pk])
    assert months.nettable == 1000


@pytest.mark.parametrize(("unpaid", "nettable"), [(800, 800), (700, 500)])
def test_assigned_by_hand_it_lowers_a_list_unless_that_fell_by_just_so_much(months, alfa, unpaid, nettable):
    months.both_report(months.row(), months.storno(credits=""))
    months.lists(alfa, months.row(unpaid=unpaid))
    assign_credit(alfa.approver, alfa, CreditNote.objects.get(), booked("ALF 7"))
    assert months.nettable == nettable


@pytest.mark.parametrize("named", ["ALF 7", ""])
def test_withdrawing_it_raises_the_debt_only_once_the_customer_agrees(months, alfa, beta, named, told):
    months.both_report(months.row(), months.storno(credits=named))
    told.clear()
    withdraw_credit(alfa.approver, alfa, CreditNote.objects.get())
    assert (months.nettable, told) == (800, {beta.pk: 1})
    agree_to_figures(beta.approver, beta, [booked("ALF 7").pk])
    assert months.nettable == 1000


def test_one_that_the_customer_invents_stops_the_netting_but_not_the_suppliers_figure(
    months, alfa, beta, told
):
    months.both_report()
    months.lists(beta, months.storno())
    invoice, note = booked("ALF 7"), CreditNote.objects.get()
    assert (months.nettable, invoice.creditor_balance, invoice.discrepancy) == (800, 1000_00, "credit")
    assert told == {alfa.pk: 1}
    with pytest.raises(NotAllowedError):
        accept_credit(beta.approver, beta, note)
    accept_credit(alfa.approver, alfa, note)
    assert (booked("ALF 7").creditor_balance, booked("ALF 7").discrepancy) == (800_00, "")


def test_one_that_the_ministry_withdrew_does_not_come_back_with_the_same_file(months, beta):
    months.both_report()
    months.lists(beta, months.storno())
    withdraw_credit(SYSTEM, None, CreditNote.objects.get())
    assert (months.lists(beta, months.storno()).counts, months.nettable) == ({"withdrawn": 1}, 1000)


@pytest.mark.parametrize(("answer", "nettable"), [(agree_to_figures, 400), (contest_figures, 600)])
def test_the_customers_note_counts_against_a_lower_figure_that_the_supplier_gave_before_it(
    months, alfa, beta, answer, nettable
):
    months.both_report()
    months.lists(alfa, months.row(unpaid=600), on="31.01.2026")
    months.lists(beta, months.storno())
    invoice = booked("ALF 7")
    assert (months.nettable, invoice.creditor_balance, invoice.discrepancy) == (400, 600_00, "credit")
    answer(alfa.approver, alfa, [invoice.pk])
    assert months.nettable == nettable


def test_a_used_note_is_not_lost_when_the_customer_agrees_to_an_older_figure(months, alfa, beta):
    months.both_report()
    months.lists(beta, months.storno(credits=""))
    months.lists(beta, months.row(unpaid=700), months.storno(0, credits=""))
    agree_to_figures(beta.approver, beta, [booked("ALF 7").pk])
    assert months.nettable == 800
    months.lists(alfa, months.row(unpaid=800), complete=True)
    assert months.nettable == 800


def test_a_customer_that_gave_only_the_note_is_told_when_the_supplier_lowers_the_invoice(
    months, alfa, beta, told
):
    months.lists(alfa, months.row())
    months.lists(beta, months.storno())
    told.clear()
    months.lists(alfa, months.row(unpaid=300), months.storno(0))
    assert told[beta.pk]


def test_a_list_of_the_notes_own_day_may_already_show_it(months, alfa):
    months.both_report(months.row(value=250), months.row("ALF 8", 500))
    months.lists(alfa, months.row(value=250, unpaid=50), on="03.02.2026", complete=False)
    months.lists(alfa, months.storno())
    assert (months.nettable, CreditNote.objects.get().unassigned) == (550, 0)


def test_a_second_click_assigns_no_more_of_a_note_that_the_list_already_showed(months, alfa):
    months.both_report(months.row(value=250))
    months.lists(alfa, months.row(value=250, unpaid=60), complete=True)
    months.lists(alfa, months.storno(credits=""))
    note, invoice = CreditNote.objects.get(), booked("ALF 7")
    assert [assign_credit(alfa.approver, alfa, note, invoice) for _click in range(2)] == [60_00, 0]


@pytest.mark.parametrize(
    ("lister", "unpaid", "nettable"),
    [("supplier", 800, 800), ("customer", 700, 700), ("customer", 1000, 800)],
)
def test_a_note_without_an_invoice_counts_once_after_a_complete_list(months, alfa, lister, unpaid, nettable):
    months.both_report()
    listing = months.lists(getattr(months, lister), months.row(unpaid=unpaid), complete=True)
    months.lists(alfa, months.storno(credits=""))
    assert months.nettable == nettable
    undo_import(getattr(months, lister).approver, listing)
    assert months.nettable == 800


@pytest.mark.parametrize("sender", ["supplier", "customer"])
def test_a_note_that_a_list_gave_as_used_before_it_came_counts_once(months, alfa, sender):
    months.both_report()
    listing = months.lists(alfa, months.row(unpaid=800), months.storno(0, credits=""), complete=False)
    months.lists(getattr(months, sender), months.storno(credits=""))
    assert months.nettable == 800
    undo_import(alfa.approver, listing)
    assert months.nettable == 800


def test_a_fall_that_was_undone_does_not_explain_the_use_of_a_note(months, alfa, beta):
    months.both_report(months.row(), months.storno(credits=""))
    undo_import(alfa.approver, months.lists(alfa, months.row(unpaid=700), complete=False))
    months.lists(beta, months.row(unpaid=1000), months.storno(0, credits=""))
    assert months.nettable == 800


def test_a_figure_in_doubt_does_not_make_up_for_a_note_that_its_party_has_not_used(months, alfa, beta):
    months.both_report(months.row(), months.row("ALF 8", 500))
    months.lists(beta, months.row(unpaid=800), months.storno(-200, credits=""))
    months.lists(alfa, months.row(unpaid=800), months.storno(0, credits=""), complete=True)
    assert months.nettable == 600


def test_withdrawing_a_note_that_only_one_party_still_lists_frees_nothing_at_once(months, alfa, beta):
    months.both_report()
    months.lists(alfa, months.row(unpaid=800), months.storno(-200, credits=""))
    months.lists(beta, months.row(unpaid=800), months.storno(0, credits=""))
    withdraw_credit(alfa.approver, alfa, CreditNote.objects.get())
    assert months.nettable == 600

import pytest

from clearing.debts import open_debts
from companies.errors import NotAllowedError, RuleError
from companies.permissions import SYSTEM
from invoices.credits import assign_credit, withdraw_credit
from invoices.payments import record_payment
from tests.books import fresh, owe


def test_a_waiting_credit_lowers_only_that_pairs_netting_until_it_is_assigned(alfa, beta):
    invoice, note = owe(alfa, beta, 100_00), owe(alfa, beta, -30_00)
    owe(beta, alfa, 50_00)
    nettable = {(alfa.tax_id, beta.tax_id, 70_00), (beta.tax_id, alfa.tax_id, 50_00)}
    assert (set(open_debts()["RON"]), invoice.open_amount) == (nettable, 100_00)
    assert [assign_credit(alfa.approver, alfa, note, invoice) for _twice in "12"] == [30_00, 0]
    assert (set(open_debts()["RON"]), fresh(invoice).open_amount) == (nettable, 70_00)


def test_what_does_not_fit_goes_on_waiting(alfa, beta):
    invoice, note = owe(alfa, beta, 20_00), owe(alfa, beta, -30_00)
    assert (assign_credit(SYSTEM, None, note, invoice), fresh(note).unassigned) == (20_00, 10_00)


def test_a_credit_stays_within_its_pair_and_currency(alfa, beta, gama, delta):
    note = owe(alfa, beta, -30_00)
    for invoice in (owe(gama, beta, 1_00), owe(beta, alfa, 1_00), owe(alfa, beta, 1_00, currency="EUR")):
        with pytest.raises(RuleError, match="same parties"):
            assign_credit(SYSTEM, beta, note, invoice)
    with pytest.raises(NotAllowedError):
        assign_credit(SYSTEM, delta, note, owe(delta, beta, 1_00))


def test_waiting_credits_void_a_circuit_once_it_no_longer_fits(ring, circuit, alfa, beta):
    owe(alfa, beta, -9_000_00)
    assert fresh(circuit).state == "proposed"
    record_payment(SYSTEM, alfa, ring[0], 1)
    assert (fresh(circuit).state, circuit.cause) == ("void", "credit")


def test_its_reporter_withdraws_a_credit_and_the_invoice_rises_again(alfa, beta):
    invoice = owe(alfa, beta, 100_00)
    note = owe(alfa, beta, -30_00, credited_number=invoice.number)
    assert fresh(invoice).open_amount == 70_00
    with pytest.raises(NotAllowedError):
        withdraw_credit(alfa.approver, alfa, note)
    withdraw_credit(beta.approver, beta, note)
    withdraw_credit(beta.approver, beta, note)
    assert fresh(invoice).open_amount == 100_00
    with pytest.raises(RuleError, match="withdrawn"):
        assign_credit(SYSTEM, beta, note, invoice)

import pytest

from companies.errors import NotAllowedError, RuleError
from companies.permissions import SYSTEM
from invoices.history import history
from invoices.imports.undo import undo_import
from invoices.models import CreditNote
from tests.books import fresh, import_csv, owe, run_round, settle, upload
from tests.invoices.lists import booked, listing, open_amounts, row


def test_undoing_withdraws_its_invoices_and_frees_their_numbers(alfa, beta):
    batch = import_csv(listing(row(alfa, beta, "F1", "10.00", "4.00")), beta)
    invoice = booked("F1")
    undo_import(beta.approver, batch)
    undo_import(beta.approver, batch)
    assert (batch.state, open_amounts()) == ("undone", {})
    assert "undone" in history(fresh(invoice), alfa)[-1].what
    assert import_csv(listing(row(alfa, beta, "F1", "12.00")), beta).counts == {"new": 1}


def test_undoing_takes_back_confirmations_payments_and_credits(alfa, beta):
    import_csv(listing(row(alfa, beta, "F1", "100.00")), beta)
    rows = row(alfa, beta, "F1", "100.00", "60.00"), row(alfa, beta, "S1", "-10.00", credits="F1")
    batch = import_csv(listing(*rows), alfa)
    assert open_amounts() == {"F1": 50_00}
    undo_import(SYSTEM, batch)
    assert (open_amounts(), booked("F1").state) == ({"F1": 100_00}, "reported")
    assert not CreditNote.objects.booked().exists()


def test_an_invoice_that_both_reported_goes_only_with_both_imports(alfa, beta):
    text = listing(row(alfa, beta, "F1", "100.00"))
    sellers, buyers = import_csv(text, beta), import_csv(text, alfa)
    undo_import(SYSTEM, sellers)
    invoice = booked("F1")
    assert (invoice.reported_by, invoice.debtor_agrees, invoice.creditor_agrees) == (alfa, True, False)
    undo_import(SYSTEM, buyers)
    assert open_amounts() == {}


def test_a_credit_from_elsewhere_waits_again(alfa, beta):
    batch = import_csv(listing(row(alfa, beta, "X1", "100.00")), beta)
    note = owe(alfa, beta, -30_00, credited_number="X1")
    assert note.unassigned == 0
    undo_import(SYSTEM, batch)
    assert fresh(note).unassigned == 30_00


def test_it_is_refused_while_an_invoice_is_reserved_or_set_off(alfa, beta):
    batch = import_csv(listing(row(alfa, beta, "F1", "500.00"), row(beta, alfa, "F2", "700.00")), vouch=True)
    circuit = run_round().circuits.get()
    with pytest.raises(RuleError, match="reserved"):
        undo_import(SYSTEM, batch)
    settle(circuit)
    with pytest.raises(RuleError, match="set off"):
        undo_import(SYSTEM, batch)
    assert open_amounts() == {"F1": 0, "F2": 200_00}


def test_only_its_owner_undoes_it_and_only_when_it_is_done(alfa, beta, operator):
    text = listing(row(alfa, beta, "F1", "1.00"))
    with pytest.raises(RuleError):
        undo_import(SYSTEM, upload(text, beta))
    batch = import_csv(text, beta)
    for actor in (alfa.approver, operator):
        with pytest.raises(NotAllowedError):
            undo_import(actor, batch)

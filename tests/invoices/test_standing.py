import pytest

from companies.errors import NotAllowedError, RuleError
from companies.models import AuditEntry, Role
from companies.permissions import SYSTEM
from invoices import bulk_actions, standing
from invoices.models import Invoice
from tests.books import fresh, make_member, owe
from tests.invoices.lists import open_amounts


def test_only_the_other_sides_agreement_confirms_and_only_once(alfa, beta):
    invoice = owe(alfa, beta, 1_00, confirmed=False)
    assert standing.confirm_invoices(beta.approver, beta, [invoice.pk]) == 0
    assert list(Invoice.objects.awaiting(alfa)) == [invoice]
    assert [standing.confirm_invoices(alfa.approver, alfa, [invoice.pk]) for _twice in "12"] == [1, 0]
    assert (fresh(invoice).state, invoice.events.count()) == ("confirmed", 1)
    assert AuditEntry.objects.get(action="invoice.confirmed").actor == alfa.approver


def test_outsiders_viewers_and_auditors_change_nothing(alfa, beta, delta, auditor):
    invoice = owe(alfa, beta, 1_00, confirmed=False)
    viewer = make_member(alfa, Role.VIEWER)
    for actor, company in [(delta.approver, delta), (delta.approver, alfa), (viewer, alfa), (auditor, None)]:
        with pytest.raises(NotAllowedError):
            standing.confirm_invoices(actor, company, [invoice.pk])
    assert fresh(invoice).state == "reported"


def test_a_dispute_needs_a_reason_voids_the_circuit_and_is_ended_by_its_author(ring, circuit, alfa, beta):
    ids = [ring[0].pk]
    with pytest.raises(RuleError, match="reason"):
        standing.dispute_invoices(SYSTEM, alfa, ids, " ")
    standing.dispute_invoices(SYSTEM, alfa, ids, "Never delivered")
    assert (fresh(circuit).state, fresh(ring[1]).reserved) == ("void", 0)
    standing.confirm_invoices(SYSTEM, beta, ids)
    standing.confirm_invoices(SYSTEM, None, ids)
    assert fresh(ring[0]).state == "disputed"
    standing.confirm_invoices(SYSTEM, alfa, ids)
    assert fresh(ring[0]).state == "confirmed"


def test_the_ministry_resolves_disputes_and_releases_holds(alfa, beta, operator):
    disputed, held = owe(alfa, beta, 1_00, confirmed=False), owe(alfa, beta, 1_00, hold="other_payee")
    standing.dispute_invoices(SYSTEM, alfa, [disputed.pk], "Wrong")
    assert not Invoice.objects.nettable().exists()
    assert standing.resolve_disputes(operator, [disputed.pk, held.pk], "The court found for Beta") == 1
    assert standing.release_holds(operator, [disputed.pk, held.pk]) == 1
    assert Invoice.objects.nettable().count() == 2


def test_each_side_lets_back_in_only_what_it_kept_out(ring, circuit, alfa, beta):
    ids = [ring[0].pk]
    standing.set_excluded(SYSTEM, alfa, ids, True)
    assert fresh(circuit).state == "void"
    assert standing.set_excluded(SYSTEM, beta, ids, False) == 0
    assert ring[0] not in Invoice.objects.nettable()
    standing.set_excluded(SYSTEM, alfa, ids, False)
    assert ring[0] in Invoice.objects.nettable()


def test_a_debtor_cannot_withdraw_what_the_issuer_reported(alfa, beta):
    invoice = owe(alfa, beta, 1_00, number="X1")
    with pytest.raises(NotAllowedError, match="dispute"):
        standing.withdraw_invoices(SYSTEM, alfa, [invoice.pk], "Not ours")
    assert [standing.withdraw_invoices(SYSTEM, beta, [invoice.pk], "A slip") for _twice in "12"] == [1, 0]
    owe(alfa, beta, 2_00, number="X1")
    assert open_amounts() == {"X1": 2_00}


def test_an_invoice_that_was_set_off_is_not_withdrawn(ring, settled):
    with pytest.raises(RuleError, match="set off"):
        standing.withdraw_invoices(SYSTEM, None, [ring[0].pk], "A slip")


def test_a_bulk_action_counts_over_its_batches(alfa, beta, monkeypatch):
    monkeypatch.setattr(bulk_actions, "BATCH", 2)
    ids = [owe(alfa, beta, 1_00, confirmed=False).pk for _each in range(3)]
    assert bulk_actions.in_batches(lambda some: standing.confirm_invoices(SYSTEM, alfa, some), ids) == 3

from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from clearing.circuits import proposals
from clearing.circuits.approvals import refuse_circuit
from clearing.circuits.proposals import agree_to_proposal, decline_proposal, propose_ring, propose_set_off
from clearing.debts.exclusions import set_partner_excluded
from clearing.messaging.digests import gather_notices
from clearing.models import Circuit, Notice, Proposal
from companies.errors import NotAllowedError, RuleError
from companies.models import Company
from companies.permissions import SYSTEM
from companies.status import set_status
from companies.tax_ids import with_check_digit
from tests import books
from tests.clearing.portal.visits import client_of, get, post, words


@pytest.fixture
def mutual(alfa, beta):
    return books.owe(alfa, beta, 300_00), books.owe(beta, alfa, 200_00)


def set_off(company, partner, amount=None):
    return propose_set_off(company.approver, company, partner, "RON", amount)


def propose(company, *others, most=None):
    return propose_ring(company.approver, company, [other.tax_id for other in others], "RON", most)


def agree(proposal, *companies):
    for company in companies:
        agree_to_proposal(company.approver, company, proposal.pk)
    return books.fresh(proposal)


def told(kind):
    return sorted(Notice.objects.filter(kind=kind).values_list("company", flat=True))


def code_of(action, *arguments, **options):
    with pytest.raises(RuleError) as refusal:
        action(*arguments, **options)
    return refusal.value.code


def test_a_set_off_needs_both_approvals_like_any_circuit(alfa, beta, mutual):
    circuit = set_off(alfa, beta)
    assert (circuit.state, circuit.amount, circuit.accepted_count) == (Circuit.State.PROPOSED, 200_00, 0)
    books.settle(circuit)
    assert [books.fresh(invoice).open_amount for invoice in mutual] == [100_00, 0]


@pytest.mark.parametrize("amount", [None, 50_00, 200_00])
def test_a_double_click_proposes_one_set_off(alfa, beta, mutual, amount):
    assert set_off(alfa, beta, amount) == set_off(alfa, beta, amount)


def test_a_set_off_leaves_room_for_waiting_credit_notes(alfa, beta, mutual):
    books.owe(alfa, beta, -250_00)
    assert set_off(alfa, beta).amount == 50_00


def test_a_set_off_stays_within_both_debts(alfa, beta, gama, delta, mutual):
    books.owe(alfa, gama, 100_00)
    assert [code_of(set_off, alfa, beta, amount) for amount in (0, -1, 200_01)] == ["amount"] * 3
    assert code_of(set_off, alfa, gama) == "nothing_free"
    assert code_of(set_off, alfa, delta) == "partner"


def test_a_partner_s_reasons_are_not_told_apart(alfa, beta, mutual):
    def as_alfa_sees_it():
        with pytest.raises(RuleError) as refusal:
            set_off(alfa, beta, 200_00)
        answer = post(alfa, "partner_set_off", beta.tax_id, currency="RON", amount="200")
        assert str(refusal.value) in words(answer)
        return refusal.value.code, words(answer), words(get(alfa, "invoice", mutual[0].pk))

    set_partner_excluded(beta.approver, beta, alfa, True)
    excluded = as_alfa_sees_it()
    set_partner_excluded(beta.approver, beta, alfa, False)
    for status in ("unclaimed", "suspended", "dissolved"):
        Company.objects.filter(pk=beta.pk).update(status=status)
        assert as_alfa_sees_it() == excluded, status
    assert code_of(set_off, beta, alfa) == "ineligible"
    Company.objects.filter(pk=beta.pk).update(status="active")


def test_a_second_try_does_not_show_that_the_refusal_was_of_the_partner(alfa, beta, mutual):
    refuse_circuit(beta.approver, beta, set_off(alfa, beta).pk, "partner", partner=alfa)
    assert code_of(set_off, alfa, beta) == code_of(set_off, alfa, beta, 200_00) == "refused"


def test_a_refused_set_off_is_not_offered_again_unchanged(alfa, beta, mutual):
    refuse_circuit(beta.approver, beta, set_off(alfa, beta).pk)
    assert code_of(set_off, alfa, beta) == code_of(set_off, beta, alfa) == "refused"
    assert set_off(alfa, beta, 100_00).amount == 100_00


def test_only_an_approver_proposes_or_answers(alfa, beta, gama, delta, ring, mutual):
    preparer, proposal = books.make_member(alfa, "preparer"), propose(beta, gama, alfa)
    for attempt in (
        lambda: propose_set_off(preparer, alfa, beta, "RON"),
        lambda: propose_ring(preparer, alfa, [beta.tax_id, gama.tax_id], "RON"),
        lambda: agree_to_proposal(preparer, alfa, proposal.pk),
        lambda: decline_proposal(preparer, alfa, proposal.pk),
        lambda: agree_to_proposal(delta.approver, delta, proposal.pk),
        lambda: decline_proposal(delta.approver, delta, proposal.pk),
    ):
        with pytest.raises(NotAllowedError):
            attempt()


@pytest.mark.parametrize(("most", "amount"), [(None, 23_000_00), (1_000_00, 1_000_00)])
def test_a_ring_becomes_a_circuit_only_when_all_have_agreed(alfa, beta, gama, ring, most, amount):
    proposal = propose(alfa, beta, gama, most=most)
    assert propose(alfa, beta, gama, most=most) == proposal
    assert told(Notice.Kind.INVITED) == [beta.pk, gama.pk]
    agree(proposal, beta, beta)
    assert not Circuit.objects.exists()
    circuit = agree(proposal, gama, gama).circuit
    assert (circuit.amount, circuit.accepted_count, circuit.proposed_by) == (amount, 0, alfa)
    assert (told(Notice.Kind.PROPOSED), told(Notice.Kind.PROPOSAL_ENDED)) == ([alfa.pk, beta.pk, gama.pk], [])
    books.settle(circuit)
    assert circuit.state == Circuit.State.SETTLED


def test_the_proposer_learns_nothing_of_the_others(alfa, beta, gama, delta):
    books.owe(alfa, beta, 500_00)
    books.owe(delta, alfa, 500_00)

    def answer(middle):
        proposal = propose_ring(alfa.approver, alfa, [beta.tax_id, middle, delta.tax_id], "RON")
        page = words(get(alfa, "proposals")).replace(middle, "").replace(str(proposal), "")
        proposal.members.all().delete()
        proposal.delete()
        return proposal.state, proposal.max_amount, page

    unknown, without_debts = answer(with_check_digit(123_456)), answer(gama.tax_id)
    books.owe(beta, gama, 100_00)
    books.owe(gama, delta, 100_00)
    with_debts = answer(gama.tax_id)
    set_partner_excluded(delta.approver, delta, alfa, True)
    for company in (beta, gama):
        set_status(SYSTEM, company, "suspended", "Under review")
    assert unknown == without_debts == with_debts == answer(gama.tax_id)


def test_a_ring_with_an_unknown_company_can_only_expire(alfa, beta, gama, ring):
    stranger = with_check_digit(123_456)
    proposal = propose_ring(alfa.approver, alfa, [beta.tax_id, stranger, gama.tax_id], "RON")
    assert code_of(agree, proposal, beta) == "nothing_free"
    proposals.expire_overdue()
    assert books.fresh(proposal).is_open
    Proposal.objects.update(deadline=timezone.now() - timedelta(seconds=1))
    assert code_of(agree, proposal, gama) == "closed"
    proposals.expire_overdue()
    assert books.fresh(proposal).state == Proposal.State.EXPIRED
    assert told(Notice.Kind.PROPOSAL_ENDED) == [alfa.pk, beta.pk, gama.pk]


def test_any_member_can_call_a_ring_off_even_after_agreeing(alfa, beta, gama, ring):
    proposal = agree(propose(alfa, beta, gama), beta)
    for _click in range(2):
        assert decline_proposal(beta.approver, beta, proposal.pk).state == Proposal.State.DECLINED
    assert code_of(agree, proposal, gama) == code_of(agree, proposal, alfa) == "closed"
    assert told(Notice.Kind.PROPOSAL_ENDED) == [alfa.pk, beta.pk, gama.pk]
    Notice.objects.update(created_at=timezone.now() - timedelta(minutes=1))
    gather_notices()
    inbox = words(client_of(alfa.approver).get(reverse("portal:inbox")))
    assert "1 proposal ended without becoming a circuit" in inbox
    assert beta.name not in inbox


def test_a_ring_is_void_if_a_member_has_dropped_out_meanwhile(alfa, beta, gama, ring):
    proposal = agree(propose(alfa, beta, gama), beta)
    set_status(SYSTEM, beta, "suspended", "Under review")
    assert agree(proposal, gama).state == Proposal.State.VOID
    assert not Circuit.objects.exists()
    assert told(Notice.Kind.PROPOSAL_ENDED) == [alfa.pk, beta.pk, gama.pk]


def test_a_refused_circuit_does_not_return_unchanged_as_a_ring(alfa, beta, gama, circuit):
    refuse_circuit(gama.approver, gama, circuit.pk)
    assert agree(propose(beta, gama, alfa), gama, alfa).state == Proposal.State.VOID
    assert agree(propose(beta, gama, alfa, most=100_00), gama, alfa).circuit.amount == 100_00


def test_the_list_of_tax_ids_is_checked(alfa, beta, gama, ring):
    too_many = [with_check_digit(1000 + number) for number in range(proposals.MAX_MEMBERS)]
    for tax_ids in (
        [beta.tax_id],
        [beta.tax_id, "12"],
        [beta.tax_id, f"RO{beta.tax_id}"],
        [beta.tax_id, alfa.tax_id, gama.tax_id],
        too_many,
    ):
        assert code_of(propose_ring, alfa.approver, alfa, tax_ids, "RON") == "tax_ids"
    assert code_of(propose, alfa, gama, beta) == "nothing_free"


def test_rings_are_limited_per_day(alfa, beta, gama, ring, monkeypatch):
    monkeypatch.setattr(proposals, "RINGS_PER_DAY", 1)
    propose(alfa, beta, gama, most=1_00)
    assert code_of(propose, alfa, beta, gama, most=2_00) == "limit"

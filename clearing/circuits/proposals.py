"""Circuits that companies propose themselves. They go through the same approval as a round's.

A two-party set-off concerns only debts that the proposer knows. A longer ring must not become a way
of asking who owes whom: until all members have agreed, each is checked against its own books alone.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from clearing.circuits.drafts import deadline_after, propose, store_drafts
from clearing.circuits.refusals import Refusals
from clearing.debts import FreeDebts, eligible_among
from clearing.debts.exclusions import require_partner
from clearing.debts.positions import free_to_net
from clearing.messaging import notices
from clearing.models import Circuit, Leg, Notice, Proposal, ProposalMember
from companies import audit
from companies.db.locking import changing_books
from companies.errors import NotAllowedError, RuleError
from companies.models import Company
from companies.permissions import SYSTEM, Actor, require_approver, user_id
from companies.tax_ids import is_valid_tax_id, normalise_tax_id
from invoices.money import localised
from netting_engine.graph import legs

MAX_MEMBERS = 12
# Each ring writes to companies that may be strangers.
RINGS_PER_DAY = 20

Answer = ProposalMember.Answer


@changing_books()
def propose_set_off(
    actor: Actor, company: Company, partner: Company, currency: str, amount: int | None = None
) -> Circuit:
    """Propose that two companies' debts to each other fall by an amount, by default as far as they can."""
    _require_able(actor, company)
    require_partner(company, partner)
    most = free_to_net(company, partner.tax_id, partner.tax_id, currency)
    ring = [company, partner]
    common = _common_amount(ring, currency)
    own = Leg.objects.of(company).filter(creditor=partner, owed_by=partner).values("circuit")
    waiting = Circuit.objects.filter(
        pk__in=own, proposed_by=company, state__in=Circuit.OPEN, currency=currency
    )
    for earlier in waiting.order_by("-pk"):
        if earlier.amount == amount or (amount is None and not common):
            return earlier
    _within(amount, most)
    # `common` is less than `most` if one of the two is insolvent and has invoices of both periods.
    amount = amount or min(most, common) or most
    # This comes first, or a second try would show whether the refusal was "not with this partner".
    if _was_refused(ring, currency, amount):
        raise RuleError(_("This set-off was refused, so it cannot be proposed again unchanged."), "refused")
    if common and Company.objects.filter(pk=company.pk, status=Company.Status.INSOLVENT).exists():
        _within(amount, common)
    if amount > common:
        # Not why: the partner's status, and whom it keeps out of netting, are its own business.
        message = _(
            "A set-off with this partner cannot be proposed at present. Try a smaller amount, or ask it."
        )
        raise RuleError(message, "partner")
    return _propose_circuit(actor, ring, currency, amount)


@changing_books()
def propose_ring(
    actor: Actor, company: Company, tax_ids: Sequence[str], currency: str, max_amount: int | None = None
) -> Proposal:
    """Ask other companies to take part. The company owes the first of them, and the last owes it.

    They all see `max_amount`, which by default is all that the company's own two legs have free.
    """
    _require_able(actor, company)
    ring = _checked_ring(company, tax_ids)
    max_amount = _within(max_amount, free_to_net(company, ring[1], ring[-1], currency))
    own = Proposal.objects.filter(proposer=company)
    for earlier in own.filter(state=Proposal.State.OPEN, currency=currency, max_amount=max_amount):
        if earlier.tax_ids == ring and earlier.is_open:
            return earlier
    if own.filter(created_at__gt=timezone.now() - timedelta(days=1)).count() >= RINGS_PER_DAY:
        message = _("A company can propose at most %(most)s circuits a day. Try again tomorrow.")
        raise RuleError(message % {"most": RINGS_PER_DAY}, "limit")

    proposal = Proposal.objects.create(
        proposer=company, currency=currency, max_amount=max_amount, tax_ids=ring, deadline=_deadline()
    )
    known = Company.objects.in_bulk(ring, field_name="tax_id")
    proposer, *invited = ProposalMember.objects.bulk_create(
        ProposalMember(
            proposal=proposal,
            company=known[tax_id],
            creditor_tax_id=ring[(position + 1) % len(ring)],
            debtor_tax_id=ring[position - 1],
        )
        for position, tax_id in enumerate(ring)
        if tax_id in known
    )
    audit.record(actor, "proposal.made", proposal, company, amount=max_amount, currency=currency)
    _answer(actor, proposer, Answer.AGREED)
    notices.tell_companies(Notice.Kind.INVITED, {member.company_id: 1 for member in invited})
    return proposal


@changing_books()
def agree_to_proposal(actor: Actor, company: Company, proposal_id: int) -> Proposal:
    """Let the amount be worked out once all have agreed. The circuit will still need each approval."""
    _require_able(actor, company)
    member = _own_place(company, proposal_id)
    proposal = member.proposal
    if member.answer == Answer.AGREED and (proposal.is_open or proposal.circuit_id):
        return proposal
    _require_open(proposal)
    _within(None, free_to_net(company, member.creditor_tax_id, member.debtor_tax_id, proposal.currency))
    _answer(actor, member, Answer.AGREED)
    if proposal.members.filter(answer=Answer.AGREED).count() == len(proposal.tax_ids):
        _work_out(proposal)
    return proposal


@changing_books()
def decline_proposal(actor: Actor, company: Company, proposal_id: int) -> Proposal:
    """Call a proposal off. Any member may, also after agreeing; the others are not told which."""
    require_approver(actor, company)
    member = _own_place(company, proposal_id)
    if member.answer != Answer.DECLINED:
        _require_open(member.proposal)
        _answer(actor, member, Answer.DECLINED)
        _end(member.proposal, Proposal.State.DECLINED)
    return member.proposal


def expire_overdue() -> None:
    overdue = Proposal.objects.filter(state=Proposal.State.OPEN, deadline__lt=timezone.now())
    if overdue.exists():
        with changing_books():
            for proposal in overdue:
                _end(proposal, Proposal.State.EXPIRED)


def _work_out(proposal: Proposal) -> None:
    known = Company.objects.in_bulk(proposal.tax_ids, field_name="tax_id")
    ring = [known[tax_id] for tax_id in proposal.tax_ids]
    amount = min(proposal.max_amount, _common_amount(ring, proposal.currency))
    if amount and not _was_refused(ring, proposal.currency, amount):
        proposal.circuit = _propose_circuit(SYSTEM, ring, proposal.currency, amount)
    _end(proposal, Proposal.State.AGREED if proposal.circuit else Proposal.State.VOID)


def _propose_circuit(actor: Actor, ring: list[Company], currency: str, amount: int) -> Circuit:
    drafts = store_drafts([([member.pk for member in ring], amount)], currency, proposed_by=ring[0].pk)
    circuit = Circuit.objects.get(pk=propose(drafts, _deadline())[0])
    audit.record(actor, "circuit.proposed", circuit, ring[0], amount=amount, currency=currency)
    return circuit


def _common_amount(ring: list[Company], currency: str) -> int:
    debts = legs([member.pk for member in ring])
    return FreeDebts(debts).most_around([(*debt, currency) for debt in debts])


def _was_refused(ring: list[Company], currency: str, amount: int) -> bool:
    refused = Refusals(currency, amount=amount, legs__debtor=ring[0])
    return refused.include([member.tax_id for member in ring], amount)


def _checked_ring(company: Company, tax_ids: Sequence[str]) -> list[str]:
    ring = [company.tax_id, *map(normalise_tax_id, tax_ids)]
    if not 3 <= len(ring) <= MAX_MEMBERS:
        message = _("List from 2 to %(most)s other companies. With one, propose a set-off on its page.")
        raise RuleError(message % {"most": MAX_MEMBERS - 1}, "tax_ids")
    for typed, tax_id in zip(tax_ids, ring[1:], strict=True):
        if not is_valid_tax_id(tax_id):
            message = _("“%(tax_id)s” is not a valid tax id. Check its digits.")
            raise RuleError(message % {"tax_id": typed}, "tax_ids")
    if len(set(ring)) < len(ring):
        raise RuleError(_("List each company once, and leave out your own."), "tax_ids")
    return ring


def _within(amount: int | None, most: int) -> int:
    if not most:
        raise RuleError(
            _(
                "Your books have nothing to set off here. You need a debt and a claim in this currency "
                "that are confirmed, not kept out of netting and not reserved for another circuit."
            ),
            "nothing_free",
        )
    if amount is not None and not 0 < amount <= most:
        message = _("The amount must be more than zero and at most %(limit)s.")
        raise RuleError(message % {"limit": localised(most)}, "amount")
    return amount or most


def _require_able(actor: Actor, company: Company) -> None:
    require_approver(actor, company)
    if not eligible_among([company.pk]):
        raise RuleError(_("Your company cannot take part in circuits at present."), "ineligible")


def _own_place(company: Company, proposal_id: int) -> ProposalMember:
    if member := ProposalMember.objects.of(company).filter(proposal=proposal_id).first():
        return member
    raise NotAllowedError(_("Your company is in no such proposal."))


def _require_open(proposal: Proposal) -> None:
    if not proposal.is_open:
        raise RuleError(_("This proposal is no longer open for answers."), "closed")


def _answer(actor: Actor, member: ProposalMember, answer: str) -> None:
    member.answer, member.answered_by_id, member.answered_at = answer, user_id(actor), timezone.now()
    member.save()
    audit.record(actor, "proposal.answered", member.proposal, member.company, answer=answer)


def _end(proposal: Proposal, state: str) -> None:
    proposal.state, proposal.ended_at = state, timezone.now()
    proposal.save()
    audit.record(SYSTEM, "proposal.ended", proposal, state=state)
    if proposal.circuit is None:  # otherwise the members are told of the circuit
        members = proposal.members.values_list("company", flat=True)
        notices.tell_companies(Notice.Kind.PROPOSAL_ENDED, dict.fromkeys(members, 1))


def _deadline() -> datetime:
    return deadline_after(settings.CLEARING_APPROVAL_DAYS)

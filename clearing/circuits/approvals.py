"""A member's answer to a circuit: accept, withdraw or refuse.

A circuit's terms never change, so whoever answers by its number answers exactly what they saw.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.utils import timezone
from django.utils.translation import gettext as _

from clearing.circuits import settlement
from clearing.circuits.answer_rows import MEMBER_LEG_COLUMNS, Answers, Grounds, MemberLeg, write_answers
from clearing.circuits.ending import end_any_number
from clearing.debts.exclusions import add_exclusion
from clearing.models import Approval, Circuit, Leg, Reservation
from clearing.rounds import close_finished
from clearing.signing.requirement import require_signature
from companies.db.bulk import chunks, listed
from companies.db.locking import changing_books, needs_lock
from companies.errors import NotAllowedError, RuleError
from companies.models import Company
from companies.permissions import SYSTEM, Actor, require_approver, require_permission
from invoices.models import Invoice
from invoices.standing import dispute_invoices

RECORD_ANSWER = "clearing.record_answer"
Channel, Decision, Reason = Approval.Channel, Approval.Decision, Approval.Reason


class Accepted(NamedTuple):
    """Circuit ids, by what became of them."""

    now: list[int]
    already: list[int]
    too_late: list[int]


@changing_books()
def accept_circuits(
    actor: Actor,
    company: Company,
    circuit_ids: Iterable[int],
    channel: str = Channel.PORTAL,
    note: str = "",
    *,
    signed_answer: int | None = None,
) -> Accepted:
    """Accept all of these that are still open."""
    require_voice(actor, company, channel, note)
    wanted, now = sorted(set(circuit_ids)), timezone.now()
    result, pending = Accepted(now=[], already=[], too_late=[]), []
    for chunk in chunks(wanted):
        legs = Leg.objects.of(company).filter(circuit__in=listed(chunk))
        columns = (*MEMBER_LEG_COLUMNS, "answer", "circuit__state", "circuit__deadline")
        for leg in legs.values_list(*columns, named=True):
            state = leg.circuit__state
            if leg.answer == Leg.Answer.ACCEPTED and state in (*Circuit.OPEN, Circuit.State.SETTLED):
                result.already.append(leg.circuit)
            elif state == Circuit.State.PROPOSED and now <= leg.circuit__deadline:
                result.now.append(leg.circuit)
                pending.append(MemberLeg.from_row(leg))
            else:
                result.too_late.append(leg.circuit)
    if sum(map(len, result)) != len(wanted):
        raise _no_such_circuit()
    record_acceptances(actor, pending, channel, note=note, signed_answer=signed_answer)
    return result


def accept_circuit(
    actor: Actor, company: Company, circuit_id: int, channel: str = Channel.PORTAL, note: str = ""
) -> None:
    if accept_circuits(actor, company, [circuit_id], channel, note).too_late:
        raise _too_late()


@changing_books()
def withdraw_acceptance(
    actor: Actor, company: Company, circuit_id: int, channel: str = Channel.PORTAL, note: str = ""
) -> None:
    """Possible until the last member accepts."""
    leg = _own_leg(actor, company, circuit_id, channel, note)
    _require_open(leg.circuit)
    if leg.answer == Leg.Answer.ACCEPTED:
        grounds = Grounds(actor=actor, channel=channel, note=note)
        write_answers(Decision.WITHDRAWN, {grounds: [_member_leg(leg)]}, timezone.now())


@changing_books()
def refuse_circuit(
    actor: Actor,
    company: Company,
    circuit_id: int,
    reason: str = Reason.CIRCUIT,
    *,
    partner: Company | None = None,
    invoice: Invoice | None = None,
    channel: str = Channel.PORTAL,
    note: str = "",
) -> None:
    """End a circuit. A refused partner stays out of later rounds; a refused invoice is disputed."""
    leg = _own_leg(actor, company, circuit_id, channel, note)
    if leg.answer == Leg.Answer.REFUSED:
        return
    _require_open(leg.circuit)
    if reason not in Reason.values:
        raise RuleError(_("Give a reason."), "reason")
    if reason == Reason.PARTNER and (partner is None or partner.pk not in (leg.creditor_id, leg.owed_by_id)):
        raise RuleError(_("Choose one of your two partners in this circuit."), "partner")
    if reason == Reason.INVOICE and not _is_behind(invoice, leg):
        raise RuleError(_("Choose one of your invoices in this circuit."), "invoice")

    record_refusals(actor, [_member_leg(leg)], channel, reason, note)
    if reason == Reason.PARTNER and partner:
        add_exclusion(actor, company, partner)
    if reason == Reason.INVOICE and invoice:
        # An answer on paper is the company's; whoever types it in has no role there.
        # Its note says where the paper is filed, which is not for the invoice's other party.
        disputer, told = (SYSTEM, "") if channel == Channel.PAPER else (actor, note)
        dispute_invoices(disputer, company, [invoice.pk], told or str(Reason.INVOICE.label))


@needs_lock
def record_acceptances(actor: Actor, seats: Sequence[MemberLeg], channel: str, **details: Any) -> None:
    """Accept pending legs of open circuits. The caller has checked permissions."""
    record_on_grounds(accepted={Grounds(actor=actor, channel=channel, **details): seats})


@needs_lock
def record_refusals(
    actor: Actor, seats: Sequence[MemberLeg], channel: str, reason: str, note: str = ""
) -> None:
    """Refuse legs of open circuits, which ends those. The caller has checked permissions."""
    record_on_grounds(refused={Grounds(actor=actor, channel=channel, reason=reason, note=note): seats})


@needs_lock
def record_on_grounds(
    *, accepted: Answers | None = None, refused: Answers | None = None, at: datetime | None = None
) -> None:
    """Record many members' answers, each on its own grounds, and do what follows from them."""
    accepted, refused, at = accepted or {}, refused or {}, at or timezone.now()
    for grounds, legs in accepted.items():
        # An answer to an offer was checked when it was given, and only signed consents are then in force.
        if legs and grounds.offer_answer is None and grounds.consent is None:
            require_signature(grounds.signed_answer)
    write_answers(Decision.REFUSED, refused, at)
    write_answers(Decision.ACCEPTED, accepted, at)
    ended: dict[Actor, set[int]] = defaultdict(set)
    for grounds, legs in refused.items():
        ended[grounds.actor].update(leg.circuit for leg in legs)
    for actor, circuit_ids in ended.items():
        end_any_number(actor, circuit_ids, Circuit.State.REFUSED)
    if circuit_ids := {leg.circuit for legs in accepted.values() for leg in legs}:
        settlement.countersign_automatically()
        for chunk in chunks(circuit_ids):
            # A round's last answer starts its closing pass.
            circuits = Circuit.objects.filter(pk__in=listed(chunk))
            close_finished(circuits.values_list("round", flat=True).distinct())


def require_voice(actor: Actor, company: Company, channel: str, note: str) -> None:
    """The right to answer for a company: its approver's, or the ministry's when it records a paper."""
    if channel != Channel.PAPER:
        require_approver(actor, company)
        return
    require_permission(actor, RECORD_ANSWER)
    if not note.strip():
        raise RuleError(_("Say who signed the paper, and where it is filed."), "note")


def _own_leg(actor: Actor, company: Company, circuit_id: int, channel: str, note: str) -> Leg:
    require_voice(actor, company, channel, note)
    if leg := Leg.objects.of(company).filter(circuit=circuit_id).select_related("circuit").first():
        return leg
    raise _no_such_circuit()


def _require_open(circuit: Circuit) -> None:
    if circuit.state == Circuit.State.ACCEPTED:
        raise RuleError(
            _("Every member has accepted this circuit, so answers can no longer change."), "closed"
        )
    if circuit.state != Circuit.State.PROPOSED or (circuit.deadline and circuit.deadline < timezone.now()):
        raise _too_late()


def _is_behind(invoice: Invoice | None, leg: Leg) -> bool:
    return (
        invoice is not None
        and leg.debtor_id in (invoice.debtor_id, invoice.creditor_id)
        and Reservation.objects.filter(invoice=invoice, leg__circuit=leg.circuit_id).exists()
    )


def _member_leg(leg: Leg) -> MemberLeg:
    return MemberLeg(leg=leg.pk, circuit=leg.circuit_id, company=leg.debtor_id, terms_digest=leg.terms_digest)


def _no_such_circuit() -> NotAllowedError:
    return NotAllowedError(_("Your company is in no such circuit."))


def _too_late() -> RuleError:
    return RuleError(_("This circuit is no longer open for answers."), "closed")

"""Countersigning: all legs of a circuit are posted, and its orders numbered, in one transaction."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing import jobs
from clearing.circuits.ending import end_circuits
from clearing.circuits.orders import issue_orders
from clearing.circuits.terms import Terms, load_terms
from clearing.debts import eligible_among
from clearing.debts.insolvency import opening_dates
from clearing.messaging import notices
from clearing.models import Circuit, Job, Notice, Reservation, Round
from clearing.rounds import close_finished
from companies import audit
from companies.db.bulk import chunks, set_rows
from companies.db.locking import changing_books, needs_lock
from companies.db.memory import ENOUGH_FOR_THE_INVOICES, mapping_little
from companies.db.pacing import in_paced_turns
from companies.errors import NotAllowedError, RuleError
from companies.models import Counter, User
from companies.permissions import SYSTEM, Actor, require_permission, user_id
from invoices import ledger
from invoices.imports.catching_up import catch_up_on
from invoices.models import Invoice

logger = logging.getLogger(__name__)

COUNTERSIGN = "clearing.countersign_circuit"
CIRCUITS_PER_TRANSACTION = 150  # as many as a web request may wait for
_MOST_AT_ONCE = 1500


def countersign(actor: Actor, circuit_ids: Iterable[int]) -> list[int]:
    """Settle, here and now, those of these circuits that all members have accepted. Returns their ids."""
    ids = sorted(set(circuit_ids))
    _require_right(actor, ids)
    settled = []
    for batch in in_paced_turns(ids, _MOST_AT_ONCE):
        with changing_books():
            settled += _settle(actor, batch)
    return settled


@changing_books()
def countersign_later(actor: Actor, circuit_ids: Iterable[int]) -> Job:
    """The same in the background, for more circuits than a web request should wait for."""
    ids = sorted(set(circuit_ids))
    _require_right(actor, ids)
    job = jobs.enqueue(actor, "settle", circuits=ids)
    audit.record(actor, "circuit.countersigning", job, circuits=len(ids))
    return job


@changing_books()
def decline_circuit(actor: Actor, circuit: Circuit, reason: str) -> None:
    """Refuse to countersign a circuit that all have accepted. Its members are not told the reason."""
    require_permission(actor, COUNTERSIGN)
    circuit.refresh_from_db()
    if circuit.cause == Circuit.Cause.DECLINED:
        return
    if circuit.state != Circuit.State.ACCEPTED:
        raise RuleError(_("Only a circuit that waits for countersigning can be declined."), "state")
    if not reason.strip():
        raise RuleError(_("Give a reason."), "reason")
    Circuit.objects.filter(pk=circuit.pk).update(decline_reason=reason)
    audit.record(actor, "circuit.declined", circuit, reason=reason)
    end_circuits(actor, [circuit.pk], Circuit.State.VOID, Circuit.Cause.DECLINED)


def countersign_automatically() -> None:
    if settings.CLEARING_AUTO_COUNTERSIGN and Circuit.objects.filter(state=Circuit.State.ACCEPTED).exists():
        with changing_books():
            jobs.enqueue(SYSTEM, "settle")


@jobs.job("settle", gettext_lazy("Settle circuits"))
@mapping_little(ENOUGH_FOR_THE_INVOICES)
def settle_in_background(lease: jobs.Lease) -> None:
    ids = lease.job.arguments.get("circuits")
    if ids is None:
        ids = sorted(Circuit.objects.filter(state=Circuit.State.ACCEPTED).values_list("pk", flat=True))
    _require_right(lease.actor, ids)
    for batch in in_paced_turns(ids, _MOST_AT_ONCE):
        with lease.changing_books():
            _settle(lease.actor, batch)


def _require_right(actor: Actor, circuit_ids: Sequence[int]) -> None:
    require_permission(actor, COUNTERSIGN)
    if settings.CLEARING_SEPARATE_DUTIES and isinstance(actor, User):
        own_rounds = Round.objects.filter(started_by=actor)
        if any(
            Circuit.objects.filter(pk__in=chunk, round__in=own_rounds).exists()
            for chunk in chunks(circuit_ids)
        ):
            raise NotAllowedError(_("You started this round, so somebody else must countersign it."))


@needs_lock
def _settle(actor: Actor, circuit_ids: Sequence[int]) -> list[int]:
    # An import may have lowered these invoices a moment ago, which voids the circuits that no longer fit.
    catch_up_on(Reservation.objects.filter(leg__circuit__in=circuit_ids).values_list("invoice", flat=True))
    circuits = Circuit.objects.filter(pk__in=circuit_ids).order_by("pk")
    sound = _recheck(actor, load_terms([c for c in circuits if c.state == Circuit.State.ACCEPTED]))
    if not sound:
        return []
    _post(actor, sound)
    ids, now = [terms.circuit.pk for terms in sound], timezone.now()
    minutes = Counter.draw("minutes", len(ids))
    today = timezone.localdate(now)
    for terms, number in zip(sound, minutes, strict=True):
        terms.circuit.minutes_number, terms.circuit.settled_on = number, today
    set_rows(
        Circuit,
        ["minutes_number"],
        zip(minutes, ids, strict=True),
        state=Circuit.State.SETTLED,
        ended_at=now,
        settled_on=today,
        countersigned_by=user_id(actor),
        revision=Counter.next_revision(),
    )
    issue_orders(actor, sound)
    notices.tell(Notice.Kind.SETTLED, ((leg.debtor, t.circuit.pk) for t in sound for leg in t.legs))
    audit.record_many(actor, "circuit.settled", Circuit, ((pk, None) for pk in ids))
    close_finished(terms.circuit.round_id for terms in sound)
    return ids


def _recheck(actor: Actor, accepted: list[Terms]) -> list[Terms]:
    """Nothing should fail here. If something does, that circuit is void and the others go on."""
    eligible = eligible_among(leg.debtor for terms in accepted for leg in terms.legs)
    openings = opening_dates()
    sound, unsound = [], []
    for terms in accepted:
        faults = [*terms.faults(), *terms.insolvency_faults(openings)]
        if not eligible.issuperset([leg.debtor for leg in terms.legs]):
            faults.append("a member may not take part")
        states = {(line.state, line.invoice_state) for leg in terms.legs for line in leg.lines}
        if states != {(Reservation.State.HELD, Invoice.State.CONFIRMED)}:
            faults.append("not every invoice is confirmed and reserved")
        if faults:
            logger.error("Circuit %s cannot settle: %s", terms.circuit.pk, "; ".join(faults))
            unsound.append(terms.circuit.pk)
        else:
            sound.append(terms)
    end_circuits(actor, unsound, Circuit.State.VOID, Circuit.Cause.FAILED_CHECK)
    return sound


@needs_lock
def _post(actor: Actor, circuits: list[Terms]) -> None:
    lines = [(terms.circuit.pk, line) for terms in circuits for leg in terms.legs for line in leg.lines]
    postings = [ledger.Posting(line.invoice, line.amount, str(circuit)) for circuit, line in lines]
    entries = ledger.set_off_reserved(actor, postings)
    lowered: dict[int, int] = defaultdict(int)
    posted = []
    for (_circuit, line), entry in zip(lines, entries, strict=True):
        posted.append((entry, line.open_amount - lowered[line.invoice], line.pk))
        lowered[line.invoice] += line.amount
    set_rows(Reservation, ["entry", "open_before"], posted, state=Reservation.State.POSTED)

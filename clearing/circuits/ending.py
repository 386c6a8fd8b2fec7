"""How a proposed circuit ends without settling: refused, expired or void. Its reservations are released."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from django.db import transaction
from django.utils import timezone

from clearing.messaging import notices
from clearing.models import Circuit, Leg, Notice, Offer, Replacements, Reservation, Round
from clearing.rounds import close_finished
from companies import audit
from companies.db.bulk import chunks, listed, raw_rows
from companies.db.locking import changing_books, needs_lock
from companies.db.pacing import in_paced_turns
from companies.models import Company, Counter
from companies.permissions import SYSTEM, Actor
from invoices import ledger

_MOST_AT_ONCE = 2000
_MOST_RELEASED_WITH_THEIR_ENDING = 500


@needs_lock
def end_circuits(actor: Actor, circuit_ids: Iterable[int], state: str, cause: str = "") -> None:
    """End those that are still open."""
    for chunk in chunks(circuit_ids):
        _release(_end(actor, chunk, state, cause, releasing=False))


@needs_lock
def end_any_number(actor: Actor, circuit_ids: Collection[int], state: str, cause: str = "") -> None:
    """The same for all circuits of a company, which may be too many for one short hold of the lock.

    They all end now. If they are many, `release_ended` frees their invoices right after the commit.
    """
    if len(circuit_ids) <= _MOST_RELEASED_WITH_THEIR_ENDING:
        end_circuits(actor, circuit_ids, state, cause)
        return
    for chunk in chunks(sorted(circuit_ids)):
        _end(actor, chunk, state, cause, releasing=True)
    transaction.on_commit(release_ended, robust=True)


def release_ended() -> None:
    """Also a chore, in case the process that began it has died."""
    waiting = Circuit.objects.filter(releasing=True).values_list("pk", flat=True)
    for batch in in_paced_turns(sorted(waiting), _MOST_AT_ONCE):
        with changing_books():
            _release_if_waiting(batch)


@needs_lock
def void_undercut(actor: Actor, cause: str, allowed: Mapping[int, int]) -> None:
    """Void circuits until each invoice has no more reserved than is allowed, sparing all that it can."""
    held: dict[int, list[tuple[int, int]]] = defaultdict(list)
    ended: set[int] = set()
    for chunk in chunks(allowed):
        reservations = Reservation.objects.filter(invoice__in=chunk, state=Reservation.State.HELD)
        columns = ("invoice", "amount", "leg__circuit", "leg__circuit__releasing")
        for invoice, amount, circuit, releasing in reservations.values_list(*columns):
            if releasing:
                ended.add(circuit)
            else:
                held[invoice].append((amount, circuit))
    for chunk in chunks(ended):
        _release_if_waiting(chunk)
    voided: set[int] = set()
    for invoice, reservations_held in held.items():
        standing = sorted(item for item in reservations_held if item[1] not in voided)
        over = sum(amount for amount, _circuit in standing) - allowed[invoice]
        while over > 0:
            # The smallest that is enough on its own, or else the largest.
            choice = next((item for item in standing if item[0] >= over), standing[-1])
            standing.remove(choice)
            voided.add(choice[1])
            over -= choice[0]
    end_circuits(actor, voided, Circuit.State.VOID, cause)


@needs_lock
def void_circuits_of(actor: Actor, company: Company) -> None:
    """What the company agreed to no longer binds it, its choice of replacements included."""
    company.offers.filter(round__state=Round.State.PUBLISHED).update(replacements=Replacements.NONE)
    legs = Leg.objects.of(company).values_list("circuit", "circuit__state")
    still_open = [circuit for circuit, state in raw_rows(legs) if state in Circuit.OPEN]
    end_any_number(actor, still_open, Circuit.State.VOID, Circuit.Cause.COMPANY)


def expire_overdue() -> None:
    """A circuit that all accepted in time does not expire while it waits for the ministry."""
    now = timezone.now()
    overdue = Circuit.objects.filter(state=Circuit.State.PROPOSED, deadline__lt=now)
    for batch in in_paced_turns(sorted(overdue.values_list("pk", flat=True)), _MOST_AT_ONCE):
        with changing_books():
            # Given the state in the same query, SQLite would go through all circuits that have it.
            found = Circuit.objects.filter(pk__in=listed(batch)).values_list("pk", "state", "deadline")
            still = [pk for pk, state, at in found if state == Circuit.State.PROPOSED and at and at < now]
            end_circuits(SYSTEM, still, Circuit.State.EXPIRED)


def _end(
    actor: Actor, circuit_ids: list[int], state: str, cause: str, *, releasing: bool
) -> dict[int, int | None]:
    """Returns the round of each circuit that was open."""
    found = raw_rows(Circuit.objects.filter(pk__in=listed(circuit_ids)).values_list("pk", "round", "state"))
    rounds = {pk: round_id for pk, round_id, now in found if now in Circuit.OPEN}
    if rounds:
        Circuit.objects.filter(pk__in=listed(list(rounds))).update(
            state=state,
            cause=cause,
            ended_at=timezone.now(),
            revision=Counter.next_revision(),
            releasing=releasing,
        )
        if state == Circuit.State.EXPIRED:
            _note_silence(rounds)
        audit.record_many(actor, f"circuit.{state}", Circuit, ((pk, None) for pk in rounds), cause=cause)
    return rounds


def _release_if_waiting(circuit_ids: list[int]) -> None:
    waiting = Circuit.objects.filter(pk__in=listed(circuit_ids), releasing=True)
    rounds = dict(waiting.values_list("pk", "round"))
    waiting.update(releasing=False)
    _release(rounds)


def _release(round_by_circuit: Mapping[int, int | None]) -> None:
    if not round_by_circuit:
        return
    held = Reservation.objects.filter(leg__circuit__in=listed(list(round_by_circuit)))
    ledger.release(raw_rows(held.values_list("invoice", "amount")))
    held.update(state=Reservation.State.RELEASED)
    notices.tell_members(Notice.Kind.ENDED, round_by_circuit)
    close_finished(round_by_circuit.values())


def _note_silence(round_by_circuit: Mapping[int, int | None]) -> None:
    """An offer lapses when a circuit expires waiting for a company that has answered nothing of it."""
    waited = Leg.objects.filter(circuit__in=listed(list(round_by_circuit)), answer=Leg.Answer.PENDING)
    silent = defaultdict(set)
    for circuit, company in waited.values_list("circuit", "debtor"):
        if round_id := round_by_circuit[circuit]:
            silent[round_id].add(company)
    for round_id, companies in silent.items():
        unanswered = Offer.objects.filter(round=round_id, answered_at=None, lapsed_at=None)
        for chunk in chunks(companies):
            unanswered.filter(company__in=listed(chunk)).update(lapsed_at=timezone.now())

"""From draft to proposed: reserving each leg's amount on named invoices."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from clearing import consents, jobs, notices, terms
from clearing.debts import Stock
from clearing.models import Circuit, Leg, Notice, Reservation, Round
from clearing.round_options import RoundOptions
from clearing.rounds import PUBLISH, close_finished, discard_round, drop_drafts
from companies import audit
from companies.bulk import chunks, insert_rows, refresh_statistics, update_rows
from companies.errors import RuleError
from companies.locking import changing_books, in_turns
from companies.models import Counter
from companies.permissions import SYSTEM, Actor, require_permission, user_id
from invoices import ledger
from invoices.models import Pair

_CIRCUITS_PER_TRANSACTION = 300


@changing_books()
def publish_round(actor: Actor, round_: Round, only: Iterable[int] | None = None) -> None:
    """Have a reviewed plan, or only these of its circuits, proposed. Its rival trials are discarded."""
    require_permission(actor, PUBLISH)
    round_.refresh_from_db()
    if round_.published_at:
        dropped = round_.circuits.filter(cause=Circuit.Cause.LEFT_OUT).values_list("pk", flat=True)
        if only is not None and not set(only).isdisjoint(dropped):
            raise RuleError(_("This round has been published without some of these circuits."), "state")
        return
    if round_.state != Round.State.IN_REVIEW:
        raise RuleError(_("Only a round in review can be published."), "state")
    left_out: set[int] = set()
    if only is not None:
        drafts, chosen = set(round_.circuits.values_list("pk", flat=True)), set(only)
        if not chosen or not chosen <= drafts:
            raise RuleError(_("Choose at least one circuit, all from this round."), "circuits")
        left_out = drafts - chosen
        _drop(left_out, Circuit.Cause.LEFT_OUT)
    round_.state, round_.progress = Round.State.PUBLISHING, 0
    round_.published_by_id, round_.published_at = user_id(actor), timezone.now()
    round_.deadline = deadline_after(RoundOptions(**round_.options).approval_days)
    round_.save()
    for trial in Round.objects.filter(snapshot=round_.snapshot_id, state__in=Round.UNPUBLISHED):
        discard_round(SYSTEM, trial)
    audit.record(actor, "round.published", round_, left_out=len(left_out))
    jobs.enqueue(actor, "publish_round", round_.pk)


def publish_drafts(lease: jobs.Lease) -> None:
    """The job. Any subset of a plan is sound, so it can stop between batches and go on later."""
    round_ = Round.objects.get(pk=lease.job.subject_id)
    if round_.state != Round.State.PUBLISHING or round_.deadline is None:
        return
    due_by = RoundOptions(**round_.options).due_by_date
    drafts = Circuit.objects.filter(round=round_, state=Circuit.State.DRAFT)
    ids, done = sorted(drafts.values_list("pk", flat=True)), 0
    for batch in in_turns(ids, _CIRCUITS_PER_TRANSACTION):
        done += len(batch)
        with lease.changing_books():
            propose(batch, round_.deadline, due_by)
            Round.objects.filter(pk=round_.pk).update(progress=done / len(ids))
    with lease.changing_books():
        stop_publishing(round_.pk, "")
    if len(ids) > _CIRCUITS_PER_TRANSACTION:
        refresh_statistics(Circuit, Reservation)


def stop_publishing(round_id: int, error: str) -> None:
    """What has been proposed stands, also when the job has failed."""
    publishing = Round.objects.filter(pk=round_id, state=Round.State.PUBLISHING)
    if publishing.update(state=Round.State.PUBLISHED, progress=1, error=error):
        drop_drafts(round_id, Circuit.Cause.INTERRUPTED)
        close_finished([round_id])


def propose(circuit_ids: Sequence[int], deadline: datetime, due_by: date | None = None) -> list[int]:
    """Propose the drafts that still fit and drop the rest. The caller holds the lock."""
    circuits = Circuit.objects.filter(pk__in=circuit_ids).order_by("pk")
    legs: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    stored = Leg.objects.filter(circuit__in=circuit_ids).order_by("circuit", "position")
    for circuit_id, *leg in stored.values_list("circuit", "pk", "debtor", "creditor"):
        legs[circuit_id].append((leg[0], leg[1], leg[2]))
    stock = Stock((leg[1:] for ring in legs.values() for leg in ring), due_by)

    proposed, unfit, reservations, digests = [], [], [], []
    for circuit in circuits:
        if circuit.state != Circuit.State.DRAFT:
            continue
        pairs: list[Pair] = [
            (debtor, creditor, circuit.currency) for _pk, debtor, creditor in legs[circuit.pk]
        ]
        if any(stock.free(pair) < circuit.amount for pair in pairs):
            unfit.append(circuit.pk)
            continue
        proposed.append(circuit.pk)
        lines = [stock.take(pair, circuit.amount) for pair in pairs]
        for position, (leg_id, _debtor, _creditor) in enumerate(legs[circuit.pk]):
            reservations += [(leg_id, invoice, amount) for invoice, amount in lines[position]]
            digests.append((terms.digest(circuit, lines[position], lines[position - 1]), leg_id))

    _drop(unfit, Circuit.Cause.NO_FIT)
    insert_rows(Reservation, ["leg", "invoice", "amount"], reservations)
    ledger.reserve((invoice, amount) for _leg, invoice, amount in reservations)
    update_rows(Leg, "terms_digest = %s", digests)
    Circuit.objects.filter(pk__in=proposed).update(
        state=Circuit.State.PROPOSED,
        proposed_at=timezone.now(),
        deadline=deadline,
        revision=Counter.next_revision(),
    )
    notices.tell_members(Notice.Kind.PROPOSED, proposed)
    consents.apply_to(proposed)
    return proposed


def deadline_after(days: int) -> datetime:
    """The end of that day, so that "by the 5th" means what people take it to."""
    return timezone.make_aware(datetime.combine(timezone.localdate() + timedelta(days), time(23, 59, 59)))


def _drop(circuit_ids: Iterable[int], cause: str) -> None:
    for chunk in chunks(circuit_ids):
        Circuit.objects.filter(pk__in=chunk).update(state=Circuit.State.DROPPED, cause=cause)

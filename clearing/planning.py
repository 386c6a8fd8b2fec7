"""Computing a round: from a snapshot of the debts to draft circuits. The engine runs outside any lock."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from django.db.models import Max
from django.utils import timezone

import netting_engine as engine
from clearing import publishing
from clearing.debts import open_debts
from clearing.jobs import Lease
from clearing.models import Circuit, Leg, Plan, Round, Snapshot
from clearing.refusals import Refusals
from clearing.reports.sizes import plan_sizes
from clearing.round_options import RoundOptions
from clearing.rounds import drop_drafts
from companies import audit
from companies.bulk import insert_rows, refresh_statistics
from companies.errors import RuleError
from companies.locking import in_turns
from companies.models import Company

_DRAFTS_PER_TRANSACTION = 300
_MOST_PLANS = 3
_ENGINE_SHARE = 0.9  # of the progress bar; storing takes the rest


def compute_round(lease: Lease) -> None:
    round_ = Round.objects.get(pk=lease.job.subject_id)
    if round_.state not in (Round.State.QUEUED, Round.State.COMPUTING):
        return
    options = RoundOptions(**round_.options)
    debts = _begin(lease, round_, options).debts()
    company_ids = dict(Company.objects.values_list("tax_id", "pk"))

    def show(done: int, fraction: float, stage: str) -> None:
        if lease.progress_due():
            Round.objects.filter(pk=round_.pk).update(progress=(done + fraction) / len(debts), stage=stage)

    plans = []
    for done, currency in enumerate(debts):
        began = time.monotonic()
        plan, circuits = _plan_around(Refusals(currency), debts[currency], options, partial(show, done))
        seconds = time.monotonic() - began
        for batch in in_turns(circuits, _DRAFTS_PER_TRANSACTION):
            show(done, _ENGINE_SHARE, "storing")
            rings = [([company_ids[tax_id] for tax_id in c.companies], c.amount) for c in batch]
            with lease.changing_books():
                store_drafts(rings, currency, round=round_.pk)
        plans.append(
            Plan(
                round=round_,
                currency=currency,
                total_debt=plan.total_debt,
                cleared=sum(circuit.cleared for circuit in circuits),
                upper_bound=plan.upper_bound,
                circuit_count=len(circuits),
                sizes=plan_sizes(debts[currency], circuits),
                backends=plan.backends,
                seconds=seconds,
                timed_out=plan.timed_out,
            )
        )

    if sum(plan.circuit_count for plan in plans) > _DRAFTS_PER_TRANSACTION:
        refresh_statistics(Circuit, Leg)
    with lease.changing_books():
        Plan.objects.bulk_create(plans)
        round_.state, round_.computed_at = Round.State.IN_REVIEW, timezone.now()
        round_.progress, round_.stage = 1, ""
        round_.save()
        audit.record(lease.actor, "round.computed", round_, cleared={p.currency: p.cleared for p in plans})
        if options.publish:
            publishing.publish_round(lease.actor, round_)


def fail_round(round_id: int, message: str) -> None:
    unfinished = Round.objects.filter(pk=round_id, state__in=[Round.State.QUEUED, Round.State.COMPUTING])
    if unfinished.update(state=Round.State.FAILED, error=message, closed_at=timezone.now()):
        drop_drafts(round_id, Circuit.Cause.INTERRUPTED)


def store_drafts(rings: Sequence[tuple[Sequence[int], int]], currency: str, **origin: Any) -> list[int]:
    """Store (company ids, amount) rings as draft circuits. The caller holds the lock."""
    last = Circuit.objects.aggregate(last=Max("pk"))["last"] or 0
    sizes = ((amount, len(ring)) for ring, amount in rings)
    insert_rows(Circuit, ["amount", "length"], sizes, currency=currency, **origin)
    ids = list(Circuit.objects.filter(pk__gt=last).order_by("pk").values_list("pk", flat=True))
    legs = (
        (pk, position, debtor, ring[(position + 1) % len(ring)], ring[position - 1])
        for pk, (ring, _amount) in zip(ids, rings, strict=True)
        for position, debtor in enumerate(ring)
    )
    insert_rows(Leg, ["circuit", "position", "debtor", "creditor", "owed_by"], legs)
    return ids


def _begin(lease: Lease, round_: Round, options: RoundOptions) -> Snapshot:
    snapshot = round_.snapshot or Snapshot.pack(open_debts(options.currency, options.due_by_date))
    with lease.changing_books():
        if snapshot.pk is None:
            snapshot.save()
        round_.snapshot, round_.state, round_.stage = snapshot, Round.State.COMPUTING, "components"
        round_.save()
        # An earlier attempt may have stored part of its plan.
        Leg.objects.filter(circuit__round=round_).delete()
        round_.circuits.all().delete()
    return snapshot


def _plan_around(
    refusals: Refusals, debts: list[tuple[str, str, int]], options: RoundOptions, show: Any
) -> tuple[engine.Plan, list[engine.Circuit]]:
    """A plan, and its circuits less any old refusal that it still repeats exactly."""
    avoid = refusals.recent_rings
    for _attempt in range(_MOST_PLANS):
        try:
            plan = engine.make_plan(
                engine.DebtGraph.from_debts(debts),
                options.plan_settings(avoid_circuits=avoid),
                lambda fraction, stage: show(fraction * _ENGINE_SHARE, stage),
            )
        except engine.NettingError as refusal:
            raise RuleError(str(refusal), "engine") from refusal
        repeats = {c.companies for c in plan.circuits if refusals.include(c.companies, c.amount)}
        if not repeats or plan.timed_out:
            break
        avoid |= repeats
    return plan, [circuit for circuit in plan.circuits if circuit.companies not in repeats]

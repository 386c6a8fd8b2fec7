"""Computing a round: from a snapshot of the debts to draft circuits. The engine runs outside any lock."""

import time
from collections import Counter as Tally
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

from django.utils import timezone
from django.utils.translation import gettext_lazy

import netting_engine as engine
from clearing import jobs
from clearing.circuits.drafts import store_drafts
from clearing.circuits.refusals import Refusals
from clearing.debts import open_debts
from clearing.debts.free import long_overdue_debts
from clearing.jobs import Lease
from clearing.jobs.kinds import ROUNDS_LANE
from clearing.models import Circuit, Leg, Plan, Round, Snapshot
from clearing.plans import publishing
from clearing.plans.overdue_last import prefer_recent_debt
from clearing.reports.sizes import plan_sizes
from clearing.rounds import drop_drafts
from clearing.rounds.options import RoundOptions
from clearing.rounds.records import Forecast, silent_companies
from companies import audit
from companies.db.bulk import refresh_statistics
from companies.db.locking import needs_lock
from companies.db.memory import mapping_little
from companies.db.pacing import in_paced_turns
from companies.errors import RuleError
from companies.models import Company
from netting_engine.graph import legs

_DRAFTS_PER_TRANSACTION = 4000  # at most
_ENOUGH_FOR_NEW_STATISTICS = 300
_MOST_PLANS = 3
_ENGINE_SHARE = 0.9  # of the progress bar; storing takes the rest
_ANSWERING_SHARE = 0.75  # of the time limit and the progress, when silent companies are planned afterwards

Show = Callable[[float, str], None]  # takes the fraction done and the stage


@needs_lock
def fail_round(round_id: int, message: str) -> None:
    unfinished = Round.objects.filter(pk=round_id, state__in=[Round.State.QUEUED, Round.State.COMPUTING])
    if unfinished.update(state=Round.State.FAILED, error=message, closed_at=timezone.now()):
        drop_drafts(round_id, Circuit.Cause.INTERRUPTED)


@jobs.job("compute_round", gettext_lazy("Compute a round"), on_failure=fail_round, lane=ROUNDS_LANE)
@mapping_little()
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

    silent = silent_companies() if options.silent_last else set()
    forecast = Forecast(options.acceptance)
    plans = []
    for done, currency in enumerate(debts):
        began = time.monotonic()
        last = silent.intersection(tax_id for debt in debts[currency] for tax_id in debt[:2])
        refusals = Refusals(currency)
        plan, circuits = _plan_silent_last(refusals, debts[currency], options, partial(show, done), last)
        if overdue := long_overdue_debts(currency, options.due_by_date):
            spent = time.monotonic() - began
            keep_alive = partial(show, done, _ENGINE_SHARE, "storing")
            moved = _plan_overdue_last(
                circuits, debts[currency], overdue, refusals, options, last, spent, keep_alive
            )
            circuits = moved if sum(each.cleared for each in moved) <= plan.upper_bound else circuits
        seconds = time.monotonic() - began
        for batch in in_paced_turns(circuits, _DRAFTS_PER_TRANSACTION):
            show(done, _ENGINE_SHARE, "storing")
            rings = [([company_ids[tax_id] for tax_id in c.companies], c.amount) for c in batch]
            with lease.changing_books():
                store_drafts(rings, currency, round=round_.pk)
        answers_needed, expected = forecast.of(circuits, currency)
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
                answers_needed=answers_needed,
                expected=expected,
                planned_last=len(last),
                seconds=seconds,
                timed_out=plan.timed_out,
            )
        )

    if sum(plan.circuit_count for plan in plans) > _ENOUGH_FOR_NEW_STATISTICS:
        refresh_statistics(Circuit, Leg)
    with lease.changing_books():
        Plan.objects.bulk_create(plans)
        round_.state, round_.computed_at = Round.State.IN_REVIEW, timezone.now()
        round_.progress, round_.stage = 1, ""
        round_.save()
        audit.record(lease.actor, "round.computed", round_, cleared={p.currency: p.cleared for p in plans})
        if options.publish:
            publishing.publish_round(lease.actor, round_)


def _begin(lease: Lease, round_: Round, options: RoundOptions) -> Snapshot:
    snapshot = round_.snapshot or Snapshot.pack(open_debts(options.currency, options.due_by_date))
    with lease.changing_books():
        if snapshot.pk is None:
            snapshot.save()
        round_.snapshot, round_.state, round_.stage = snapshot, Round.State.COMPUTING, "components"
        round_.save()
    # An earlier attempt may have stored part of its plan.
    for batch in in_paced_turns(list(round_.circuits.values_list("pk", flat=True)), _DRAFTS_PER_TRANSACTION):
        with lease.changing_books():
            Leg.objects.filter(circuit__in=batch).delete()
            Circuit.objects.filter(pk__in=batch).delete()
    return snapshot


def _plan_silent_last(
    refusals: Refusals, debts: list[tuple[str, str, int]], options: RoundOptions, show: Show, silent: set[str]
) -> tuple[engine.Plan, list[engine.Circuit]]:
    """Plan without the silent companies, and then with them on what is left. The bound is for all debts."""
    if not silent:
        return plan_around(refusals, debts, options, show)

    def stage(start: float, share: float) -> tuple[RoundOptions, Show]:
        limited = replace(options, time_limit=options.time_limit and options.time_limit * share)
        return limited, lambda fraction, name: show(start * _ENGINE_SHARE + fraction * share, name)

    theirs = {(debtor, creditor) for debtor, creditor, _amount in debts if {debtor, creditor} & silent}
    first, circuits = plan_around(refusals, debts, *stage(0, _ANSWERING_SHARE), avoid_pairs=theirs)
    used: Tally[tuple[str, str]] = Tally()
    for circuit in circuits:
        used.update(dict.fromkeys(legs(circuit.companies), circuit.amount))
    left = [(debtor, creditor, amount - used[debtor, creditor]) for debtor, creditor, amount in debts]
    second, more = plan_around(
        refusals, left, *stage(_ANSWERING_SHARE, 1 - _ANSWERING_SHARE), avoid={c.companies for c in circuits}
    )
    return replace(first, timed_out=first.timed_out or second.timed_out), circuits + more


def _plan_overdue_last(
    circuits: list[engine.Circuit],
    debts: list[tuple[str, str, int]],
    overdue: dict[tuple[str, str], int],
    refusals: Refusals,
    options: RoundOptions,
    silent: set[str],
    seconds_spent: float,
    keep_alive: Callable[[], None],
) -> list[engine.Circuit]:
    """Uses what is left of the time limit. Under `balanced`, equal amounts are not equally good."""
    if options.objective == "balanced" or (options.time_limit and options.time_limit <= seconds_spent):
        return circuits
    limited = replace(options, time_limit=options.time_limit and (options.time_limit - seconds_spent) / 2)
    chance = options.acceptance if options.objective == "likely" else 1

    def plan(left: list[tuple[str, str, int]]) -> list[engine.Circuit]:
        return _plan_silent_last(refusals, left, limited, lambda _done, _stage: keep_alive(), silent)[1]

    def worth(part: Sequence[engine.Circuit]) -> tuple[float, ...]:
        return (
            sum(each.cleared for each in part),
            sum(each.cleared for each in part if silent.isdisjoint(each.companies)),
            sum(each.cleared * chance ** len(each.companies) for each in part),
        )

    def is_no_worse(old: Sequence[engine.Circuit], new: Sequence[engine.Circuit]) -> bool:
        return all(before <= after for before, after in zip(worth(old), worth(new), strict=True))

    moved = prefer_recent_debt(circuits, debts, overdue, plan, is_no_worse)
    # Two parts of one ring are added up, which could give an amount that was refused.
    return circuits if any(refusals.include(each.companies, each.amount) for each in moved) else moved


def plan_around(
    refusals: Refusals,
    debts: list[tuple[str, str, int]],
    options: RoundOptions,
    show: Show,
    avoid: Collection[tuple[str, ...]] = (),
    avoid_pairs: Collection[tuple[str, str]] = (),
) -> tuple[engine.Plan, list[engine.Circuit]]:
    """A plan without these rings and debts, and its circuits less any old refusal that it repeats exactly."""
    rings = refusals.recent_rings.union(avoid)
    for _attempt in range(_MOST_PLANS):
        try:
            plan = engine.make_plan(
                engine.DebtGraph.from_debts(debts),
                options.plan_settings(avoid_circuits=rings, avoid_pairs=frozenset(avoid_pairs)),
                lambda fraction, stage: show(fraction * _ENGINE_SHARE, stage),
            )
        except engine.NettingError as refusal:
            raise RuleError(str(refusal), "engine") from refusal
        repeats = {c.companies for c in plan.circuits if refusals.include(c.companies, c.amount)}
        if not repeats or plan.timed_out:
            break
        rings |= repeats
    return plan, [circuit for circuit in plan.circuits if circuit.companies not in repeats]

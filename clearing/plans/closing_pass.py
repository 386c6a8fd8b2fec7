"""A round's closing pass: plan again what fell through, among the companies that consented in advance.

Each batch of circuits is checked, reserved and accepted in one transaction. A job that is killed leaves
only whole, accepted circuits, and the next attempt plans what is still free and still allowed.
"""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from django.db.models import Count
from django.utils import timezone
from django.utils.translation import gettext_lazy

import netting_engine as engine
from clearing import jobs
from clearing.circuits.allowances import Allowance, MemberPart
from clearing.circuits.answer_rows import MEMBER_LEG_COLUMNS, Grounds, MemberLeg
from clearing.circuits.approvals import record_on_grounds
from clearing.circuits.drafts import reserve_drafts, store_drafts
from clearing.circuits.refusals import Refusals
from clearing.jobs.kinds import ROUNDS_LANE
from clearing.messaging import notices
from clearing.models import Circuit, Leg, Notice, Reservation, Round
from clearing.models.round import Debts
from clearing.offers.pass_limits import PassLimits
from clearing.plans.planning import plan_around
from clearing.rounds import close_finished
from clearing.rounds.options import RoundOptions
from companies import audit
from companies.db.bulk import listed, raw_rows, refresh_statistics
from companies.db.locking import needs_lock, reading_books
from companies.db.memory import mapping_little
from companies.db.pacing import in_paced_turns
from companies.errors import RuleError
from companies.models import Company
from companies.permissions import SYSTEM
from invoices.models import Pair
from netting_engine.graph import legs
from netting_engine.settings import MAX_LENGTH

_CIRCUITS_PER_TRANSACTION = 1500  # at most
_ENOUGH_FOR_NEW_STATISTICS = 200
# The engine limits debts, not companies, so an overall cap can cut circuits short. What that frees is
# planned again.
_MOST_PLANS = 3


@needs_lock
def end_pass(round_id: int, error: str, members: Mapping[int, int] | None = None) -> None:
    """The circuits that it has made stand, also when the job has failed."""
    running = Round.objects.filter(pk=round_id, closing_pass=Round.Pass.RUNNING)
    outcome = (
        {"closing_pass": Round.Pass.FAILED, "error": error} if error else {"closing_pass": Round.Pass.DONE}
    )
    if not running.update(progress=1, stage="", **outcome):
        return
    made = Circuit.objects.filter(round=round_id, in_closing_pass=True)
    members = _circuits_by_member(round_id) if members is None else members
    notices.tell_companies(Notice.Kind.REPLACED, members, round_id)
    audit.record(SYSTEM, "round.pass_ended", Round(pk=round_id), circuits=made.count(), reason=error)
    close_finished([round_id])


@jobs.job("closing_pass", gettext_lazy("Run a round's closing pass"), on_failure=end_pass, lane=ROUNDS_LANE)
@mapping_little()
def run_closing_pass(lease: jobs.Lease) -> None:
    round_ = Round.objects.get(pk=lease.job.subject_id)
    if round_.closing_pass != Round.Pass.RUNNING:
        return
    closing = _ClosingPass(lease, round_)
    for _plan in range(_MOST_PLANS):
        all_fitted = [closing.net(currency, debts) for currency, debts in closing.allowed_debts().items()]
        if all(all_fitted):
            break
    members = _circuits_by_member(round_.pk)  # Counted before the lock is taken.
    with lease.changing_books():
        end_pass(round_.pk, "", members)


def _circuits_by_member(round_id: int) -> dict[int, int]:
    made = Leg.objects.filter(circuit__round=round_id, circuit__in_closing_pass=True)
    return dict(made.values_list("debtor").annotate(Count("pk")))


class _ClosingPass:
    def __init__(self, lease: jobs.Lease, round_: Round) -> None:
        self.lease, self.round = lease, round_
        self.options = RoundOptions(**round_.options)
        self.limits = PassLimits(round_)
        self.company_ids = dict(Company.objects.values_list("tax_id", "pk"))

    @reading_books()
    def allowed_debts(self) -> Debts:
        """Each free debt between two consenting companies, as far as both allow."""
        allowances = self.limits.allowances(self.limits.companies(), timezone.now())
        free = self.limits.free_debts(None)
        currencies = set(self.round.plans.values_list("currency", flat=True))
        tax_ids = {pk: tax_id for tax_id, pk in self.company_ids.items()}
        debts: Debts = defaultdict(list)
        for pair in free.pairs():
            debtor, creditor, currency = pair
            if currency in currencies and all(side in allowances and side in tax_ids for side in pair[:2]):
                rooms = (max(each.room_on(pair) for each in allowances[side]) for side in pair[:2])
                if amount := min(free.free(pair), *rooms):
                    debts[currency].append((tax_ids[debtor], tax_ids[creditor], amount))
        return debts

    def net(self, currency: str, debts: list[tuple[str, str, int]]) -> bool:
        """Plan these debts and make the circuits. Returns whether all could be made as planned."""
        refusals = Refusals(currency)
        planned, all_fitted = self._plan(debts, refusals), True
        for batch in in_paced_turns(planned, _CIRCUITS_PER_TRANSACTION):
            with self.lease.changing_books():
                all_fitted &= self._make(batch, currency, refusals)
        if len(planned) > _ENOUGH_FOR_NEW_STATISTICS:
            refresh_statistics(Circuit, Leg, Reservation)
        return all_fitted

    def _plan(self, debts: list[tuple[str, str, int]], refusals: Refusals) -> list[engine.Circuit]:
        # Nobody is left to refuse, so there is no reason to keep circuits short.
        objective = "amount" if self.options.objective == "likely" else self.options.objective
        longest = replace(self.options, max_length=MAX_LENGTH, objective=objective)
        plan = partial(plan_around, refusals, debts, show=self._show, avoid=self.limits.unwanted_rings)
        try:
            return plan(longest)[1]
        except RuleError:
            # A finder that lists every circuit may give up at this length. It coped with the round's own.
            return plan(replace(longest, max_length=self.options.max_length))[1]

    def _show(self, fraction: float, stage: str) -> None:
        if self.lease.progress_due():
            Round.objects.filter(pk=self.round.pk).update(progress=fraction, stage=stage)

    @needs_lock
    def _make(self, planned: Sequence[engine.Circuit], currency: str, refusals: Refusals) -> bool:
        """The books may have changed while the engine ran, so each circuit is cut to what is allowed now."""
        now = timezone.now()
        rings = [[self.company_ids[tax_id] for tax_id in circuit.companies] for circuit in planned]
        allowances = self.limits.allowances({member for ring in rings for member in ring}, now)
        free = self.limits.free_debts(debt for ring in rings for debt in legs(ring))
        taken: Tally[Pair] = Tally()
        drafts, consents = [], []
        for ring, circuit in zip(rings, planned, strict=True):
            if not all(member in allowances for member in ring):
                continue
            parts = _parts(ring, currency)
            widest = {member: _widest(allowances[member], part) for member, part in parts.items()}
            amount = min(
                circuit.amount,
                *(free.free(part.debt) - taken[part.debt] for part in parts.values()),
                *(widest[member].room_for(part) for member, part in parts.items()),
            )
            if amount >= self.options.min_amount and not refusals.include(circuit.companies, amount):
                for member, part in parts.items():
                    widest[member].use(part, amount)
                    taken[part.debt] += amount
                drafts.append((ring, amount))
                consents.append(widest)

        assert self.round.deadline
        ids = store_drafts(drafts, currency, round=self.round.pk, in_closing_pass=True)
        reserved = reserve_drafts(ids, self.round.deadline, free)
        self.limits.count_reserved(reserved)
        record_on_grounds(accepted=_by_grounds(reserved, dict(zip(ids, consents, strict=True))), at=now)
        return [amount for _ring, amount in drafts] == [circuit.amount for circuit in planned]


def _parts(ring: Sequence[int], currency: str) -> dict[int, MemberPart]:
    return {
        member: MemberPart.of(member, creditor=creditor, owed_by=ring[position - 1], currency=currency)
        for position, (member, creditor) in enumerate(legs(ring))
    }


def _widest(allowances: Sequence[Allowance], part: MemberPart) -> Allowance:
    return allowances[0] if len(allowances) == 1 else max(allowances, key=lambda each: each.room_for(part))


def _by_grounds(
    circuit_ids: Sequence[int], consents: Mapping[int, Mapping[int, Allowance]]
) -> dict[Grounds, list[MemberLeg]]:
    found = defaultdict(list)
    stored = Leg.objects.filter(circuit__in=listed(circuit_ids)).values_list(*MEMBER_LEG_COLUMNS)
    for leg in map(MemberLeg._make, raw_rows(stored)):
        found[consents[leg.circuit][leg.company].grounds].append(leg)
    return found

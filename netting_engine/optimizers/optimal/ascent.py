"""Column generation for large graphs: ask for circuits at the current prices, rebalance, repeat."""

import logging
import math
import time
from dataclasses import replace

import numpy as np

from netting_engine.arrays import Floats
from netting_engine.circuits import CircuitSet, is_among
from netting_engine.circulation import circulation_bound, start_circulation
from netting_engine.job import Job
from netting_engine.optimizers.optimal import bounds
from netting_engine.optimizers.optimal.relaxation import Relaxation
from netting_engine.optimizers.optimal.rounding import rounded
from netting_engine.protocols import CircuitFinder, Solution

logger = logging.getLogger(__name__)

UPDATES_PER_PASS = 12
# Unused circuits stay in the pool while they lose less than this per unit: they steady the prices.
IDLE_LOSS = 1.0
# The first toll, as a share of a typical debt, and what is left of it after a rich or a poor pass.
FIRST_TOLL, SLOW_DECAY, FAST_DECAY = 0.3, 0.62, 0.35
RICH_PASS = 0.25
# Once all tolls together are this small a share of the value, a skimming finder misses too much.
THOROUGH_TOLL = 0.025
# Aim inside the gap, which leaves room to trade a little money for far fewer circuits.
AIM = 0.6
EXTRA_PASSES_FOR_AIM = 2
# With a larger pool, those passes cost more time than the circuits that they save are worth.
LARGEST_POOL_FOR_AIM = 1_000_000
FINEST_GAP = 1e-6
# The ascent has stalled if this many passes do not narrow the gap by a tenth.
PATIENCE = 12
MAX_PASSES = 400
# Under a time limit, leave about as long as thinning takes.
PASSES_IN_RESERVE = 2


class Ascent:
    """Raises `value`, the worth of the plan `best`, and lowers `bound`. Ignores the minimum amount."""

    def __init__(self, job: Job, finder: CircuitFinder) -> None:
        self.job, self.finder = job, finder
        self.relaxation = Relaxation(job)
        self.best = Solution.empty(job)
        self.value = 0.0
        self.bound = bounds.trivial_bound(job)
        self._random = np.random.default_rng(0)
        self._gap = max(job.settings.gap, FINEST_GAP)
        # Each edge charges the finder a toll divided by its debt. Small debts are then dear, so
        # the circuits that can carry much money are found first. The toll fades from pass to pass.
        debts = np.sort(self.relaxation.debts)
        self._toll = FIRST_TOLL * debts[np.searchsorted(debts.cumsum(), debts.sum() / 2)]

    def run(self) -> None:
        clock = self.job.clock
        # A plan that is cut short still needs a bound: make one proof while there is time.
        last_call = clock.seconds_left() / 3
        with clock.overtime():
            self._improve()
        if self.job.settings.objective == "amount":
            # Balancing uses one core, so the bound is ready on another by the time it is wanted.
            start_circulation(self.job.graph, clock)
        late_gaps: list[float] = []
        passes_within_gap, pass_seconds = 0, 0.0
        for _ in range(MAX_PASSES):
            passes_within_gap += self._is_within(self._gap)
            extra_passes = EXTRA_PASSES_FOR_AIM * (len(self.relaxation.circuits) <= LARGEST_POOL_FOR_AIM)
            if self._is_within(AIM * self._gap) or passes_within_gap > extra_passes:
                return
            if len(late_gaps) > PATIENCE and late_gaps[-1] > 0.9 * late_gaps[-1 - PATIENCE]:
                return
            if clock.out_of_time(reserve=PASSES_IN_RESERVE * pass_seconds):
                return
            started = time.monotonic()
            gain = self._improve()
            pass_seconds = time.monotonic() - started
            if gain <= 2 * self._gap * self.value:
                self._consult_circulation()
            if clock.seconds_left() < last_call:
                last_call = -math.inf
                self._prove(insist=True)
            elif self._toll * self.job.graph.edge_count <= max(self._gap * self.value, 1):
                # A proof costs several passes, so wait until the value has nearly stopped rising.
                if gain <= self._gap * self.value / 3 and not self._is_within(self._gap):
                    self._prove(insist=len(late_gaps) % 4 == 3)
                late_gaps.append(self.bound - self.value)
            self._report()

    def _is_within(self, gap: float) -> bool:
        return self.value >= (1 - gap) * self.bound

    def _toll_share(self) -> float:
        return float(self._toll * self.job.graph.edge_count / max(self.value, 1))

    def _improve(self) -> float:
        """Make one pass, and return the value gained."""
        job, relaxation = self.job, self.relaxation
        prices = relaxation.prices + self._toll / relaxation.debts
        asking = replace(job, may_skim=self._toll_share() > THOROUGH_TOLL)
        found = self.finder.find(asking, prices)
        self.bound = min(self.bound, bounds.bound_at(job, prices, found))
        added = relaxation.add(self._with_hidden(asking, prices, found.circuits))
        relaxation.balance(UPDATES_PER_PASS)
        relaxation.drop_idle(IDLE_LOSS)
        self._toll *= SLOW_DECAY if added > RICH_PASS * len(relaxation.circuits) else FAST_DECAY

        solution = rounded(job, relaxation.circuits, relaxation.amounts, min_amount=1)
        gain = solution.worth(job) - self.value
        if gain > 0:
            self.best, self.value = solution, self.value + gain
        return gain

    def _with_hidden(self, job: Job, prices: Floats, found: CircuitSet) -> CircuitSet:
        """Avoided circuits hide their rivals from the finder. Price each out on one leg, and look again."""
        if not len(job.avoided_fingerprints):
            return found
        avoided = found[is_among(found.fingerprints(job.edge_keys), job.avoided_fingerprints)]
        if not len(avoided):
            return found
        legs = avoided.edges[np.arange(len(avoided)), self._random.integers(avoided.lengths)]
        surcharges = np.zeros(len(prices))
        np.maximum.at(surcharges, legs, job.values(avoided) - avoided.sums(prices))
        hidden = self.finder.find(job, prices + surcharges).circuits
        return CircuitSet.join([found, hidden]).distinct(job.edge_keys)

    def _consult_circulation(self) -> None:
        if self.job.settings.objective == "amount":
            bound = circulation_bound(self.job.graph, self.job.clock)
            self.bound = min(self.bound, bound * (1 + bounds.FLOAT_MARGIN))

    def _prove(self, insist: bool) -> None:
        job, relaxation = self.job, self.relaxation
        wanted = self.value / (1 - AIM * self._gap)
        slack = wanted - bounds.total_price(job, relaxation.prices)
        if self.bound <= wanted or (slack < 0 and not insist):
            return
        # A tenth of the slack, spread evenly, prices the very smallest debts out of all circuits.
        prices = relaxation.prices + max(slack, 0) / 10 / job.graph.edge_count / relaxation.debts
        prices = bounds.repaired(job, prices, relaxation.circuits)
        proof = bounds.prove(job, self.finder, prices, wanted, insist)
        self.bound = min(self.bound, proof.bound)
        relaxation.add(proof.at_fault)

    def _report(self) -> None:
        logger.debug("pool %d, value %.6g, bound %.6g", len(self.relaxation.circuits), self.value, self.bound)
        # The toll and the gap both shrink geometrically, so their logarithms move at a steady pace.
        gap = 1 - self.value / max(self.bound, 1)
        done = [
            math.log(min(max(share, self._gap), 1), self._gap) for share in (self._toll_share() / 10, gap)
        ]
        self.job.clock.report(0.45 * sum(done))

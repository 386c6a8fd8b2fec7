"""The usual substitute for trying every order."""

import numpy as np

from netting_engine.arrays import Money
from netting_engine.circuits import CircuitSet
from netting_engine.job import Job
from netting_engine.optimizers.filling import fill
from netting_engine.protocols import CircuitFinder, Solution

WAVE_RATIO = 4


class Greedy:
    """Settles the circuit that clears most, then the next: quick, but leaves money behind."""

    def optimize(self, job: Job, finder: CircuitFinder) -> Solution:
        return settle_greedily(job, finder, job.graph.amounts.copy())


def settle_greedily(job: Job, finder: CircuitFinder, remaining: Money) -> Solution:
    """Settle circuits out of `remaining` until the finder has no more.

    A finder that lists everything is asked once. One that goes by prices is asked in waves, large
    amounts first: debts below the wave's threshold get a price that no circuit can afford.
    """
    min_amount = job.settings.min_amount
    prohibitive = 2 * job.settings.max_length * job.edge_values.max(initial=1)
    threshold = max(min_amount, int(remaining.max(initial=0)) // WAVE_RATIO)
    chosen, amounts = [job.no_circuits()], [np.zeros(0, np.int64)]
    while True:
        found = finder.find(job, np.where(remaining >= threshold, 0.0, prohibitive))
        circuits = job.allowed(found.circuits)
        is_last = found.complete or job.clock.out_of_time()
        settled = fill(job, circuits, remaining, min_amount if is_last else threshold)
        chosen.append(circuits[settled > 0])
        amounts.append(settled[settled > 0])
        if is_last or (threshold == min_amount and not settled.any()):
            return Solution(CircuitSet.join(chosen), np.concatenate(amounts))
        if not settled.any():
            threshold = max(min_amount, threshold // WAVE_RATIO)

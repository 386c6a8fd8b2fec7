"""An example optimizer. Install it beside Clearing, then choose it with --optimizer shortest-first."""

import numpy as np

from netting_engine.job import Job
from netting_engine.protocols import CircuitFinder, Solution


class ShortestFirst:
    """Settles the circuits with the fewest companies first."""

    def optimize(self, job: Job, finder: CircuitFinder) -> Solution:
        circuits = job.allowed(finder.find(job).circuits)
        circuits = circuits[np.argsort(circuits.lengths, kind="stable")]
        remaining = job.graph.amounts.copy()
        amounts = np.zeros(len(circuits), np.int64)
        for position, edges in enumerate(circuits.edge_lists()):
            if job.clock.out_of_time():
                break
            job.clock.report(position / len(circuits))
            room = remaining[edges].min()
            if room >= job.settings.min_amount:
                amounts[position] = room
                remaining[edges] -= room
        return Solution(circuits, amounts)

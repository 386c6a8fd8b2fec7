"""What one unit set off around a circuit is worth: the sum of its edges' values times a length factor."""

import numpy as np

from netting_engine.arrays import Floats
from netting_engine.graph import DebtGraph
from netting_engine.settings import MIN_LENGTH, PlanSettings

# Without a ceiling, `balanced` would give up any amount of money to clear the very smallest debtor.
MAX_SMALLNESS = 100


def edge_values(graph: DebtGraph, settings: PlanSettings) -> Floats:
    """1 per edge; under `balanced`, more where the debtor owes less in all than the average debtor."""
    if settings.objective != "balanced" or not graph.edge_count:
        return np.ones(graph.edge_count)
    owed = np.bincount(graph.debtors, graph.amounts)
    smallness = owed[owed > 0].mean() / owed[graph.debtors]
    return 1 + settings.balance * np.minimum(smallness, MAX_SMALLNESS)


def length_factors(settings: PlanSettings) -> Floats:
    """By length, the share of a circuit's value that counts: under `likely`, the chance that it settles.

    Only ratios matter, so the shortest circuit counts in full, which keeps prices on one scale.
    """
    chance = float(settings.acceptance) if settings.objective == "likely" else 1.0
    return chance ** (np.arange(settings.max_length + 1, dtype=np.float64) - MIN_LENGTH).clip(min=0)

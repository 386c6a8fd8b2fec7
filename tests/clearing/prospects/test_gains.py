import random
from collections import Counter

import networkx
import pytest
from scipy.optimize import linprog

from clearing.prospects import gains
from clearing.prospects.gains import Debt, find_gains
from netting_engine import DebtGraph, PlanSettings, check_plan
from netting_engine.graph import legs

pytestmark = pytest.mark.brings_own_database

SETTINGS = PlanSettings(max_length=4, gap=0)


def debts_among(absent, rows):
    return [Debt(a, b, amount, frozenset({a, b} & set(absent))) for a, b, amount in rows]


def most_cleared(debts, through):
    """The optimum of the linear programme over every short circuit with this member."""
    cycles = networkx.simple_cycles(networkx.DiGraph(list(debts)), length_bound=SETTINGS.max_length)
    rings = [legs(cycle) for cycle in cycles if through in cycle]
    uses = [[pair in ring for ring in rings] for pair in debts]
    return -linprog([-len(ring) for ring in rings], uses, list(debts.values())).fun if rings else 0


def test_companies_rank_by_what_they_add_and_not_by_their_size(monkeypatch):
    rows = [
        *(("A", "B", 100), ("B", "A", 40)),  # Ready. The plan leaves 60 of A's debt.
        *(("B", "X", 90), ("X", "A", 90)),
        *(("B", "Y", 50), ("Y", "A", 50)),  # Y needs the same 60 as X.
        *(("A", "Big", 9000), ("Big", "C", 9000)),  # No circuit passes through it.
        *(("P", "Q", 700), ("Q", "P", 700)),  # Neither is of use without the other.
        *(("X", "Y", 5), ("Y", "X", 5)),  # These two add this only together.
    ]
    debts = debts_among(["X", "Y", "Big", "P", "Q"], rows)
    found = find_gains(debts, SETTINGS)
    assert [(gain.company, gain.cleared, gain.waiting) for gain in found.ranked] == [
        ("X", 180, 180),
        ("Y", 150, 100),
    ]
    assert (found.together, found.unexamined) == (190, 0)

    monkeypatch.setattr(gains, "_ALL_COMPANIES", -1)
    assert find_gains(debts, SETTINGS)[1:] == ([], 0, 3)


@pytest.mark.parametrize("seed", range(3))
def test_each_gain_fits_beside_the_ready_plan_and_is_the_most_that_does(seed):
    chance = random.Random(seed)
    pairs = sorted({tuple(chance.sample("ABCDEFGHWXYZ", 2)) for _debt in range(45)})
    debts = debts_among("WXYZ", [(*pair, chance.randint(1, 90) * 1200) for pair in pairs])
    found = find_gains(debts, SETTINGS)

    by_company = {gain.company: gain for gain in found.ranked}
    assert len(by_company) > 1
    for company in "WXYZ":
        left = Counter({debt[:2]: debt.amount for debt in debts if debt.waits_for <= {company}})
        graph = DebtGraph.from_debts((*pair, amount) for pair, amount in left.items())
        added = by_company[company].circuits if company in by_company else []
        check_plan(graph, [*found.ready_plan, *added], SETTINGS)
        for circuit in found.ready_plan:
            left -= Counter(dict.fromkeys(legs(circuit.companies), circuit.amount))
        assert sum(each.cleared for each in added) == pytest.approx(most_cleared(left, company), abs=20)
    assert find_gains(debts, SETTINGS, most=1).ranked == found.ranked[:1]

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
ROUNDING = 20  # Plans are in whole units, and the linear programme is not.


def debts_among(absent, rows):
    return [Debt(a, b, amount, frozenset({a, b} & set(absent))) for a, b, amount in rows]


def most_cleared(debts):
    """The optimum of the linear programme over every short circuit."""
    cycles = networkx.simple_cycles(networkx.DiGraph(list(debts)), length_bound=SETTINGS.max_length)
    rings = [legs(cycle) for cycle in cycles]
    uses = [[pair in ring for ring in rings] for pair in debts]
    return -linprog([-len(ring) for ring in rings], uses, list(debts.values())).fun if rings else 0


def test_companies_rank_by_what_they_add_and_not_by_their_size(monkeypatch):
    rows = [
        *(("A", "B", 100), ("B", "A", 40)),  # Ready, and clears 80.
        *(("B", "X", 90), ("X", "A", 90)),
        *(("B", "Y", 50), ("Y", "A", 50)),  # Y needs the same debt of A as X does.
        *(("A", "Big", 9000), ("Big", "C", 9000)),  # No circuit passes through it.
        *(("P", "Q", 700), ("Q", "P", 700)),  # Neither is of use without the other.
        *(("X", "Y", 5), ("Y", "X", 5)),  # These two add this only together.
    ]
    debts = debts_among(["X", "Y", "Big", "P", "Q"], rows)
    found = find_gains(debts, SETTINGS)
    assert [(gain.company, gain.cleared, gain.waiting) for gain in found.ranked] == [
        ("X", 210, 180),
        ("Y", 150, 100),
    ]
    assert (found.together, found.unexamined) == (230, 0)

    monkeypatch.setattr(gains, "_ALL_PARTS", -1)
    assert find_gains(debts, SETTINGS)[1:] == ([], 0, 3)


def test_a_company_that_only_lengthens_a_circuit_of_the_ready_plan_gains_the_difference():
    rows = [("A", "B", 100), ("B", "A", 100), ("B", "X", 100), ("X", "A", 100)]
    assert [gain.cleared for gain in find_gains(debts_among("X", rows), SETTINGS).ranked] == [300 - 200]


@pytest.mark.parametrize(("seed", "is_large"), [(0, False), (1, False), (2, True)])
def test_each_gain_can_be_cleared_and_in_small_books_is_the_whole_difference(seed, is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(gains, "_NEAR_CIRCUITS", 2)
        monkeypatch.setattr(gains, "_NEAR_DEBTS", 5)
    chance = random.Random(seed)
    pairs = sorted({tuple(chance.sample("ABCDEFGHWXYZ", 2)) for _debt in range(45)})
    debts = debts_among("WXYZ", [(*pair, chance.randint(1, 90) * 1200) for pair in pairs])
    found = find_gains(debts, SETTINGS)

    def owed_with(*companies):
        return {debt[:2]: debt.amount for debt in debts if debt.waits_for <= set(companies)}

    def difference(*companies):
        return most_cleared(owed_with(*companies)) - most_cleared(owed_with())

    assert len(found.ranked) > 1
    for gain in found.ranked:
        plan = [*(Counter(found.ready_plan) - Counter(gain.taken_out)).elements(), *gain.put_in]
        graph = DebtGraph.from_debts((*pair, amount) for pair, amount in owed_with(gain.company).items())
        check_plan(graph, plan, SETTINGS)
        more = sum(each.cleared for each in plan) - sum(each.cleared for each in found.ready_plan)
        assert gain.cleared <= more <= difference(gain.company) + ROUNDING
    listed = {gain.company: gain.cleared for gain in found.ranked}
    assert found.together == pytest.approx(difference(*listed), abs=ROUNDING)
    if not is_large:
        expected = {company: difference(company) for company in "WXYZ"}
        assert dict.fromkeys("WXYZ", 0) | listed == pytest.approx(expected, abs=ROUNDING)
    assert find_gains(debts, SETTINGS, most=1).ranked == found.ranked[:1]

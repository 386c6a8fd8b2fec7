from itertools import permutations

import pytest

from netting_engine import DebtGraph, NettingError, PlanSettings, make_plan
from netting_engine.conformance import all_rings, graph_of, random_cases
from netting_engine.graph import legs
from tests.netting_engine.examples import PAPER_ORDER, everyone_owes_everyone


def cleared_in_order(debts, order):
    remaining, cleared = dict(debts), 0
    for ring in order:
        amount = min(remaining[pair] for pair in legs(ring))
        cleared += amount * len(ring)
        for pair in legs(ring):
            remaining[pair] -= amount
    return cleared


def test_it_matches_trying_every_order():
    cases = [(debts, all_rings(debts, 7)) for debts, _ in random_cases(200, seed=1)]
    cases = [(debts, rings) for debts, rings in cases if 3 <= len(rings) <= 6]
    assert len(cases) >= 20

    for debts, rings in cases:
        plan = make_plan(graph_of(debts), PlanSettings(optimizer="exhaustive"))
        assert plan.cleared == max(cleared_in_order(debts, order) for order in permutations(rings))


def test_separate_groups_are_ordered_separately():
    copies = [
        (f"{one}{copy}", f"{other}{copy}", debt) for copy in range(50) for one, other, debt in PAPER_ORDER
    ]

    assert (
        make_plan(DebtGraph.from_debts(copies), PlanSettings(optimizer="exhaustive")).cleared == 50 * 29_000
    )


def test_a_large_group_is_refused():
    with pytest.raises(NettingError, match="'exhaustive' cannot run this job: 84 circuits share debts"):
        make_plan(everyone_owes_everyone(5), PlanSettings(optimizer="exhaustive"))

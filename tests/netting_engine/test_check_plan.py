import pytest

from netting_engine import Circuit, DebtGraph, NettingError, PlanSettings, check_plan
from tests.netting_engine.examples import PAPER_ORDER

ABCD, BCGH = tuple("ABCD"), tuple("BCGH")


@pytest.mark.parametrize(
    ("circuits", "settings", "words"),
    [
        ([Circuit(ABCD, 6_701), Circuit(BCGH, 300)], {}, "more than B owes C"),
        ([Circuit(ABCD, 2**64)], {}, "more than A owes B"),
        ([Circuit(tuple("DCBA"), 1)], {}, "D owes C nothing"),
        ([Circuit(("A", "Z"), 1)], {}, "A owes Z nothing"),
        ([Circuit(ABCD, 1), Circuit(("A",), 1)], {}, "Circuit 2 has 1 companies"),
        ([Circuit(ABCD, 1)], {"max_length": 3}, "has 4 companies"),
        ([Circuit(ABCD * 2, 1)], {}, "a company twice"),
        ([Circuit(ABCD, 1.0)], {}, "whole number"),
        ([Circuit(ABCD, -1)], {}, "below the minimum"),
        ([Circuit(ABCD, 99)], {"min_amount": 100}, "below the minimum"),
        ([Circuit(ABCD, 1)], {"avoid_circuits": {tuple("CDAB")}}, "to be avoided"),
        ([Circuit(ABCD, 1)], {"avoid_pairs": {("D", "A")}}, "D owes A was to be avoided"),
    ],
)
def test_a_broken_rule_is_named(circuits, settings, words):
    with pytest.raises(NettingError, match=words):
        check_plan(DebtGraph.from_debts(PAPER_ORDER), circuits, PlanSettings(**settings))

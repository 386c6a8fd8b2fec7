import numpy as np
import pytest

from netting_engine import DebtGraph, NettingError, PlanSettings, make_plan
from netting_engine.graph import MAX_TOTAL_DEBT, NO_EDGE


def test_repeated_pairs_are_summed_and_zeros_dropped():
    graph = DebtGraph.from_debts([("B", "A", 5), ("A", "B", np.int64(1)), ("A", "C", 0), ("A", "B", 2)])

    assert graph.labels == ("A", "B")
    assert graph.amounts.tolist() == [3, 5]
    assert graph.find_edges([("B", "A"), ("A", "C"), ("A", "A")]).tolist() == [1, NO_EDGE, NO_EDGE]


def test_a_debt_to_oneself_counts_but_is_never_cleared():
    plan = make_plan(DebtGraph.from_debts([("A", "A", 7), ("A", "B", 2), ("B", "A", 3)]), PlanSettings())

    assert (plan.total_debt, plan.cleared, plan.upper_bound) == (12, 4, 4)


@pytest.mark.parametrize("amount", [-1, 1.5, "12", None, float("nan")])
def test_an_amount_must_be_whole_and_not_negative(amount):
    with pytest.raises(NettingError, match="What A owes B"):
        DebtGraph.from_debts([("A", "B", amount)])


def test_a_total_beyond_the_limit_is_refused():
    with pytest.raises(NettingError, match="add up to more than"):
        DebtGraph.from_debts([("A", "B", MAX_TOTAL_DEBT), ("B", "A", 1)])

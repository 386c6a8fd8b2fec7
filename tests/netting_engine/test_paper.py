import pytest

from netting_engine import Circuit, DebtGraph, PlanSettings, make_plan
from netting_engine.experiment import Comparison, compare
from tests.netting_engine.examples import PAPER_INTRODUCTION, PAPER_ORDER


@pytest.mark.parametrize("optimizer", ["exhaustive", "greedy", "optimal"])
def test_the_introduction_leaves_9000_nothing_and_2000(optimizer):
    plan = make_plan(DebtGraph.from_debts(PAPER_INTRODUCTION), PlanSettings(optimizer=optimizer))

    assert plan.circuits == (Circuit(("A", "B", "C"), 23_000),)
    assert [debt - plan.circuits[0].amount for *_, debt in PAPER_INTRODUCTION] == [9_000, 0, 2_000]
    assert (plan.total_debt, plan.cleared, plan.upper_bound) == (80_000, 69_000, 69_000)


@pytest.mark.parametrize("scc", ["tarjan", "kosaraju", "scipy"])
@pytest.mark.parametrize("finder", ["johnson", "networkx", "priced"])
@pytest.mark.parametrize(
    ("optimizer", "cleared"), [("greedy", 28_000), ("exhaustive", 29_000), ("optimal", 29_000)]
)
def test_the_three_circuits_under_every_combination_of_backends(scc, finder, optimizer, cleared):
    settings = PlanSettings(scc=scc, finder=finder, optimizer=optimizer)

    plan = make_plan(DebtGraph.from_debts(PAPER_ORDER), settings)

    assert (plan.cleared, plan.upper_bound) == (cleared, 29_000)
    assert [backend.split()[0] for backend in plan.backends.values()] == [scc, finder, optimizer]


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ("ABCD ABDEF BCGH", Comparison(28_000, 29_000, 29_000)),
        ("ABDEF ABCD", Comparison(28_200, 28_200, 29_000)),
        ("ABDEF BCGH ABCD", Comparison(29_000, 29_000, 29_000)),
    ],
)
def test_the_three_orders(order, expected):
    settled = [(tuple(ring), None) for ring in order.split()]

    assert compare(DebtGraph.from_debts(PAPER_ORDER), settled, PlanSettings()) == expected

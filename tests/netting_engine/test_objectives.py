import pytest

from netting_engine import DebtGraph, PlanSettings, make_plan
from tests.netting_engine.examples import ring_of, synthetic


def expected(plan):
    return sum(circuit.cleared * 0.9 ** len(circuit.companies) for circuit in plan.circuits)


def companies(plan):
    return {company for circuit in plan.circuits for company in circuit.companies}


@pytest.mark.parametrize(("acceptance", "ring"), [(0.9, "ABCDEF"), (0.7, "AB")])
def test_likely_weighs_money_against_the_chance_of_a_refusal(acceptance, ring):
    graph = DebtGraph.from_debts([*ring_of("ABCDEF", 100), ("B", "A", 100)])

    plan = make_plan(graph, PlanSettings(objective="likely", acceptance=acceptance))

    assert [circuit.companies for circuit in plan.circuits] == [tuple(ring)]
    assert plan.upper_bound == 600


@pytest.mark.parametrize(("balance", "is_included"), [(0, False), (0.5, True)])
def test_the_dial_of_balanced_lets_a_small_company_in(balance, is_included):
    graph = DebtGraph.from_debts([*ring_of("ABCD", 1_000), ("B", "S", 10), ("S", "A", 10)])

    plan = make_plan(graph, PlanSettings(objective="balanced", balance=balance))

    assert ("S" in companies(plan)) == is_included


def test_on_a_large_graph_each_objective_wins_by_its_own_measure():
    graph = synthetic("hubs", 800, 3_000)

    amount, balanced, likely = (
        make_plan(graph, PlanSettings(objective=objective, min_amount=10_000))
        for objective in ("amount", "balanced", "likely")
    )

    assert len(companies(balanced)) > len(companies(amount))
    assert expected(likely) > 1.03 * expected(amount)
    for plan in (balanced, likely):
        assert plan.cleared < amount.cleared <= plan.upper_bound <= 1.01 * amount.cleared

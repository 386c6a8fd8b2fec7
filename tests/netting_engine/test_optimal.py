"""The default engine against exact solves over all circuits, by scipy and networkx."""

from dataclasses import replace

import networkx
import pytest
from scipy.optimize import linprog

from benchmarks.graphs import SHAPES, generate
from netting_engine import DebtGraph, PlanSettings, make_plan
from netting_engine.circulation import circulation_bound
from netting_engine.clock import Clock
from netting_engine.conformance import all_rings, graph_of, most_cleared, random_cases
from netting_engine.graph import legs
from netting_engine.plan import standard_rotation
from tests.netting_engine.examples import PAPER_ORDER, everyone_owes_everyone, ring_of, synthetic

SEMI_INTEGER = 3


def debts_and_rings(shape, companies, count, max_length):
    debts = {(debtor, creditor): amount for debtor, creditor, amount in generate(shape, companies, count)}
    rings = networkx.simple_cycles(networkx.DiGraph(list(debts)), max_length)
    return debts, {standard_rotation(tuple(ring)) for ring in rings}


def integer_optimum(debts, settings):
    avoided = set(map(standard_rotation, settings.avoid_circuits))
    rings = sorted(all_rings(debts, settings.max_length) - avoided)
    if not rings:
        return 0
    result = linprog(
        [-len(ring) for ring in rings],
        [[pair in legs(ring) for ring in rings] for pair in debts],
        [0 if pair in settings.avoid_pairs else debt for pair, debt in debts.items()],
        bounds=(settings.min_amount, 1_000),
        integrality=SEMI_INTEGER,
        options={"mip_rel_gap": 0},
    )
    return round(-result.fun)


def test_small_graphs_reach_the_integer_optimum():
    for debts, settings in random_cases(120, seed=2):
        if max(debts.values(), default=0) <= 100:
            plan = make_plan(graph_of(debts), replace(settings, objective="amount"))
            assert plan.cleared == integer_optimum(debts, settings), (debts, settings)


# Any two of the three circuits share a debt, so the fractional optimum gives each half of one.
ODD_CONFLICT = [(*pair, 1) for pair in {*legs("ABCD"), *legs("CDEF"), *legs("EFAB")}]


@pytest.mark.parametrize("debt", [1, 7, 10**16 + 1])
def test_a_fractional_optimum_is_rounded_at_no_needless_loss(debt):
    graph = DebtGraph.from_debts((debtor, creditor, debt) for debtor, creditor, _ in ODD_CONFLICT)

    plan = make_plan(graph, PlanSettings(max_length=4))

    assert plan.cleared == 4 * (3 * debt // 2)
    assert plan.upper_bound >= 6 * debt


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.usefixtures("as_if_large")
def test_the_method_for_large_graphs_comes_within_the_gap_of_a_true_bound(shape):
    debts, rings = debts_and_rings(shape, 60, 200, max_length=5)

    plan = make_plan(graph_of(debts), PlanSettings(max_length=5))

    assert 0.995 * plan.upper_bound <= plan.cleared <= most_cleared(debts, rings) + 1 <= plan.upper_bound + 2


@pytest.mark.parametrize("finder", ["johnson", "priced"])
@pytest.mark.usefixtures("as_if_large")
def test_it_plans_around_refusals_of_its_best_circuits(finder):
    debts, rings = debts_and_rings("hubs", 60, 200, max_length=5)
    settings = PlanSettings(max_length=5, finder=finder)
    refused = frozenset(circuit.companies for circuit in make_plan(graph_of(debts), settings).circuits)

    plan = make_plan(graph_of(debts), replace(settings, avoid_circuits=refused))

    assert plan.cleared >= 0.98 * most_cleared(debts, rings - refused)
    assert plan.upper_bound >= most_cleared(debts, rings) - 1


@pytest.mark.usefixtures("as_if_large")
def test_no_circuit_of_the_minimum_amount_is_left_over():
    debts, rings = debts_and_rings("hubs", 60, 250, max_length=5)

    plan = make_plan(graph_of(debts), PlanSettings(max_length=5, min_amount=500_000))

    assert plan.upper_bound >= most_cleared(debts, rings) - 1 >= plan.cleared >= 0.85 * plan.upper_bound
    for circuit in plan.circuits:
        for pair in legs(circuit.companies):
            debts[pair] -= circuit.amount
    assert max(min(debts[pair] for pair in legs(ring)) for ring in rings) < 500_000


def test_a_small_component_with_too_many_circuits_to_list_is_still_exact():
    plan = make_plan(everyone_owes_everyone(12), PlanSettings())

    assert (
        plan.upper_bound - 8
        <= plan.cleared
        == pytest.approx(most_without_limit(everyone_owes_everyone(12)), abs=8)
    )


def test_small_components_are_exact_beside_a_large_one():
    copies = [
        (f"{one}-{copy}", f"{other}-{copy}", debt) for copy in range(300) for one, other, debt in PAPER_ORDER
    ]

    plan = make_plan(DebtGraph.from_debts([*copies, *generate("hubs", 300, 1_500)]), PlanSettings())

    assert sum(circuit.cleared for circuit in plan.circuits if "-" in circuit.companies[0]) == 300 * 29_000
    assert plan.cleared >= 0.995 * plan.upper_bound


def test_short_circuits_are_preferred_for_the_same_money():
    both_ways = DebtGraph.from_debts([*ring_of("ABCD", 10), *ring_of("DCBA", 10)])

    assert [len(circuit.companies) for circuit in make_plan(both_ways, PlanSettings()).circuits] == [2] * 4


def test_a_large_plan_has_few_circuits_and_depends_on_neither_row_order_nor_threads(monkeypatch):
    debts = generate("hubs", 2_000, 7_000)
    monkeypatch.setenv("NETTING_THREADS", "1")
    plan = make_plan(DebtGraph.from_debts(debts), PlanSettings())
    monkeypatch.setenv("NETTING_THREADS", "3")

    assert make_plan(DebtGraph.from_debts(reversed(debts)), PlanSettings()) == plan
    assert plan.cleared >= 0.995 * plan.upper_bound
    assert len(plan.circuits) < len(debts) / 2


@pytest.mark.parametrize("gap", [0, 0.001])
def test_a_tight_gap_ends(gap):
    plan = make_plan(synthetic("hubs", 200, 900), PlanSettings(gap=gap))

    assert plan.cleared >= 0.999 * plan.upper_bound


def test_amounts_near_the_limit_stay_exact():
    debts = generate("hubs", 200, 900)
    scale = 10**18 // sum(amount for *_, amount in debts)

    plan = make_plan(DebtGraph.from_debts((*pair, amount * scale) for *pair, amount in debts), PlanSettings())

    assert 0.995 * plan.upper_bound <= plan.cleared <= plan.upper_bound


def most_without_limit(graph):
    network = networkx.DiGraph()
    for debtor, creditor, debt in zip(graph.debtors, graph.creditors, graph.amounts.tolist(), strict=True):
        network.add_edge(debtor, creditor, capacity=debt, weight=-1)
    return -networkx.min_cost_flow_cost(network)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_circulation_agrees_with_networkx(shape):
    graph = synthetic(shape, 100, 350)

    assert circulation_bound(graph, Clock()) == most_without_limit(graph)

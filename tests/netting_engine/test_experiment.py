import networkx
import pytest

from benchmarks.graphs import generate
from netting_engine import DebtGraph, NettingError, PlanSettings
from netting_engine.conformance import graph_of, most_cleared
from netting_engine.experiment import Comparison, compare
from netting_engine.optimizers.optimal import exact
from tests.netting_engine.examples import PAPER_ORDER, ring_of

ABCD, BCGH = tuple("ABCD"), tuple("BCGH")


@pytest.mark.parametrize(
    ("settled", "expected"),
    [
        ([], Comparison(0, 0, 29_000)),
        ([(ABCD, 1_000)], Comparison(4_000, 28_000, 29_000)),
        ([(ABCD, 1_000), (tuple("CDAB"), None)], Comparison(28_000, 28_000, 29_000)),
    ],
)
def test_given_amounts_and_repeated_circuits(settled, expected):
    assert compare(DebtGraph.from_debts(PAPER_ORDER), settled, PlanSettings()) == expected


def test_past_circuits_count_even_beyond_the_length_limit():
    long_ring = "ABCDEFGHIJKLMNO"
    graph = DebtGraph.from_debts(ring_of(long_ring, 10))

    assert compare(graph, [(tuple(long_ring), 4)], PlanSettings(max_length=3)) == Comparison(60, 150, 150)


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ((BCGH, 1), "sets off more than B still owes C"),
        ((("A", "Z"), None), "cannot settle: A owes Z nothing"),
        ((("A",), None), "must have two or more"),
        (((), None), "must have two or more"),
        ((ABCD * 2, None), "must have two or more"),
        ((BCGH, -1), "must have an amount"),
    ],
)
def test_an_impossible_circuit_is_refused_by_position(second, words):
    with pytest.raises(NettingError, match=f"Circuit 2 {words}"):
        compare(DebtGraph.from_debts(PAPER_ORDER), [(ABCD, None), second], PlanSettings())


@pytest.mark.parametrize("max_listed", [10, 10_000])
def test_many_past_circuits_are_rearranged_for_the_best(monkeypatch, max_listed):
    monkeypatch.setattr(exact, "MAX_LISTED", max_listed)
    debts = {(debtor, creditor): amount for debtor, creditor, amount in generate("hubs", 80, 350)}
    rings = sorted(map(tuple, networkx.simple_cycles(networkx.DiGraph(list(debts)), 4)))

    comparison = compare(graph_of(debts), [(ring, None) for ring in rings], PlanSettings())

    assert comparison.as_settled < comparison.reordered < comparison.computed
    assert comparison.reordered == pytest.approx(most_cleared(debts, set(rings)), rel=0.005)

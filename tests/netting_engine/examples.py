"""Graphs that several test files use."""

from itertools import permutations

from benchmarks.graphs import generate
from netting_engine import DebtGraph
from netting_engine.graph import legs


def ring_of(companies: str, amount: int) -> list[tuple[str, str, int]]:
    return [(debtor, creditor, amount) for debtor, creditor in legs(companies)]


def everyone_owes_everyone(companies: int) -> DebtGraph:
    pairs = permutations(range(companies), 2)
    return DebtGraph.from_debts(
        (f"C{one}", f"C{other}", 100 + (one * 37 + other**2) % 90) for one, other in pairs
    )


def synthetic(shape: str, companies: int, debts: int, seed: int = 1) -> DebtGraph:
    return DebtGraph.from_debts(generate(shape, companies, debts, seed))


PAPER_INTRODUCTION = [("A", "B", 32_000), ("B", "C", 23_000), ("C", "A", 25_000)]

# The paper's circuits ABCD, ABDEF and BCGH, which compete for the debts AB and BC.
PAPER_ORDER = [*ring_of("ABCD", 7_000), *ring_of("ABDEF", 200)[1:], *ring_of("BCGH", 300)[1:]]

"""What a plan does to each debt, each company and the strongly connected components."""

from collections import Counter as Tally
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, TypedDict

import numpy as np

from netting_engine import Circuit, DebtGraph
from netting_engine.arrays import Indices, Money
from netting_engine.components import Scipy
from netting_engine.graph import NO_EDGE, legs

NO_COMPONENT = 0


class Component(TypedDict):
    companies: int
    debt: int  # between its members


@dataclass(frozen=True)
class Components:
    """Those with two companies or more, numbered from 1 by the debt inside them, largest first."""

    number_of: Indices  # per company, or NO_COMPONENT
    listed: list[Component]

    @classmethod
    def find(cls, graph: DebtGraph, amounts: Money) -> Self:
        """Among the graph's debts whose entry in `amounts` is above zero."""
        owing = amounts > 0
        debtors, creditors, amounts = graph.debtors[owing], graph.creditors[owing], amounts[owing]
        found = Scipy().components(DebtGraph(graph.labels, debtors, creditors, amounts))
        inside = found[debtors] == found[creditors]
        sizes = np.bincount(found)
        debts = total_by(found[debtors[inside]], amounts[inside], len(sizes))
        ranked = [each for each in np.argsort(-debts, kind="stable").tolist() if sizes[each] > 1]
        numbers = np.full(len(sizes), NO_COMPONENT)
        numbers[ranked] = np.arange(1, len(ranked) + 1)
        return cls(numbers[found], [Component(companies=int(sizes[c]), debt=int(debts[c])) for c in ranked])


@dataclass(frozen=True)
class Network:
    graph: DebtGraph
    set_off: Money  # per debt
    owes: Money  # per company, before
    owed: Money
    relieved: Money  # per company: by this much both what it owes and what it is owed fall
    before: Components
    after: Components

    @classmethod
    def of(cls, graph: DebtGraph, circuits: Iterable[Circuit]) -> Self:
        """
        >>> graph = DebtGraph.from_debts([("A", "B", 320), ("B", "C", 230), ("C", "A", 250)])
        >>> network = Network.of(graph, [Circuit(("A", "B", "C"), 230)])
        >>> network.before.listed, network.after.listed
        ([{'companies': 3, 'debt': 800}], [])
        """
        used: Tally[tuple[str, str]] = Tally()
        for circuit in circuits:
            for pair in legs(circuit.companies):
                used[pair] += circuit.amount
        graph = _covering(graph, used)
        set_off = np.zeros(graph.edge_count, np.int64)
        set_off[graph.find_edges(used)] = list(used.values())
        return cls(
            graph=graph,
            set_off=set_off,
            owes=total_by(graph.debtors, graph.amounts, graph.company_count),
            owed=total_by(graph.creditors, graph.amounts, graph.company_count),
            relieved=total_by(graph.debtors, set_off, graph.company_count),
            before=Components.find(graph, graph.amounts),
            after=Components.find(graph, graph.amounts - set_off),
        )

    @property
    def money(self) -> Money:
        """What a company is sized by."""
        return self.owes + self.owed


def total_by(keys: Indices, amounts: Money, length: int) -> Money:
    """Exact, which `bincount` with its floats is not."""
    totals = np.zeros(length, np.int64)
    np.add.at(totals, keys, amounts)
    return totals


def _covering(graph: DebtGraph, used: Tally[tuple[str, str]]) -> DebtGraph:
    """A closing pass may set off invoices that came after the round began. They count as debt before."""
    amounts = graph.amounts.tolist()
    later = [
        (*pair, excess)
        for (pair, amount), edge in zip(used.items(), graph.find_edges(used).tolist(), strict=True)
        if (excess := amount - (0 if edge == NO_EDGE else amounts[edge])) > 0
    ]
    if not later:
        return graph
    debtors, creditors = (
        [graph.labels[at] for at in end.tolist()] for end in (graph.debtors, graph.creditors)
    )
    return DebtGraph.from_debts([*zip(debtors, creditors, amounts, strict=True), *later])

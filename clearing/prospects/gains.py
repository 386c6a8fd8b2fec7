"""What each absent company would add to a plan. No database.

The engine first plans the debts that are ready. Then, for one absent company at a time, it plans again on
what that plan leaves, with the debts that wait for this company alone. The company's gain is what the new
circuits clear. They fit beside the first plan, so a gain is money that can really be cleared. It may be less
than planning everything afresh would give, and gains do not add up, since they draw on the same leftovers.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netting_engine import Circuit, DebtGraph, PlanSettings, make_plan
from netting_engine.arrays import Indices, Money
from netting_engine.graph import legs

MOST_LISTED = 50
# In seconds: for the first plan and for that of all listed companies, for one company, and for them all.
_WHOLE_PLAN, _ONE_COMPANY, _ALL_COMPANIES = 60, 5, 120


class Debt(NamedTuple):
    debtor: str
    creditor: str
    amount: int
    waits_for: frozenset[str] = frozenset()  # none, one or both of its parties


class Gain(NamedTuple):
    company: str
    waiting: int  # the debts that wait for it alone
    circuits: Sequence[Circuit]

    @property
    def cleared(self) -> int:
        return _cleared(self.circuits)


class Gains(NamedTuple):
    ready_plan: Sequence[Circuit]
    ranked: list[Gain]  # the largest first
    together: int  # if all the ranked took part
    unexamined: int  # companies that might have been ranked, had there been time


def find_gains(
    debts: Sequence[Debt],
    settings: PlanSettings,
    most: int = MOST_LISTED,
    keep_alive: Callable[[], None] = lambda: None,
) -> Gains:
    """
    >>> absent = frozenset("C")
    >>> debts = [Debt("A", "B", 320), Debt("B", "C", 230, absent), Debt("C", "A", 250, absent)]
    >>> [(gain.company, gain.cleared) for gain in find_gains(debts, PlanSettings()).ranked]
    [('C', 690)]
    """
    planner = _Planner(debts, settings, keep_alive)
    ranked: list[Gain] = []
    unexamined, give_up_at = 0, time.monotonic() + _ALL_COMPANIES
    for bound, company in planner.bounds():
        if len(ranked) == most and bound <= ranked[-1].cleared:
            break
        if time.monotonic() > give_up_at:
            unexamined += 1
        elif (gain := planner.gain_of(company)).circuits:
            ranked = sorted([*ranked, gain], key=lambda each: (-each.cleared, each.company))[:most]
    together = planner.gain_of_all({gain.company for gain in ranked}) if len(ranked) > 1 else 0
    # A plan may stop just short of the best, and what one company adds is open to all of them too.
    together = max([together, *(gain.cleared for gain in ranked)])
    return Gains(ready_plan=planner.ready_plan, ranked=ranked, together=together, unexamined=unexamined)


class _Planner:
    """Holds one graph of all debts, ready or not. Each plan gives its edges other amounts."""

    def __init__(self, debts: Sequence[Debt], settings: PlanSettings, keep_alive: Callable[[], None]) -> None:
        self._settings, self._keep_alive = settings, keep_alive
        self._graph = DebtGraph.from_debts(debt[:3] for debt in debts)
        self._numbers = {label: number for number, label in enumerate(self._graph.labels)}
        self._waiting: dict[frozenset[str], list[tuple[int, int]]] = defaultdict(list)  # (edge, amount)
        for debt, edge in zip(
            debts, self._graph.find_edges(debt[:2] for debt in debts).tolist(), strict=True
        ):
            self._waiting[debt.waits_for].append((edge, debt.amount))
        self._left = self._amounts(self._waiting.pop(frozenset(), []))
        self.ready_plan = self._plan(self._left, np.flatnonzero(self._left), _WHOLE_PLAN)
        used = [(pair, circuit.amount) for circuit in self.ready_plan for pair in legs(circuit.companies)]
        edges = self._graph.find_edges(pair for pair, _amount in used).tolist()
        self._left -= self._amounts(zip(edges, (amount for _pair, amount in used), strict=True))

    def bounds(self) -> list[tuple[int, str]]:
        """The most that each could gain, falling: no more can pass through it than comes in or goes out."""
        graph, found = self._graph, []
        owes, owed = np.zeros((2, graph.company_count), np.int64)
        np.add.at(owes, graph.debtors, self._left)
        np.add.at(owed, graph.creditors, self._left)
        for company, *others in self._waiting:
            if not others:
                number, own = self._numbers[company], self._waiting[frozenset([company])]
                out = sum(amount for edge, amount in own if graph.debtors[edge] == number)
                into = sum(amount for _edge, amount in own) - out
                through = min(out + int(owes[number]), into + int(owed[number]))
                if through >= self._settings.min_amount:
                    found.append((through * self._settings.max_length, company))
        return sorted(found, reverse=True)

    def gain_of(self, company: str) -> Gain:
        added = self._amounts(self._waiting[frozenset([company])])
        amounts = self._left + added
        circuits = self._plan(amounts, self._edges_around(company, amounts), _ONE_COMPANY)
        return Gain(company=company, waiting=int(added.sum()), circuits=self._using(added, circuits))

    def gain_of_all(self, companies: set[str]) -> int:
        added = self._amounts(each for key, own in self._waiting.items() if key <= companies for each in own)
        amounts = self._left + added
        return _cleared(self._using(added, self._plan(amounts, np.flatnonzero(amounts), _WHOLE_PLAN)))

    def _edges_around(self, company: str, amounts: Money) -> Indices:
        """Those on a way from the company back to it that is short enough for a circuit."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        edges, longest = np.flatnonzero(amounts >= self._settings.min_amount), self._settings.max_length
        debtors, creditors = self._graph.debtors[edges], self._graph.creditors[edges]
        links = csr_array((np.ones(len(edges)), (debtors, creditors)), shape=(self._graph.company_count,) * 2)
        there, back = (
            dijkstra(way, indices=self._numbers[company], limit=longest) for way in (links, links.T)
        )
        return edges[there[debtors] + 1 + back[creditors] <= longest]

    def _using(self, added: Money, circuits: Sequence[Circuit]) -> list[Circuit]:
        """Any other is one that the first plan missed, and nobody's gain."""
        graph = self._graph
        ends = (graph.debtors[added > 0].tolist(), graph.creditors[added > 0].tolist())
        pairs = {(graph.labels[a], graph.labels[b]) for a, b in zip(*ends, strict=True)}
        return [circuit for circuit in circuits if not pairs.isdisjoint(legs(circuit.companies))]

    def _plan(self, amounts: Money, edges: Indices, seconds: float) -> Sequence[Circuit]:
        self._keep_alive()
        if not len(edges):
            return []
        graph = replace(self._graph, amounts=amounts.copy()).subgraph(edges)
        settings = replace(self._settings, time_limit=seconds)
        return make_plan(graph, settings, lambda _fraction, _stage: self._keep_alive()).circuits

    def _amounts(self, lines: Iterable[tuple[int, int]]) -> Money:
        amounts = np.zeros(self._graph.edge_count, np.int64)
        for edge, amount in lines:
            amounts[edge] += amount
        return amounts


def _cleared(circuits: Iterable[Circuit]) -> int:
    return sum(circuit.cleared for circuit in circuits)

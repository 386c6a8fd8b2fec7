"""What each absent company would add to a plan. No database.

A company's gain is the best plan with it less the best plan without it. Two plans of a whole country for
each company would take hours, and their distance from the best could exceed the gain. So the debts that are
ready are planned once. For each company only the circuits nearest to it are taken out of that plan, and
that part is planned again closely, with and without the debts that wait for this company alone.

The new part fits beside the circuits that stayed, so a gain is money that can really be cleared. In small
books the part is everything, and the gain is the whole difference; in large ones it may be less.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netting_engine import Circuit, DebtGraph, PlanSettings, make_plan
from netting_engine.arrays import Indices, Money
from netting_engine.graph import legs

MOST_LISTED = 50
# The size of the part that is planned again, and how closely.
_NEAR_CIRCUITS, _NEAR_DEBTS, _CLOSE_GAP = 150, 600, 0.0002
# In seconds: for a plan of everything, for a plan of a part, and for all the parts.
_WHOLE_PLAN, _ONE_PART, _ALL_PARTS = 60, 5, 300


class Debt(NamedTuple):
    debtor: str
    creditor: str
    amount: int
    waits_for: frozenset[str] = frozenset()  # none, one or both of its parties


class Gain(NamedTuple):
    company: str
    cleared: int
    waiting: int  # the debts that wait for it alone
    circuit_count: int  # of those that use these debts
    # The proof: the ready plan holds with these circuits in the place of those.
    put_in: Sequence[Circuit]
    taken_out: Sequence[Circuit]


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
    unexamined, give_up_at = 0, time.monotonic() + _ALL_PARTS
    for bound, company in planner.bounds():
        if len(ranked) == most and bound <= ranked[-1].cleared:
            break
        if time.monotonic() > give_up_at:
            unexamined += 1
        elif gain := planner.gain_of(company):
            ranked = sorted([*ranked, gain], key=lambda each: (-each.cleared, each.company))[:most]
    together = planner.gain_of_all({gain.company for gain in ranked}) if len(ranked) > 1 else 0
    # A plan may stop just short of the best, and what one company adds is open to all of them too.
    together = max([together, *(gain.cleared for gain in ranked)])
    return Gains(ready_plan=planner.ready_plan, ranked=ranked, together=together, unexamined=unexamined)


class _Planner:
    """Holds one graph of all debts, ready or not. Each plan gives its edges other amounts."""

    def __init__(self, debts: Sequence[Debt], settings: PlanSettings, keep_alive: Callable[[], None]) -> None:
        self._settings, self._keep_alive = settings, keep_alive
        self._graph = graph = DebtGraph.from_debts(debt[:3] for debt in debts)
        self._numbers = {label: number for number, label in enumerate(graph.labels)}
        self._waiting: dict[frozenset[str], list[tuple[int, int]]] = defaultdict(list)  # (edge, amount)
        for debt, edge in zip(debts, graph.find_edges(debt[:2] for debt in debts).tolist(), strict=True):
            self._waiting[debt.waits_for].append((edge, debt.amount))
        self._ready = self._amounts(self._waiting.pop(frozenset(), []))
        self.ready_plan = self._plan(self._ready, replace(settings, time_limit=_WHOLE_PLAN))
        # One entry for each leg of the ready plan.
        lengths = [len(circuit.companies) for circuit in self.ready_plan]
        self._leg_edges = graph.find_edges(leg for each in self.ready_plan for leg in legs(each.companies))
        self._leg_circuits = np.repeat(np.arange(len(lengths)), lengths)
        self._leg_amounts = np.array([each.amount for each in self.ready_plan], np.int64)[self._leg_circuits]
        self._left = self._ready - self._used_by(np.arange(len(lengths)))

    def bounds(self) -> list[tuple[int, str]]:
        """The most that each could gain, falling: no more can pass through it than comes in or goes out."""
        graph, found = self._graph, []
        owes, owed = np.zeros((2, graph.company_count), np.int64)
        np.add.at(owes, graph.debtors, self._ready)
        np.add.at(owed, graph.creditors, self._ready)
        for (company, *others), own in self._waiting.items():
            number, waiting = self._numbers[company], sum(amount for _edge, amount in own)
            out = sum(amount for edge, amount in own if graph.debtors[edge] == number)
            through = min(out + int(owes[number]), waiting - out + int(owed[number]))
            if not others and through >= self._settings.min_amount:
                found.append((min(through, waiting) * self._settings.max_length, company))
        return sorted(found, reverse=True)

    def gain_of(self, company: str) -> Gain | None:
        added = self._amounts(self._waiting[frozenset([company])])
        near = self._edges_around(company, self._ready + added)
        if not added[near].any():
            return None
        taken = self._circuits_on(near)
        freed = self._used_by(taken)
        seeds = [near[:_NEAR_DEBTS], self._edges_around(company, self._left + added)[:_NEAR_DEBTS]]
        in_part = self._between_the_ends_of(np.concatenate([*seeds, np.flatnonzero(freed)]))
        close = replace(self._settings, gap=min(self._settings.gap, _CLOSE_GAP), time_limit=_ONE_PART)
        put_in = self._plan((self._left + freed + added) * in_part, close)
        taken_out = [self.ready_plan[at] for at in taken]
        without = max(_cleared(taken_out), _cleared(self._plan((self._left + freed) * in_part, close)))
        # Whatever else the new part clears more is the luck of the search, and nobody's gain.
        own = self._using(added, put_in)
        cleared = min(_cleared(put_in) - without, _cleared(own))
        if cleared < self._settings.min_amount:
            return None
        return Gain(
            company=company,
            cleared=cleared,
            waiting=int(added.sum()),
            circuit_count=len(own),
            put_in=put_in,
            taken_out=taken_out,
        )

    def gain_of_all(self, companies: set[str]) -> int:
        added = self._amounts(each for key, own in self._waiting.items() if key <= companies for each in own)
        plan = self._plan(self._ready + added, replace(self._settings, time_limit=_WHOLE_PLAN))
        return min(_cleared(plan) - _cleared(self.ready_plan), _cleared(self._using(added, plan)))

    def _edges_around(self, company: str, amounts: Money) -> Indices:
        """Those on a short enough way from the company back to it: shortest way first, then largest."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        edges, longest = np.flatnonzero(amounts >= self._settings.min_amount), self._settings.max_length
        debtors, creditors = self._graph.debtors[edges], self._graph.creditors[edges]
        links = csr_array((np.ones(len(edges)), (debtors, creditors)), shape=(self._graph.company_count,) * 2)
        there, back = (
            dijkstra(way, indices=self._numbers[company], limit=longest) for way in (links, links.T)
        )
        lengths = there[debtors] + 1 + back[creditors]
        edges, lengths = edges[lengths <= longest], lengths[lengths <= longest]
        return edges[np.lexsort((-amounts[edges], lengths))]

    def _circuits_on(self, edges: Indices) -> Indices:
        """The ready plan's circuits that use the first of these edges, by their places in it."""
        rank = np.full(self._graph.edge_count, len(edges))
        rank[edges] = np.arange(len(edges))
        best = np.full(len(self.ready_plan), len(edges))
        np.minimum.at(best, self._leg_circuits, rank[self._leg_edges])
        return np.argsort(best, kind="stable")[:_NEAR_CIRCUITS]

    def _between_the_ends_of(self, edges: Indices) -> NDArray[np.bool_]:
        """Per edge of the graph. A small graph is taken whole."""
        graph = self._graph
        is_end = np.full(graph.company_count, graph.edge_count <= _NEAR_DEBTS)
        is_end[graph.debtors[edges]] = is_end[graph.creditors[edges]] = True
        return is_end[graph.debtors] & is_end[graph.creditors]

    def _used_by(self, circuits: Indices) -> Money:
        used, theirs = np.zeros(self._graph.edge_count, np.int64), np.isin(self._leg_circuits, circuits)
        np.add.at(used, self._leg_edges[theirs], self._leg_amounts[theirs])
        return used

    def _using(self, added: Money, circuits: Sequence[Circuit]) -> list[Circuit]:
        graph = self._graph
        ends = (graph.debtors[added > 0].tolist(), graph.creditors[added > 0].tolist())
        pairs = {(graph.labels[a], graph.labels[b]) for a, b in zip(*ends, strict=True)}
        return [circuit for circuit in circuits if not pairs.isdisjoint(legs(circuit.companies))]

    def _plan(self, amounts: Money, settings: PlanSettings) -> Sequence[Circuit]:
        if not amounts.any():
            return []
        graph = replace(self._graph, amounts=amounts.copy()).subgraph(np.flatnonzero(amounts))
        return make_plan(graph, settings, lambda _fraction, _stage: self._keep_alive()).circuits

    def _amounts(self, lines: Iterable[tuple[int, int]]) -> Money:
        amounts = np.zeros(self._graph.edge_count, np.int64)
        for edge, amount in lines:
            amounts[edge] += amount
        return amounts


def _cleared(circuits: Iterable[Circuit]) -> int:
    return sum(circuit.cleared for circuit in circuits)

"""The ways of netting a graph that benchmarks.engine compares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from netting_engine import DebtGraph, PlanSettings, make_plan
from netting_engine.circuits import CircuitSet
from netting_engine.circulation import circulation_bound
from netting_engine.clock import Clock
from netting_engine.components import Scipy
from netting_engine.finders.johnson import Johnson
from netting_engine.finders.reference import Networkx
from netting_engine.graph import NO_EDGE
from netting_engine.job import Job
from netting_engine.optimizers.filling import fill


@dataclass(frozen=True)
class Outcome:
    cleared: int | None = None
    bound: int | None = None
    circuits: int | None = None


def planned(graph: DebtGraph, max_length: int, **settings: object) -> Outcome:
    plan = make_plan(graph, PlanSettings(max_length=max_length, **settings))
    return Outcome(plan.cleared, plan.upper_bound, len(plan.circuits))


def listing_only(graph: DebtGraph, max_length: int) -> Outcome:
    return Outcome(circuits=len(Johnson().find(_job(graph, max_length)).circuits))


def circulation_only(graph: DebtGraph, max_length: int) -> Outcome:
    return Outcome(bound=circulation_bound(_job(graph, max_length).graph, Clock()))


def listed_then_solved(
    list_circuits: Callable[[Job], CircuitSet],
    solve: Callable[[Job, CircuitSet], np.ndarray],
    graph: DebtGraph,
    max_length: int,
) -> Outcome:
    job = _job(graph, max_length)
    circuits = list_circuits(job)
    amounts = solve(job, circuits)
    return Outcome(cleared=int((amounts * circuits.lengths).sum()), circuits=np.count_nonzero(amounts))


def _job(graph: DebtGraph, max_length: int) -> Job:
    return Job.build(graph, PlanSettings(max_length=max_length), Scipy().components(graph), Clock())


def _by_networkx(job: Job) -> CircuitSet:
    return Networkx().find(job).circuits


def _by_igraph(job: Job) -> CircuitSet:
    import igraph

    edges = np.column_stack([job.graph.debtors, job.graph.creditors]).tolist()
    rings = igraph.Graph(job.graph.company_count, edges, directed=True).simple_cycles(max=job.max_length)
    return CircuitSet.from_rings(job.graph, rings, job.max_length)


def _greedily(job: Job, circuits: CircuitSet) -> np.ndarray:
    return fill(job, circuits, job.graph.amounts.copy(), at_least=1)


def _by_highs(job: Job, circuits: CircuitSet) -> np.ndarray:
    """HiGHS with its own default settings, as SciPy offers it."""
    from scipy.optimize import linprog
    from scipy.sparse import csc_array

    if not len(circuits):
        return np.zeros(0, np.int64)
    edges = circuits.edges[circuits.edges != NO_EDGE]
    starts = np.append(0, circuits.lengths.cumsum())
    uses = csc_array((np.ones(len(edges)), edges, starts), shape=(job.graph.edge_count, len(circuits)))
    return (linprog(-circuits.lengths, uses, job.graph.amounts).x + 1e-6).astype(np.int64)


METHODS: dict[str, Callable[[DebtGraph, int], Outcome]] = {
    "default": planned,
    "balanced": partial(planned, objective="balanced", min_amount=10_000),
    "likely": partial(planned, objective="likely", min_amount=10_000),
    "johnson+greedy": partial(planned, finder="johnson", optimizer="greedy"),
    "networkx+greedy": partial(listed_then_solved, _by_networkx, _greedily),
    "networkx+highs": partial(listed_then_solved, _by_networkx, _by_highs),
    "igraph+greedy": partial(listed_then_solved, _by_igraph, _greedily),
    "igraph+highs": partial(listed_then_solved, _by_igraph, _by_highs),
    "listing": listing_only,
    "circulation": circulation_only,
}

"""What a backend must offer. docs/backends.md shows how to write one.

A backend is a class that takes no arguments; the first line of its docstring describes it to users.
To decline a job, it raises CannotRunError with the reason.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from netting_engine.arrays import Floats, Indices, Money
from netting_engine.circuits import CircuitSet
from netting_engine.graph import DebtGraph
from netting_engine.job import Job


@dataclass(frozen=True)
class Found:
    """A finder's answer: distinct simple circuits, in rows as wide as the length limit."""

    circuits: CircuitSet
    #: True if these are all the circuits of the job.
    complete: bool
    #: A promise that every circuit of the job, listed or not, costs at least this share of its
    #: value at the given prices. Bounds are proven from it; 0 promises nothing.
    coverage: float = 0.0


@dataclass(frozen=True)
class Solution:
    """An optimizer's answer: an amount in minor units for each circuit. Zeros are ignored."""

    circuits: CircuitSet
    amounts: Money
    #: If known, a proven limit on the sum of amount × value over all plans of the job's graph
    #: within the length limit, including those with small amounts or circuits to avoid.
    value_bound: float | None = None


@runtime_checkable
class ComponentFinder(Protocol):
    def components(self, graph: DebtGraph) -> Indices:
        """A number per company, shared by exactly those in one strongly connected component."""


@runtime_checkable
class CircuitFinder(Protocol):
    def find(self, job: Job, prices: Floats | None = None) -> Found:
        """List circuits within the length limit, whether or not the settings avoid them.

        Without prices, list all of them, or raise TooManyCircuitsError beyond `job.circuit_cap`.
        With a price per edge, it is enough to list some that are worth more than they cost, and at
        least one if there is any. When the time is up, return what has been found.
        """


@runtime_checkable
class Optimizer(Protocol):
    def optimize(self, job: Job, finder: CircuitFinder) -> Solution:
        """Choose amounts, 0 or at least the minimum, for allowed circuits, overdrawing no debt."""


@runtime_checkable
class BoundProver(Protocol):
    """An optimizer may offer this too; otherwise the bound of its plans ignores the length limit."""

    def prove_bound(self, job: Job, finder: CircuitFinder) -> float:
        """The `value_bound` of a job, without the work of making a plan."""

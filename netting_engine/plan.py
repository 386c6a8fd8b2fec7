"""A plan, and the check that every plan must pass."""

from collections.abc import Sequence
from dataclasses import dataclass

from netting_engine.errors import InvalidPlanError
from netting_engine.graph import NO_EDGE, DebtGraph, legs
from netting_engine.settings import MIN_LENGTH, PlanSettings


@dataclass(frozen=True, slots=True)
class Circuit:
    """Each company owes the next and the last owes the first; each debt falls by `amount`."""

    companies: tuple[str, ...]
    amount: int

    @property
    def cleared(self) -> int:
        return self.amount * len(self.companies)


@dataclass(frozen=True)
class Plan:
    """Circuits that fit together, largest first: any subset can settle, in any order.

    No plan within the length limit clears more than `upper_bound`, whatever its other settings.
    """

    circuits: Sequence[Circuit]
    total_debt: int
    upper_bound: int
    backends: dict[str, str]
    timed_out: bool

    @property
    def cleared(self) -> int:
        return sum(circuit.cleared for circuit in self.circuits)


def standard_rotation(ring: tuple[str, ...]) -> tuple[str, ...]:
    """The same ring, starting from its lowest label."""
    start = ring.index(min(ring))
    return ring[start:] + ring[:start]


def check_plan(graph: DebtGraph, circuits: Sequence[Circuit], settings: PlanSettings) -> None:
    """Raise InvalidPlanError unless the circuits obey the settings and fit the debts together."""
    avoided = {standard_rotation(ring) for ring in settings.avoid_circuits}
    set_off: dict[tuple[str, str], int] = {}
    for position, circuit in enumerate(circuits, start=1):
        if fault := _fault(circuit, settings, avoided):
            raise InvalidPlanError(f"Circuit {position} {fault}.")
        for pair in legs(circuit.companies):
            set_off[pair] = set_off.get(pair, 0) + circuit.amount

    debts = graph.amounts.tolist()
    for (pair, amount), edge in zip(set_off.items(), graph.find_edges(set_off).tolist(), strict=True):
        debtor, creditor = pair
        if edge == NO_EDGE:
            raise InvalidPlanError(f"{debtor} owes {creditor} nothing.")
        if amount > debts[edge]:
            raise InvalidPlanError(f"The circuits set off more than {debtor} owes {creditor}.")
        if pair in settings.avoid_pairs:
            raise InvalidPlanError(f"What {debtor} owes {creditor} was to be avoided.")


def _fault(circuit: Circuit, settings: PlanSettings, avoided: set[tuple[str, ...]]) -> str | None:
    length = len(circuit.companies)
    if not MIN_LENGTH <= length <= settings.max_length:
        return f"has {length} companies instead of {MIN_LENGTH} to {settings.max_length}"
    if len(set(circuit.companies)) < length:
        return "has a company twice"
    if type(circuit.amount) is not int:
        return "has an amount that is not a whole number of minor units"
    if circuit.amount < settings.min_amount:
        return "is below the minimum amount"
    if avoided and standard_rotation(tuple(circuit.companies)) in avoided:
        return "was to be avoided"
    return None

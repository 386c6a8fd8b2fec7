"""What a plan is asked to do."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from netting_engine.errors import InvalidSettingError
from netting_engine.graph import MAX_TOTAL_DEBT

MIN_LENGTH = 2
MAX_LENGTH = 12
OBJECTIVES = ("amount", "balanced", "likely")


@dataclass(frozen=True)
class PlanSettings:
    """The settings of one plan, validated on construction. docs/engine.md describes each."""

    max_length: int = 8
    min_amount: int = 1
    objective: str = "amount"
    gap: float = 0.005
    time_limit: float | None = None
    scc: str = "scipy"
    finder: str = "priced"
    optimizer: str = "optimal"
    balance: float = 0.2
    acceptance: float = 0.9
    avoid_circuits: frozenset[tuple[str, ...]] = frozenset()
    avoid_pairs: frozenset[tuple[str, str]] = frozenset()

    def __post_init__(self) -> None:
        _require(
            _is_whole(self.max_length) and MIN_LENGTH <= self.max_length <= MAX_LENGTH,
            f"The length limit must be a whole number from {MIN_LENGTH} to {MAX_LENGTH}.",
        )
        _require(
            _is_whole(self.min_amount) and 1 <= self.min_amount <= MAX_TOTAL_DEBT,
            f"The minimum amount must be from 1 to {MAX_TOTAL_DEBT:,} whole minor units.",
        )
        _require(self.objective in OBJECTIVES, f"The objective must be one of: {', '.join(OBJECTIVES)}.")
        _require(_is_number(self.gap) and 0 <= self.gap < 1, "The gap must be at least 0 and below 1.")
        _require(
            self.time_limit is None or (_is_number(self.time_limit) and self.time_limit > 0),
            "The time limit must be a number of seconds above 0.",
        )
        _require(_is_number(self.balance) and 0 <= self.balance <= 1, "The balance must be from 0 to 1.")
        _require(
            _is_number(self.acceptance) and 0 < self.acceptance <= 1,
            "The probability of acceptance must be above 0 and at most 1.",
        )
        _require(
            all(isinstance(name, str) and name for name in (self.scc, self.finder, self.optimizer)),
            "Each backend must be given by its name.",
        )
        _require(
            _are_label_tuples(self.avoid_circuits) and all(len(ring) >= 2 for ring in self.avoid_circuits),
            "Each circuit to avoid must be a tuple of two or more companies.",
        )
        _require(
            _are_label_tuples(self.avoid_pairs) and all(len(pair) == 2 for pair in self.avoid_pairs),
            "Each pair to avoid must be a tuple of a debtor and a creditor.",
        )


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InvalidSettingError(message)


def _is_whole(value: object) -> bool:
    return isinstance(value, int) and not isinstance(value, bool)


def _is_number(value: object) -> bool:
    return _is_whole(value) or (isinstance(value, float) and math.isfinite(value))


def _are_label_tuples(groups: object) -> bool:
    return isinstance(groups, Collection) and all(
        isinstance(group, tuple) and all(isinstance(label, str) for label in group) for group in groups
    )

import math

import pytest

from netting_engine import NettingError, PlanSettings

BAD_VALUES = {
    "max_length": ("length limit", [1, 13, 4.0, True]),
    "min_amount": ("minimum amount", [0, 0.5, 10**19]),
    "objective": ("objective", ["most", None]),
    "gap": ("gap", [-0.1, 1, math.nan, "0.1"]),
    "time_limit": ("time limit", [0, -1, math.nan, math.inf]),
    "balance": ("balance", [-1, 2, math.nan]),
    "acceptance": ("acceptance", [0, 1.1, math.nan]),
    "finder": ("backend", ["", None]),
    "avoid_circuits": ("circuit to avoid", [{("A",)}, {"AB"}, None]),
    "avoid_pairs": ("pair to avoid", [{("A", "B", "C")}, {(1, 2)}]),
}


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [(name, value, words) for name, (words, values) in BAD_VALUES.items() for value in values],
)
def test_a_bad_value_is_refused_in_words_that_say_which(name, value, words):
    with pytest.raises(NettingError, match=words):
        PlanSettings(**{name: value})

"""The geometry of charts. templates/admin/parts/chart.html and shares.html draw them as SVG."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from django.utils.formats import number_format
from django.utils.translation import gettext as _

WIDTH, HEIGHT = 560, 220
_LEFT, _TOP, _BELOW = 64, 12, 26
_WIDEST_BAR = 64
_LETTER_WIDTH = 7
_NARROWEST_PLOT = 260


class Bar(NamedTuple):
    x: int
    y: int
    width: int
    height: int
    middle: int
    label: str
    labelled: bool  # False where labels would run into each other
    value: str


class Place(NamedTuple):
    """Where a bar stands, in percent of the plot's width. The plot then stretches, and its letters do not."""

    bar: Bar
    slot_left: float
    slot_width: float
    left: float
    width: float
    middle: float
    is_spare: bool  # its label gives way on a narrow screen


class Part(NamedTuple):
    """A part of a whole, as a stretch of one bar."""

    label: str
    value: int
    kind: str  # chooses the colour
    left: float = 0  # in percent
    width: float = 0


class Chart(NamedTuple):
    title: str
    bars: list[Bar]
    ticks: list[tuple[int, str]]  # height and label of each grid line
    width: int = WIDTH
    height: int = HEIGHT
    left: int = _LEFT
    base: int = HEIGHT - _BELOW

    @property
    def places(self) -> list[Place]:
        percent, slot = 100 / (self.width - self.left), 100 / max(len(self.bars), 1)
        labelled = [bar for bar in self.bars if bar.labelled]
        is_crowded = sum(len(bar.label) + 1 for bar in labelled) * _LETTER_WIDTH > _NARROWEST_PLOT
        spare = labelled[-2::-2] if is_crowded else []
        return [
            Place(
                bar=bar,
                slot_left=round(at * slot, 2),
                slot_width=round(slot, 2),
                left=round((bar.x - self.left) * percent, 2),
                width=round(bar.width * percent, 2),
                middle=round((bar.middle - self.left) * percent, 2),
                is_spare=bar in spare,
            )
            for at, bar in enumerate(self.bars)
        ]


def shares(*parts: Part) -> list[Part]:
    """Those that are not empty, laid end to end.

    >>> [(part.left, part.width) for part in shares(Part("a", 1, ""), Part("b", 0, ""), Part("c", 3, ""))]
    [(0.0, 25.0), (25.0, 75.0)]
    """
    present = [part for part in parts if part.value]
    whole, before = (
        sum(part.value for part in present),
        accumulate((part.value for part in present), initial=0),
    )
    return [
        part._replace(left=round(100 * start / whole, 2), width=round(100 * part.value / whole, 2))
        for part, start in zip(present, before, strict=False)
    ]


def column_chart(
    title: str, values: Sequence[tuple[str, float, str]], *, whole: bool = False, height: int = HEIGHT
) -> Chart:
    """From (label, value, value in words). With `whole`, the axis has no fractions."""
    base = height - _BELOW
    highest = max((value for _label, value, _words in values), default=0) or 1
    step = max(_round_step(highest / 4), 1 if whole else 0)
    lines = math.ceil(highest / step)
    scale = (base - _TOP) / (lines * step)
    slot = (WIDTH - _LEFT) / max(len(values), 1)
    width = max(round(min(slot * 0.7, _WIDEST_BAR)), 1)
    longest = max((len(label) for label, _value, _words in values), default=1)
    every = math.ceil((longest + 1) * _LETTER_WIDTH / slot) or 1
    bars = []
    for index, (label, value, words) in enumerate(values):
        middle, tall = round(_LEFT + slot * (index + 0.5)), math.ceil(value * scale)
        bars.append(
            Bar(
                x=middle - width // 2,
                y=base - tall,
                width=width,
                height=tall,
                middle=middle,
                label=label,
                labelled=index % every == 0,
                value=words,
            )
        )
    ticks = [(round(base - line * step * scale), _short(line * step)) for line in range(lines + 1)]
    return Chart(title, bars, ticks, height=height, base=base)


def _round_step(least: float) -> float:
    """
    >>> _round_step(3), _round_step(130)
    (5, 200)
    """
    power = 10 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _short(value: float) -> str:
    units = ((10**9, _("%(number)s bn")), (10**6, _("%(number)s m")), (10**3, _("%(number)s k")))
    size, pattern = next((unit for unit in units if value >= unit[0]), (1, "%(number)s"))
    return pattern % {"number": number_format(Decimal(f"{value / size:.6g}"))}

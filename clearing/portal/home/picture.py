"""A company's position as a drawing: its claims flow in from the left, and its debts out to the right.

Each band is as thick as its amount, and has a stripe for the part that open circuits would set off.
"""

from heapq import nlargest
from typing import NamedTuple

from django.utils.translation import ngettext

from clearing.debts.pair_totals import PairTotal
from clearing.portal.home.facts import partners_by_id
from invoices.money import localised

_ROWS = 5  # on each side. With more partners than that, the last row sums the rest.
# The drawing is stretched to the lists beside it, so these are only proportions.
_ROW_HEIGHT, _THICKEST, _THINNEST = 100, 80, 2
_LEFT, _CENTRE, _RIGHT = 0, 100, 200


class Flow(NamedTuple):
    name: str
    tax_id: str  # empty for the row of all the others
    open: str
    reserved: str  # empty if nothing is
    band: str  # SVG paths
    stripe: str


class Side(NamedTuple):
    open: str
    after: str  # if all open circuits settle; empty if there are none
    flows: list[Flow]


class Picture(NamedTuple):
    currency: str
    height: int
    customers: Side
    suppliers: Side


class _Row(NamedTuple):
    name: str
    tax_id: str
    open: int
    reserved: int


def draw_position(pairs: list[PairTotal]) -> list[Picture]:
    """One for each currency in which anything is open."""
    pictures = []
    for currency in sorted({pair.currency for pair in pairs if pair.open}):
        own = [pair for pair in pairs if pair.open and pair.currency == currency]
        customers = _rows([pair for pair in own if not pair.payable])
        suppliers = _rows([pair for pair in own if pair.payable])
        height = _ROW_HEIGHT * max(len(customers), len(suppliers))
        scale = _THICKEST / max(row.open for row in customers + suppliers)
        pictures.append(
            Picture(
                currency=currency,
                height=height,
                customers=_side(customers, _LEFT, height, scale, currency),
                suppliers=_side(suppliers, _RIGHT, height, scale, currency),
            )
        )
    return pictures


def _rows(pairs: list[PairTotal]) -> list[_Row]:
    largest = nlargest(_ROWS if len(pairs) <= _ROWS else _ROWS - 1, pairs, key=lambda pair: pair.open)
    named = partners_by_id(pair.partner for pair in largest) if largest else {}
    rows = [
        _Row(name=str(named[p.partner]), tax_id=named[p.partner].tax_id, open=p.open, reserved=p.reserved)
        for p in largest
    ]
    if others := len(pairs) - len(largest):
        rest = _Row(
            name=ngettext("%(count)s other partner", "%(count)s other partners", others) % {"count": others},
            tax_id="",
            open=sum(pair.open for pair in pairs) - sum(row.open for row in rows),
            reserved=sum(pair.reserved for pair in pairs) - sum(row.reserved for row in rows),
        )
        rows.append(rest)
    return rows


def _side(rows: list[_Row], edge: int, height: int, scale: float, currency: str) -> Side:
    widths = [max(row.open * scale, _THINNEST) for row in rows]
    first_middle = (height - _ROW_HEIGHT * (len(rows) - 1)) / 2
    flows, inner = [], (height - sum(widths)) / 2
    for place, (row, width) in enumerate(zip(rows, widths, strict=True)):
        outer = first_middle + _ROW_HEIGHT * place - width / 2
        flow = Flow(
            name=row.name,
            tax_id=row.tax_id,
            open=localised(row.open),
            reserved=localised(row.reserved) if row.reserved else "",
            band=_band(edge, outer, inner, width),
            stripe=_band(edge, outer, inner, width * row.reserved / row.open) if row.reserved else "",
        )
        flows.append(flow)
        inner += width
    total, reserved = sum(row.open for row in rows), sum(row.reserved for row in rows)
    after = localised(total - reserved, currency) if reserved else ""
    return Side(open=localised(total, currency), after=after, flows=flows)


def _band(edge: int, outer: float, inner: float, width: float) -> str:
    """From the edge to the centre. `outer` and `inner` are the heights of its top at those two ends."""
    bend = (edge + _CENTRE) // 2
    low_outer, low_inner = outer + width, inner + width
    return (
        f"M{edge} {outer:.1f}C{bend} {outer:.1f} {bend} {inner:.1f} {_CENTRE} {inner:.1f}"
        f"V{low_inner:.1f}C{bend} {low_inner:.1f} {bend} {low_outer:.1f} {edge} {low_outer:.1f}Z"
    )

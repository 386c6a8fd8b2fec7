"""A finished map: an outline of what is drawn, and a row for every company, so that any can be found."""

import io
import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypedDict

import numpy as np
from numpy.typing import NDArray

from clearing.maps.layout import MOST_DISCS, MOST_SHOWN, Disc, Layout, lay_out
from clearing.maps.network import Component, Network
from netting_engine import Circuit, DebtGraph

MOST_DEBTS = 900
_MOST_DOTS = 3000
_MARGIN = 24
_COMPANY = np.dtype(
    [
        *((name, "f4") for name in ("x", "y")),
        *((name, "i8") for name in ("owes", "owed", "relieved")),
        *((name, "i4") for name in ("component_before", "component_after")),
    ]
)


class DiscOutline(TypedDict):
    """A `Disc`, with the number and the sums of its grouped companies."""

    component: int
    x: float
    y: float
    inner: float
    outer: float
    grouped: int
    owes: int
    owed: int
    relieved: int


class DebtOutline(TypedDict):
    debtor: int
    creditor: int
    amount: int
    set_off: int


class State(TypedDict):
    """Before or after."""

    debt: int
    debts: int
    component_count: int
    in_components: int  # companies
    debt_in_components: int
    components: list[Component]  # the largest


class Outline(TypedDict):
    """Companies are given by their rows."""

    box: list[float]  # left, top, right, bottom
    scale: float
    circuits: int
    states: list[State]
    shown: list[int]
    dots: list[int]  # the largest of the grouped
    discs: list[DiscOutline]
    debts: list[DebtOutline]  # the largest


@dataclass(frozen=True)
class DebtMap:
    outline: Outline
    labels: NDArray[np.bytes_]  # sorted, in UTF-8
    companies: NDArray[Any]  # a _COMPANY for each label

    @classmethod
    def draw(cls, graph: DebtGraph, circuits: Sequence[Circuit], most_shown: int = MOST_SHOWN) -> Self:
        network = Network.of(graph, circuits)
        layout = lay_out(network, most_shown)
        rows = np.empty(network.graph.company_count, _COMPANY)
        rows["x"], rows["y"] = layout.places.real, layout.places.imag
        rows["owes"], rows["owed"], rows["relieved"] = network.owes, network.owed, network.relieved
        rows["component_before"], rows["component_after"] = network.before.number_of, network.after.number_of
        labels = np.array([label.encode() for label in network.graph.labels], np.bytes_)
        return cls(_outline(network, layout, len(circuits)), labels, rows)

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        stream = io.BytesIO(zlib.decompress(packed))
        return cls(json.loads(stream.readline()), np.load(stream), np.load(stream))

    def pack(self) -> bytes:
        stream = io.BytesIO()
        stream.write(json.dumps(self.outline).encode() + b"\n")
        np.save(stream, self.labels)
        np.save(stream, self.companies)
        return zlib.compress(stream.getvalue(), 1)

    def label(self, row: int) -> str:
        return self.labels[row].decode()

    def rows_of(self, labels: Iterable[str]) -> list[int]:
        """Of those that are on the map, the largest first."""
        wanted = np.array([label.encode() for label in set(labels)], np.bytes_)
        rows = np.searchsorted(self.labels, wanted)
        within = rows < len(self.labels)
        rows = np.sort(rows[within][self.labels[rows[within]] == wanted[within]])
        money = self.companies["owes"][rows] + self.companies["owed"][rows]
        return rows[np.argsort(-money, kind="stable")].tolist()


def _outline(network: Network, layout: Layout, circuits: int) -> Outline:
    graph = network.graph
    centres = np.array([0, *layout.places[layout.shown], *(disc.centre for disc in layout.discs)], complex)
    reach = np.array([0, *layout.radii[layout.shown], *(disc.outer for disc in layout.discs)]) + _MARGIN
    by_size = np.argsort(-network.money, kind="stable")
    return Outline(
        box=[
            *(float((along - reach).min()) for along in (centres.real, centres.imag)),
            *(float((along + reach).max()) for along in (centres.real, centres.imag)),
        ],
        scale=float(layout.scale),
        circuits=circuits,
        states=[
            State(
                debt=int(amounts.sum()),
                debts=int(np.count_nonzero(amounts)),
                component_count=len(components.listed),
                in_components=sum(each["companies"] for each in components.listed),
                debt_in_components=sum(each["debt"] for each in components.listed),
                components=components.listed[:MOST_DISCS],
            )
            for amounts, components in (
                (graph.amounts, network.before),
                (graph.amounts - network.set_off, network.after),
            )
        ],
        shown=layout.shown.tolist(),
        dots=by_size[~np.isin(by_size, layout.shown)][:_MOST_DOTS].tolist(),
        discs=[_disc_outline(network, disc) for disc in layout.discs],
        debts=[
            DebtOutline(
                debtor=int(graph.debtors[edge]),
                creditor=int(graph.creditors[edge]),
                amount=int(graph.amounts[edge]),
                set_off=int(network.set_off[edge]),
            )
            for edge in np.argsort(-graph.amounts, kind="stable")[:MOST_DEBTS]
        ],
    )


def _disc_outline(network: Network, disc: Disc) -> DiscOutline:
    return DiscOutline(
        component=disc.component,
        x=round(disc.centre.real, 1),
        y=round(disc.centre.imag, 1),
        inner=round(disc.inner, 1),
        outer=round(float(disc.outer), 1),
        grouped=len(disc.grouped),
        owes=int(network.owes[disc.grouped].sum()),
        owed=int(network.owed[disc.grouped].sum()),
        relieved=int(network.relieved[disc.grouped].sum()),
    )

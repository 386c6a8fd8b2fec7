"""Where every company stands on the map. The same network always gets the same places.

The largest companies are circles, whose area is their money. Each large component is a disc of its
circles, in which partners stand close; its other members form a belt around them, whose area is their
money too. The remaining companies make two groups: those of smaller components, and those of none.
Points are complex numbers.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.maps.network import NO_COMPONENT, Network
from netting_engine.arrays import Indices

Points = NDArray[np.complex128]
Lengths = NDArray[np.float64]

MOST_SHOWN = 200
MOST_DISCS = 24
SMALLER_COMPONENTS = -1  # stands for all that have no disc, as NO_COMPONENT stands for none
SMALLEST_RADIUS = 3.0

_SHOWN_PER_DISC = 8  # however small they are
_LEAST_SHARE = 0.002  # of the largest component's debt. For less, any disc would look too large.
_RADIUS_OF_ALL_SHOWN = 200  # if they were one circle
_GAP, _DISC_GAP, _THINNEST_BELT = 13.0, 22.0, 6.0
_DENSITY = 0.55  # of circles and their gaps in a disc
_FEW = 15
_SPOTS = 6000
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


class Disc(NamedTuple):
    """Its circles lie within `inner`. From there to `outer` is the belt of its `grouped` companies."""

    component: int
    centre: complex
    inner: float
    outer: float
    grouped: Indices


@dataclass(frozen=True)
class Layout:
    scale: float  # a radius is this times the root of an amount
    places: Points  # per company
    shown: Indices  # largest first
    discs: list[Disc]
    radii: Lengths  # per company


def lay_out(network: Network, most_shown: int = MOST_SHOWN) -> Layout:
    money, component = network.money.astype(float), network.before.number_of
    debts = [each["debt"] for each in network.before.listed[:MOST_DISCS]]
    numbers = [number for number, debt in enumerate(debts, start=1) if debt >= _LEAST_SHARE * debts[0]]
    home = np.where(component > len(numbers), SMALLER_COMPONENTS, component)
    by_size = np.argsort(-money, kind="stable")
    is_shown = np.zeros(len(money), bool)
    is_shown[by_size[:most_shown]] = True
    for number in numbers:
        is_shown[by_size[home[by_size] == number][:_SHOWN_PER_DISC]] = True
    shown = by_size[is_shown[by_size]]
    scale = _RADIUS_OF_ALL_SHOWN / max(money[shown].sum(), 1) ** 0.5
    radii = np.maximum(scale * money**0.5, SMALLEST_RADIUS)

    places, discs = np.zeros(len(money), complex), []
    for number in (*numbers, SMALLER_COMPONENTS, NO_COMPONENT):
        grouped, inner = by_size[(home[by_size] == number) & ~is_shown[by_size]], 0.0
        if number in numbers:
            members = shown[home[shown] == number]
            places[members] = _arrange(network, members, radii[members])
            inner = float((abs(places[members]) + radii[members]).max()) + _GAP
        outer = (inner**2 + scale**2 * money[grouped].sum()) ** 0.5
        if len(grouped):
            outer = max(outer, inner + _THINNEST_BELT)
        if outer:
            discs.append(Disc(component=number, centre=0, inner=inner, outer=outer, grouped=grouped))

    partner = _largest_shown_partner(network, is_shown)
    outside = shown[home[shown] <= NO_COMPONENT]
    sizes = np.array([disc.outer + _DISC_GAP for disc in discs])
    ground = _Ground(np.concatenate([sizes, radii[outside] + _GAP]))
    for at, disc in enumerate(discs):
        # The first stands in the middle. The others go to its corners in turn, to fill a square.
        corner = np.exp(1j * (np.pi * (at - 1.5) / 2 + 0.45 * (at // 5) * (-1) ** at))
        discs[at] = disc._replace(centre=ground.put(sizes[at], corner * sizes[0] if at else 0))
        if disc.inner:
            places[shown[home[shown] == disc.component]] += discs[at].centre
    for turn, company in enumerate(outside):
        known = partner[company] >= 0 and places[partner[company]]
        target = known or np.exp(1j * _GOLDEN_ANGLE * turn) * _RADIUS_OF_ALL_SHOWN
        places[company] = ground.put(radii[company] + _GAP, target)
    for disc in discs:
        places[disc.grouped] = _scatter(disc, places, partner[disc.grouped])
    return Layout(scale=scale, places=places, shown=shown, discs=discs, radii=radii)


class _Ground:
    """Evenly spread spots, with room for circles of these radii, and how much is free around each."""

    def __init__(self, radii: Lengths) -> None:
        turns = np.arange(_SPOTS)
        reach = 1.8 * (radii**2).sum() ** 0.5 + radii.max(initial=0)
        self._spots = reach * (turns / _SPOTS) ** 0.5 * np.exp(1j * _GOLDEN_ANGLE * turns)
        self._room = np.full(_SPOTS, np.inf)

    def put(self, radius: float, target: complex) -> complex:
        """The centre of a new circle, as near to the target as the earlier ones allow."""
        free = np.flatnonzero(self._room >= min(radius, self._room.max()))
        spot = self._spots[free[abs(self._spots[free] - target).argmin()]]
        self._room = np.minimum(self._room, abs(self._spots - spot) - radius)
        return complex(spot)


def _arrange(network: Network, members: Indices, radii: Lengths) -> Points:
    """Around zero, without overlaps. Debts pull their two ends together (Fruchterman and Reingold)."""
    import networkx

    graph, springs = network.graph, networkx.Graph()
    springs.add_nodes_from(members.tolist())
    among = np.isin(graph.debtors, members) & np.isin(graph.creditors, members)
    pulls = (graph.amounts[among] / graph.amounts[among].max(initial=1)) ** 0.3
    ends = graph.debtors[among].tolist(), graph.creditors[among].tolist()
    springs.add_weighted_edges_from(zip(*ends, pulls.tolist(), strict=True))
    targets = np.array([complex(*point) for point in networkx.spring_layout(springs, seed=1).values()])

    padded = radii + _GAP
    if len(members) <= _FEW:
        targets *= (padded**2).sum() ** 0.5
    else:
        # Springs leave a knot with a few strays. Keep each direction, and fill the disc evenly.
        outwards = np.argsort(abs(targets), kind="stable")
        distances = (np.cumsum(padded[outwards] ** 2) / _DENSITY) ** 0.5
        targets[outwards] = distances * np.exp(1j * np.angle(targets[outwards]))
    ground = _Ground(padded)
    return np.array([ground.put(radius, target) for radius, target in zip(padded, targets, strict=True)])


def _largest_shown_partner(network: Network, is_shown: NDArray[np.bool_]) -> Indices:
    """Per company, or -1 if it has none."""
    graph = network.graph
    own, other = np.concatenate([[graph.debtors, graph.creditors], [graph.creditors, graph.debtors]], axis=1)
    falling = np.argsort(-np.tile(graph.amounts, 2), kind="stable")
    falling = falling[is_shown[other[falling]]]
    companies, first = np.unique(own[falling], return_index=True)
    partner = np.full(graph.company_count, -1)
    partner[companies] = other[falling[first]]
    return partner


def _scatter(disc: Disc, places: Points, partners: Indices) -> Points:
    """Over the belt, and where a company has a partner among the circles, on that side."""
    chance, size = np.random.default_rng(1), len(partners)
    anywhere = chance.uniform(-np.pi, np.pi, size)
    towards = np.angle(places[partners] - disc.centre) + chance.normal(0, 0.35, size)
    angles = np.where(partners >= 0, towards, anywhere) if disc.inner else anywhere
    distances = chance.uniform(disc.inner**2, disc.outer**2, size) ** 0.5
    return np.asarray(disc.centre + distances * np.exp(1j * angles), np.complex128)

"""A map in the reader's language: the data that its script draws, and the same figures as tables.

In the data, a pair holds a value before and after. Amounts are worded here: the script does no sums.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from clearing.maps.debt_map import DebtMap, DiscOutline, State
from clearing.maps.layout import SMALLER_COMPONENTS, SMALLEST_RADIUS
from clearing.maps.network import NO_COMPONENT
from clearing.reports.tables import count, percent
from invoices.money import localised
from netting_engine import Circuit

Names = Callable[[list[str]], Mapping[str, str]]  # by label. A company without one goes by its label.

_DEBTS_LISTED = 100
_WIDEST_LINE = 11  # in the map's units


class Side(NamedTuple):
    """The figures over the picture before, or after."""

    title: str
    debt: str
    change: str
    note: str
    components: list[tuple[str, str, str]]  # name, companies, debt inside


@dataclass(frozen=True)
class MapContent:
    debt_map: DebtMap
    currency: str
    title: str
    names: Names = lambda _labels: {}

    @cached_property
    def sides(self) -> list[Side]:
        before, after = self.debt_map.outline["states"]
        cleared = before["debt"] - after["debt"]
        change = f"−{localised(cleared)} ({percent(cleared, before['debt'])})" if cleared else ""
        return [self._side(_("Before"), before, ""), self._side(_("After"), after, change)]

    @cached_property
    def shown(self) -> list[dict[str, Any]]:
        return self.companies(self.debt_map.outline["shown"])

    @cached_property
    def groups(self) -> list[dict[str, Any]]:
        return [
            {"name": _group_name(disc), "size": count(disc["grouped"]), **_figures(disc)}
            for disc in self.debt_map.outline["discs"]
            if disc["grouped"]
        ]

    @property
    def largest_debts(self) -> list[tuple[str, ...]]:
        debts, label = self.debt_map.outline["debts"][:_DEBTS_LISTED], self.debt_map.label
        ends = [(label(debt["debtor"]), label(debt["creditor"])) for debt in debts]
        names = self.names([each for pair in ends for each in pair])
        return [
            (
                *(names.get(each) or each for each in pair),
                *map(localised, (debt["amount"], debt["amount"] - debt["set_off"])),
            )
            for pair, debt in zip(ends, debts, strict=True)
        ]

    @property
    def extent(self) -> str:
        """What the picture leaves out."""
        outline = self.debt_map.outline
        numbers = {
            "shown": len(outline["shown"]),
            "companies": len(self.debt_map.labels),
            "drawn": len(outline["debts"]),
            "debts": outline["states"][0]["debts"],
        }
        text = _(
            "Companies with a circle: %(shown)s of %(companies)s. Debts with a line: %(drawn)s of %(debts)s."
        )
        return text % {name: count(number) for name, number in numbers.items()}

    @property
    def picture(self) -> dict[str, Any]:
        outline, rows = self.debt_map.outline, self.debt_map.companies
        largest = max((debt["amount"] for debt in outline["debts"]), default=1)
        return {
            "title": self.title,
            "box": outline["box"],
            "companies": self.shown,
            "dots": [{"at": _place(row), "components": _components(row)} for row in rows[outline["dots"]]],
            "discs": [self._disc(disc) for disc in outline["discs"]],
            "debts": [
                {
                    "from": _place(rows[debt["debtor"]]),
                    "to": _place(rows[debt["creditor"]]),
                    "widths": [
                        round(_WIDEST_LINE * (amount / largest) ** 0.5, 2)
                        for amount in (debt["amount"], debt["amount"] - debt["set_off"])
                    ],
                    "goldWidth": round(_WIDEST_LINE * (debt["set_off"] / largest) ** 0.5, 2),
                }
                for debt in outline["debts"]
            ],
        }

    def companies(self, rows: Iterable[int]) -> list[dict[str, Any]]:
        by_label = {self.debt_map.label(at): self.debt_map.companies[at] for at in rows}
        names = self.names(list(by_label))
        return [
            {
                "id": label,
                "name": names.get(label) or label,
                "at": _place(row),
                "radii": self._radii(row),
                "components": _components(row),
                **_figures(row),
            }
            for label, row in by_label.items()
        ]

    def circuit(self, circuit: Circuit, name: str, address: str = "") -> dict[str, Any]:
        amount = localised(circuit.amount, self.currency)
        return {"name": name, "amount": amount, "members": circuit.companies, "address": address}

    def _side(self, title: str, state: State, change: str) -> Side:
        listed = [
            (str(number), count(each["companies"]), localised(each["debt"]))
            for number, each in enumerate(state["components"], start=1)
        ]
        note = _("Components: %(components)s. Companies in them: %(companies)s. Debt in them: %(debt)s.") % {
            "components": count(state["component_count"]),
            "companies": count(state["in_components"]),
            "debt": localised(state["debt_in_components"]),
        }
        debt = localised(state["debt"], self.currency)
        return Side(title=title, debt=debt, change=change, note=note, components=listed)

    def _radii(self, row: Any) -> list[float]:
        money = int(row["owes"]) + int(row["owed"])
        return [
            round(max(self.debt_map.outline["scale"] * amount**0.5, SMALLEST_RADIUS), 1) if amount else 0
            for amount in (money, money - 2 * int(row["relieved"]))
        ]

    def _disc(self, disc: DiscOutline) -> dict[str, Any]:
        left = 1 - 2 * disc["relieved"] / max(disc["owes"] + disc["owed"], 1)
        after = (disc["inner"] ** 2 + left * (disc["outer"] ** 2 - disc["inner"] ** 2)) ** 0.5
        return {
            "component": disc["component"],
            "at": [disc["x"], disc["y"]],
            "inner": disc["inner"],
            "radii": [disc["outer"], round(after, 1)],
            "grouped": f"+{count(disc['grouped'])}" if disc["grouped"] else "",
            "name": _group_name(disc),
        }


def _group_name(disc: DiscOutline) -> str:
    if disc["component"] == NO_COMPONENT:
        return _("Other companies, in no component")
    if disc["component"] == SMALLER_COMPONENTS:
        return _("Other companies, in smaller components")
    return _("Other companies of component %(number)s") % {"number": disc["component"]}


def _figures(sums: Any) -> dict[str, list[str]]:
    """Of a company or a group."""
    relieved = int(sums["relieved"])
    return {
        side: [localised(int(sums[side])), localised(int(sums[side]) - relieved)] for side in ("owes", "owed")
    }


def _place(row: Any) -> list[float]:
    return [round(float(row["x"]), 1), round(float(row["y"]), 1)]


def _components(row: Any) -> list[int]:
    return [int(row["component_before"]), int(row["component_after"])]

"""Plans as one HTML file that needs no server and no network, and their circuits as a table."""

import base64
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from typing import Any

from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from clearing.maps.content import MapContent
from clearing.maps.debt_map import DebtMap
from clearing.reports.tables import count, percent
from invoices.money import localised, to_decimal
from netting_engine import DebtGraph, Plan, PlanSettings
from netting_engine.graph import legs

_STYLES, _SCRIPTS = ("report.css", "map.css"), ("panel.js", "picture.js", "finder.js", "map.js")
_CIRCUITS_LISTED = 100


def html_report(
    sources: Sequence[str], settings: PlanSettings, graphs: Mapping[str, DebtGraph], plans: Mapping[str, Plan]
) -> str:
    """`sources` names the files that were read. `graphs` and `plans` are by currency."""
    style, script = _joined(_STYLES), _joined(_SCRIPTS)
    title = ", ".join(sources)
    context = {
        "title": title,
        "max_length": settings.max_length,
        "sections": [_section(title, currency, graphs[currency], plan) for currency, plan in plans.items()],
        "style": style,
        "script": script,
        "policy": f"default-src 'none'; img-src data:; style-src {_hash(style)}; script-src {_hash(script)}",
    }
    return render_to_string("clearing/map/report.html", context)


def circuit_table(plans: Mapping[str, Plan]) -> Iterator[Sequence[Any]]:
    """A row for each debt of each circuit, so that the amounts add up to what is cleared."""
    yield ["currency", "circuit", "position", "debtor", "creditor", "amount"]
    for currency, plan in plans.items():
        for number, circuit in enumerate(plan.circuits, start=1):
            for position, pair in enumerate(legs(circuit.companies), start=1):
                yield [currency, number, position, *pair, to_decimal(circuit.amount)]


def _section(title: str, currency: str, graph: DebtGraph, plan: Plan) -> dict[str, Any]:
    debt_map = DebtMap.draw(graph, plan.circuits)
    content = MapContent(debt_map, currency, title)
    circuits = [
        content.circuit(circuit, _("Circuit %(number)s") % {"number": number})
        for number, circuit in enumerate(plan.circuits, start=1)
    ]
    return {
        "map": content,
        "everything": {"companies": content.companies(debt_map.rows_of(graph.labels)), "circuits": circuits},
        "debt": localised(plan.total_debt, currency),
        "cleared": localised(plan.cleared, currency),
        "share": percent(plan.cleared, plan.total_debt),
        "bound": localised(plan.upper_bound, currency),
        "circuit_count": count(len(circuits)),
        "largest": circuits[:_CIRCUITS_LISTED],
        "timed_out": plan.timed_out,
    }


def _joined(names: Sequence[str]) -> str:
    folder = files("clearing") / "static" / "clearing" / "map"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


def _hash(source: str) -> str:
    """Lets the page's policy allow this very text and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"

"""Sums over any set of circuits in one currency."""

from typing import Any

from django.db.models import Count, F, QuerySet, Sum
from django.utils.translation import gettext as _

from clearing.models import Circuit
from clearing.reports.tables import Column, Report

CLEARED = F("amount") * F("length")


def by_length(circuits: QuerySet[Circuit]) -> list[Any]:
    """The length, the number of such circuits and what they clear."""
    return list(
        circuits.values_list("length").annotate(count=Count("pk"), total=Sum(CLEARED)).order_by("length")
    )


def length_report(circuits: QuerySet[Circuit] | list[Any], currency: str, heading: str = "") -> Report:
    """Of these circuits, or from what `by_length` has said of them."""
    rows = list(map(tuple, circuits)) if isinstance(circuits, list) else by_length(circuits)
    columns = [Column(_("Members"), "text"), Column(_("Circuits")), Column(heading or _("Cleared"), "money")]
    return Report(title=_("Circuits by length"), currency=currency, columns=columns, rows=rows, drawn=[1])


def totals(circuits: QuerySet[Circuit]) -> list[tuple[str, int, int]]:
    """The currency, the number of circuits and what they clear."""
    sums = circuits.order_by("currency").values_list("currency")
    return list(sums.annotate(count=Count("pk"), total=Sum(CLEARED)))


def circuit_totals() -> dict[str, Any]:
    """What each round has settled, the currencies of all that was proposed, and the years of each."""
    settled = Circuit.objects.filter(state=Circuit.State.SETTLED)
    days = settled.values_list("currency", "settled_on").distinct()
    proposed = Circuit.objects.exclude(proposed_at=None)
    return {
        "rounds": list(
            settled.values_list("round", "currency").annotate(total=Sum(CLEARED)).order_by("currency")
        ),
        "currencies": sorted(proposed.values_list("currency", flat=True).distinct()),
        "years": sorted({(currency, day.year) for currency, day in days if day}, reverse=True),
    }

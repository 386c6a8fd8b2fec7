"""The sums on a round's pages, in one currency."""

from dataclasses import asdict
from typing import Any

from django.db.models import Count, Q

from clearing.models import Circuit, Plan, Replacements, Round
from clearing.reports.circuits import CLEARED, by_length
from clearing.reports.outcome import outcome_of, settled_sizes
from clearing.reports.rounds import answers_by_company, holding_up, states

MEMBER_COLUMNS = ("debtor", "circuits", "accepted", "refused", "waiting", "held")
_ROWS_SHOWN = 10


def round_figures(round_id: int, currency: str, is_published: bool) -> dict[str, Any]:
    """Before publishing they describe the plan. Afterwards lengths and sizes count what has settled."""
    plan = Plan.objects.get(round=round_id, currency=currency)
    round_ = plan.round
    circuits = round_.circuits.filter(currency=currency)
    if is_published:
        circuits = circuits.filter(state=Circuit.State.SETTLED)
    figures = {
        "lengths": by_length(circuits),
        "largest": list(circuits.order_by(CLEARED.desc(), "pk").values_list("pk", flat=True)[:_ROWS_SHOWN]),
    }
    if not is_published:
        return figures | {"sizes": plan.sizes}
    return figures | {
        "sizes": settled_sizes(plan),
        "outcome": asdict(outcome_of(plan)),
        "offers": round_.offers.aggregate(
            made=Count("pk"),
            answered=Count("answered_at"),
            replacing=Count("pk", filter=~Q(replacements=Replacements.NONE)),
        ),
        # A label is in the reader's language, so it is not stored.
        "states": [row | {"label": None} for row in states(round_, currency)],
        "holding_up": list(holding_up(round_, currency)[:_ROWS_SHOWN]),
    }


def member_figures(round_id: int, currency: str) -> list[Any]:
    """MEMBER_COLUMNS for every member, first those that hold up the most."""
    return list(answers_by_company(Round(pk=round_id), currency).values_list(*MEMBER_COLUMNS))

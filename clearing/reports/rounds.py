"""How the answers to a published round stand."""

from typing import Any

from django.db.models import Count, F, Q, QuerySet, Sum

from clearing.models import Circuit, Leg, Round
from clearing.reports.circuits import CLEARED


def states(round_: Round, currency: str) -> list[dict[str, Any]]:
    """The round's circuits by state, in the order of their life."""
    sums = round_.circuits.filter(currency=currency).values("state")
    found = {
        row["state"]: row
        for row in sums.annotate(
            circuits=Count("pk"), total=Sum(CLEARED), seats=Sum("length"), accepted=Sum("accepted_count")
        )
    }
    return [{**found[state], "label": label} for state, label in Circuit.State.choices if state in found]


def holding_up(round_: Round, currency: str) -> QuerySet[Any]:
    """Per company, the circuits that wait for its answer and all that they would clear, most first."""
    waiting = Leg.objects.pending().filter(circuit__round=round_, circuit__currency=currency)
    return (
        waiting.values("debtor")
        .annotate(waiting=Count("pk"), held=Sum(F("circuit__amount") * F("circuit__length")))
        .order_by("-held", "debtor")
    )


def answers_by_company(round_: Round, currency: str) -> QuerySet[Any]:
    """Like `holding_up`, for every member and with the answers that it has given."""
    waiting = Q(answer=Leg.Answer.PENDING, circuit__state=Circuit.State.PROPOSED)
    legs = Leg.objects.filter(
        circuit__round=round_, circuit__currency=currency, circuit__proposed_at__isnull=False
    )
    return (
        legs.values("debtor")
        .annotate(
            circuits=Count("pk"),
            accepted=Count("pk", filter=Q(answer=Leg.Answer.ACCEPTED)),
            refused=Count("pk", filter=Q(answer=Leg.Answer.REFUSED)),
            waiting=Count("pk", filter=waiting),
            held=Sum(F("circuit__amount") * F("circuit__length"), filter=waiting, default=0),
        )
        .order_by("-held", "debtor")
    )

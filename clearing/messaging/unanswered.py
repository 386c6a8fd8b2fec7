"""What companies have still to answer. It is read afresh, so nobody is asked for what has been given."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from django.db.models import Count, Min
from django.utils import timezone

from clearing.models import Leg
from companies.bulk import chunks


class Unanswered(NamedTuple):
    circuits: int
    first_deadline: datetime


def unanswered(company_ids: Iterable[int]) -> dict[int, Unanswered]:
    """Without the companies for which nothing waits."""
    pending = Leg.objects.pending().filter(circuit__deadline__gte=timezone.now())
    found = {}
    for chunk in chunks(set(company_ids)):
        grouped = pending.filter(debtor__in=chunk).values_list("debtor")
        for company, circuits, deadline in grouped.annotate(Count("pk"), Min("circuit__deadline")):
            found[company] = Unanswered(circuits, deadline)
    return found

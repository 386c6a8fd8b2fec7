"""The sums behind the reports, for one currency and one year or all."""

from collections.abc import Callable
from datetime import date, datetime
from functools import reduce
from operator import or_
from typing import Any

from django.db.models import Count, Q, Sum
from django.utils import timezone

from clearing.models import Circuit, Leg
from clearing.reports.circuits import CLEARED, by_length
from clearing.reports.sizes import by_size
from invoices.models import Invoice, LedgerEntry

State = Circuit.State
Rows = list[Any]


def _days(currency: str, _year: int | None) -> Rows:
    """The day, its circuits and what they cleared. Of all years, since one report sets them side by side."""
    days = Circuit.objects.filter(**_settled(currency, None)).values_list("settled_on")
    sums = days.annotate(circuits=Count("pk"), total=Sum(CLEARED))
    return [(day.isoformat(), circuits, total) for day, circuits, total in sums]


def _lengths(currency: str, year: int | None) -> Rows:
    return by_length(Circuit.objects.filter(**_settled(currency, year)))


def _answers(currency: str, year: int | None) -> Rows:
    """The length, and how many such circuits were accepted by all, refused and left to expire."""
    outcomes = {
        "accepted": Q(state__in=[State.ACCEPTED, *Circuit.BOOKED]),
        "refused": Q(state=State.REFUSED),
        "expired": Q(state=State.EXPIRED),
    }
    decided = Circuit.objects.filter(reduce(or_, outcomes.values()), currency=currency, in_closing_pass=False)
    if year:
        start, end = (timezone.make_aware(datetime(each, 1, 1)) for each in (year, year + 1))
        decided = decided.filter(proposed_at__gte=start, proposed_at__lt=end)
    counts = {name: Count("pk", filter=outcome) for name, outcome in outcomes.items()}
    return list(decided.values_list("length").annotate(**counts).order_by("length"))


def _sizes(currency: str, year: int | None) -> Rows:
    invoices = Invoice.objects.booked().filter(currency=currency)
    if year:
        invoices = invoices.filter(issue_date__lte=date(year, 12, 31))
    owed = dict(invoices.values_list("debtor").annotate(Sum("face")))
    if year:
        # What was paid or set off in earlier years was no debt of this one.
        earlier = LedgerEntry.objects.filter(invoice__in=invoices, date__lt=date(year, 1, 1))
        gone = dict(earlier.values_list("invoice__debtor").annotate(Sum("amount")))
        owed = {pk: total - gone.get(pk, 0) for pk, total in owed.items() if total > gone.get(pk, 0)}
    legs = Leg.objects.filter(
        **{f"circuit__{name}": value for name, value in _settled(currency, year).items()}
    )
    return by_size(owed, dict(legs.values_list("debtor").annotate(Sum("circuit__amount"))))


def _settled(currency: str, year: int | None) -> dict[str, object]:
    period = {"settled_on__year": year} if year else {}
    return {"state": State.SETTLED, "currency": currency, **period}


PARTS: dict[str, Callable[[str, int | None], Rows]] = {
    "days": _days,
    "lengths": _lengths,
    "answers": _answers,
    "sizes": _sizes,
}


def history_figures(currency: str, year: int | None) -> dict[str, Rows]:
    return {name: add_up(currency, year) for name, add_up in PARTS.items()}

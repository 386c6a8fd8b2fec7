"""Debt, settled money and participation: today, and month by month."""

from collections import Counter, defaultdict
from datetime import date
from typing import Any, TypedDict

from django.db.models import Count, Q, Sum
from django.utils import timezone

from clearing.models import Circuit, Leg
from clearing.reports.circuits import CLEARED
from companies.models import Company
from invoices.models import Import, Invoice, LedgerEntry
from invoices.money import DEFAULT_CURRENCY

_MOST_MONTHS, _FEWEST_MONTHS = 12, 6

# By currency and month. A month is a number: see `month_of`.
_Sums = Counter[tuple[str, int]]


class Month(TypedDict):
    first_day: str
    open: int  # at its end
    cleared: int
    companies: int  # those with a set-off in it


class Totals(TypedDict):
    currency: str
    open: int
    confirmed: int
    in_circuits: int
    total: int  # all that was ever cleared
    this_year: int
    taking_part: int  # companies that have ever had a set-off
    months: list[Month]  # up to the present one


class Overview(TypedDict):
    currencies: list[Totals]  # the country's own first
    companies: int
    active_companies: int


def overview_figures() -> Overview:
    now = month_of(timezone.localdate())
    debts, growth, cleared, members = _debts(), _growth(now), _cleared(), _members()

    def totals(currency: str) -> Totals:
        debt, months = debts[currency], list[Month]()
        # Backwards from today's debt, so that only the last year's rows are read.
        owed = debt["open"]
        for month in range(now, now - _MOST_MONTHS, -1):
            months.append(
                Month(
                    first_day=first_day(month).isoformat(),
                    open=max(owed, 0),
                    cleared=cleared[currency, month],
                    companies=len(members[currency].get(month, ())),
                )
            )
            owed -= growth[currency, month]
        while len(months) > _FEWEST_MONTHS and not (months[-1]["open"] or months[-1]["cleared"]):
            months.pop()
        by_month = {month: total for (code, month), total in cleared.items() if code == currency}
        return Totals(
            currency=currency,
            open=debt["open"],
            confirmed=debt["confirmed"],
            in_circuits=debt["in_circuits"],
            total=sum(by_month.values()),
            this_year=sum(total for month, total in by_month.items() if month // 12 == now // 12),
            taking_part=len(set().union(*members[currency].values())),
            months=months[::-1],
        )

    companies = Company.objects.aggregate(
        known=Count("pk"), active=Count("pk", filter=Q(status=Company.Status.ACTIVE))
    )
    return Overview(
        currencies=[totals(currency) for currency in debts],
        companies=companies["known"],
        active_companies=companies["active"],
    )


def month_of(day: date) -> int:
    """
    >>> month_of(date(2026, 1, 31)) - month_of(date(2025, 12, 1))
    1
    """
    return day.year * 12 + day.month - 1


def first_day(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


def _debts() -> dict[str, Any]:
    sums = {
        "open": Sum("open_amount", default=0),
        "confirmed": Sum("open_amount", filter=Q(state=Invoice.State.CONFIRMED), default=0),
        "in_circuits": Sum("reserved", default=0),
    }
    # GROUP BY makes SQLite sort every row, so the main currency is summed in a query without it.
    invoices, own = Invoice.objects.booked(), {"currency": DEFAULT_CURRENCY}
    foreign = invoices.exclude(**own).values("currency").annotate(**sums).order_by("currency")
    return {DEFAULT_CURRENCY: invoices.filter(**own).aggregate(**sums)} | {
        row["currency"]: row for row in foreign
    }


def _growth(now: int) -> _Sums:
    """What was invoiced, less what was paid, credited and set off. Later dates count as this month."""
    since = first_day(now - _MOST_MONTHS + 1)
    invoices = Invoice.objects.booked().filter(issue_date__gte=since)
    unfinished = Import.objects.unfinished()
    entries = (
        LedgerEntry.objects.filter(date__gte=since, invoice__withdrawn=False)
        .exclude(source__in=unfinished)
        .exclude(invoice__source__in=unfinished)
    )
    growth: _Sums = Counter()
    for currency, day, total in invoices.values_list("currency", "issue_date").annotate(Sum("face")):
        growth[currency, min(month_of(day), now)] += total
    for currency, day, total in entries.values_list("invoice__currency", "date").annotate(Sum("amount")):
        growth[currency, min(month_of(day), now)] -= total
    return growth


def _cleared() -> _Sums:
    cleared: _Sums = Counter()
    days: Any = Circuit.objects.filter(state=Circuit.State.SETTLED).values_list("currency", "settled_on")
    for currency, day, total in days.annotate(total=Sum(CLEARED)):
        cleared[currency, month_of(day)] += total
    return cleared


def _members() -> dict[str, dict[int, set[int]]]:
    """By currency and month, the companies with a set-off."""
    members: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    legs = Leg.objects.filter(circuit__state=Circuit.State.SETTLED)
    seats: Any = legs.values_list("circuit__currency", "circuit__settled_on", "debtor").distinct()
    for currency, day, company in seats.iterator():
        members[currency][month_of(day)].add(company)
    return members

"""What all rounds and proposals have achieved, in one currency and one year or all."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property, reduce
from operator import or_

from django.db.models import Count, Q, QuerySet, Sum
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from clearing.models import Circuit, Leg
from clearing.reports.circuits import CLEARED, length_report
from clearing.reports.sizes import by_size, size_report
from clearing.reports.tables import Column, Report, Share
from invoices.models import Invoice, LedgerEntry

State = Circuit.State


@dataclass
class History:
    """A reversed circuit has cleared nothing, though its members did accept it."""

    currency: str
    year: int | None = None

    def reports(self) -> dict[str, Callable[[], Report]]:
        return {
            "months": self.months,
            "years": self.years,
            "lengths": self.lengths,
            "acceptance": self.acceptance,
            "participation": self.participation,
        }

    def months(self) -> Report:
        sums = self._summed(lambda day: day.year * 12 + day.month - 1)
        chosen = {month: totals for month, totals in sums.items() if self.year in (None, month // 12)}
        rows = [
            (date_format(date(month // 12, month % 12 + 1, 1), "SHORT_YEAR_MONTH_FORMAT"), *totals)
            for month, totals in chosen.items()
        ]
        return self._over_time(_("Cleared by month"), _("Month"), rows)

    def years(self) -> Report:
        rows = [(year, *totals) for year, totals in self._summed(lambda day: day.year).items()]
        return self._over_time(_("Cleared by year"), _("Year"), rows)

    def lengths(self) -> Report:
        return length_report(self._settled(), self.currency)

    def acceptance(self) -> Report:
        outcomes = {
            "accepted": Q(state__in=[State.ACCEPTED, *Circuit.BOOKED]),
            "refused": Q(state=State.REFUSED),
            "expired": Q(state=State.EXPIRED),
        }
        decided = Circuit.objects.filter(
            reduce(or_, outcomes.values()), currency=self.currency, in_closing_pass=False
        )
        if self.year:
            start, end = (timezone.make_aware(datetime(year, 1, 1)) for year in (self.year, self.year + 1))
            decided = decided.filter(proposed_at__gte=start, proposed_at__lt=end)
        counts = {name: Count("pk", filter=outcome) for name, outcome in outcomes.items()}
        rows = [
            (length, *ends, Share(ends[0], sum(ends)))
            for length, *ends in decided.values_list("length").annotate(**counts).order_by("length")
        ]
        columns = [
            Column(_("Members"), "text"),
            *map(Column, (_("Accepted by all"), _("Refused"), _("Expired"))),
            Column(_("Acceptance"), "share"),
        ]
        note = _(
            "Circuits that are void, still wait for answers or come from a closing pass are not counted."
        )
        return Report(
            title=_("Acceptance by length"),
            currency=self.currency,
            columns=columns,
            rows=rows,
            drawn=[4],
            note=note,
        )

    def participation(self) -> Report:
        invoices = Invoice.objects.booked().filter(currency=self.currency)
        if self.year:
            invoices = invoices.filter(issue_date__lte=date(self.year, 12, 31))
        owed = dict(invoices.values_list("debtor").annotate(Sum("face")))
        if self.year:
            # What was paid or set off in earlier years was no debt of this one.
            earlier = LedgerEntry.objects.filter(invoice__in=invoices, date__lt=date(self.year, 1, 1))
            gone = dict(earlier.values_list("invoice__debtor").annotate(Sum("amount")))
            owed = {pk: total - gone.get(pk, 0) for pk, total in owed.items() if total > gone.get(pk, 0)}
        legs = Leg.objects.filter(**{f"circuit__{name}": value for name, value in self._where().items()})
        cleared = dict(legs.values_list("debtor").annotate(Sum("circuit__amount")))
        return size_report(_("Participation by company size"), self.currency, by_size(owed, cleared))

    def settled_years(self) -> list[int]:
        return sorted({day.year for day, _circuits, _cleared in self._days}, reverse=True)

    @cached_property
    def _days(self) -> list[tuple[date, int, int]]:
        settled = History(self.currency)._settled().values_list("settled_on")
        return list(settled.annotate(circuits=Count("pk"), total=Sum(CLEARED)))

    def _summed(self, period_of: Callable[[date], int]) -> dict[int, list[int]]:
        """Circuits and amount for every period from the first to the last, the empty ones too."""
        sums: dict[int, list[int]] = defaultdict(lambda: [0, 0])
        for day, circuits, cleared in self._days:
            sums[period_of(day)][0] += circuits
            sums[period_of(day)][1] += cleared
        return {period: sums[period] for period in range(min(sums, default=0), max(sums, default=-1) + 1)}

    def _over_time(self, title: str, period: str, rows: Sequence[Sequence[object]]) -> Report:
        columns = [Column(period, "text"), Column(_("Circuits")), Column(_("Cleared"), "money")]
        return Report(title=title, currency=self.currency, columns=columns, rows=rows, drawn=[2, 1])

    def _settled(self) -> QuerySet[Circuit]:
        return Circuit.objects.filter(**self._where())

    def _where(self) -> dict[str, object]:
        period = {"settled_on__year": self.year} if self.year else {}
        return {"state": State.SETTLED, "currency": self.currency, **period}

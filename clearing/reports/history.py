"""What all rounds and proposals have achieved, in one currency and one year or all."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from clearing.models import Circuit
from clearing.reports.circuits import length_report
from clearing.reports.history_figures import PARTS, Rows
from clearing.reports.overview import first_day, month_of
from clearing.reports.sizes import SizeClass, size_report
from clearing.reports.tables import Column, Report, Share

State = Circuit.State


class Headline(NamedTuple):
    cleared: int
    circuits: int
    of_the_debt: Share
    taking_part: Share  # of the companies that owe
    acceptance: Share  # of the circuits that their members have decided


@dataclass
class History:
    """A reversed circuit has cleared nothing, though its members did accept it."""

    currency: str
    year: int | None = None
    figures: dict[str, Rows] | None = None  # from `history_figures`; without them each report reads the books

    def headline(self) -> Headline:
        lengths, answers, sizes = self._rows("lengths"), self._rows("answers"), self._sizes()
        cleared = sum(total for _length, _circuits, total in lengths)
        return Headline(
            cleared=cleared,
            circuits=sum(circuits for _length, circuits, _total in lengths),
            of_the_debt=Share(cleared, sum(size.owed for size in sizes)),
            taking_part=Share(sum(size.reached for size in sizes), sum(size.companies for size in sizes)),
            acceptance=Share(sum(row[1] for row in answers), sum(sum(row[1:]) for row in answers)),
        )

    def reports(self) -> dict[str, Callable[[], Report]]:
        return {
            "months": self.months,
            "years": self.years,
            "participation": self.participation,
            "lengths": self.lengths,
            "acceptance": self.acceptance,
        }

    def months(self) -> Report:
        sums = self._summed(month_of)
        chosen = {month: totals for month, totals in sums.items() if self.year in (None, month // 12)}
        rows = [
            (date_format(first_day(month), "SHORT_YEAR_MONTH_FORMAT"), *totals)
            for month, totals in chosen.items()
        ]
        return self._over_time(_("Cleared by month"), _("Month"), rows)

    def years(self) -> Report:
        rows = [(year, *totals) for year, totals in self._summed(lambda day: day.year).items()]
        return self._over_time(_("Cleared by year"), _("Year"), rows)

    def lengths(self) -> Report:
        return length_report(self._rows("lengths"), self.currency)

    def acceptance(self) -> Report:
        rows = [(length, *ends, Share(ends[0], sum(ends))) for length, *ends in self._rows("answers")]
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
        return size_report(_("Participation by company size"), self.currency, self._sizes())

    def settled_years(self) -> list[int]:
        return sorted({date.fromisoformat(day).year for day, *_sums in self._rows("days")}, reverse=True)

    def _rows(self, part: str) -> Rows:
        return self.figures[part] if self.figures else PARTS[part](self.currency, self.year)

    def _sizes(self) -> list[SizeClass]:
        return list(map(SizeClass._make, self._rows("sizes")))

    def _summed(self, period_of: Callable[[date], int]) -> dict[int, list[int]]:
        """Circuits and amount for every period from the first to the last, the empty ones too."""
        sums: dict[int, list[int]] = defaultdict(lambda: [0, 0])
        for day, circuits, cleared in self._rows("days"):
            period = sums[period_of(date.fromisoformat(day))]
            period[0] += circuits
            period[1] += cleared
        return {each: sums[each] for each in range(min(sums, default=0), max(sums, default=-1) + 1)}

    def _over_time(self, title: str, period: str, rows: Sequence[Sequence[object]]) -> Report:
        columns = [Column(period, "text"), Column(_("Circuits")), Column(_("Cleared"), "money")]
        return Report(title=title, currency=self.currency, columns=columns, rows=rows, drawn=[2])

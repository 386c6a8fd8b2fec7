"""The three figures that lead the first page, each with its months."""

from datetime import date
from typing import Any

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from clearing.reports.charts import Chart, column_chart
from clearing.reports.overview import Overview
from clearing.reports.tables import Column, Report, count
from invoices.money import localised

_CHART_HEIGHT = 150


def trends(overview: Overview, wanted_currency: str) -> dict[str, Any]:
    by_currency = {totals["currency"]: totals for totals in overview["currencies"]}
    totals = by_currency.get(wanted_currency, overview["currencies"][0])
    currency = totals["currency"]
    months: list[Any] = [
        {**month, "day": date.fromisoformat(month["first_day"])} for month in totals["months"]
    ]

    def chart(title: str, name: str, *, is_money: bool) -> Chart:
        values = [
            (
                date_format(month["day"], "SHORT_YEAR_MONTH_FORMAT").split()[0],  # without the year
                month[name] / 100 if is_money else month[name],
                localised(month[name]) if is_money else count(month[name]),
            )
            for month in months
        ]
        return column_chart(title, values, whole=True, height=_CHART_HEIGHT)

    columns = [
        Column(_("Month"), "text"),
        Column(_("Open debt"), "money"),
        Column(_("Settled"), "money"),
        Column(_("Companies with a set-off")),
    ]
    rows = [
        (
            date_format(month["day"], "SHORT_YEAR_MONTH_FORMAT"),
            month["open"],
            month["cleared"],
            month["companies"],
        )
        for month in months
    ]
    return {
        "totals": overview["currencies"],
        "currencies": list(by_currency),
        "currency": currency,
        "now": totals,
        "debt_chart": chart(_("At each month's end"), "open", is_money=True),
        "settled_chart": chart(_("Settled in each month"), "cleared", is_money=True),
        "companies_chart": chart(_("With a set-off in each month"), "companies", is_money=False),
        "months": Report(title=_("Month by month"), currency=currency, columns=columns, rows=rows, drawn=[]),
    }

"""What a company's page shows of its dealings, in one currency at a time."""

from collections import Counter
from typing import Any, NamedTuple

from django.db.models import Count
from django.http import HttpRequest
from django.utils.translation import gettext as _

from clearing import summaries
from clearing.admin.reports import VIEW_REPORTS
from clearing.models import Circuit, Offer
from clearing.reports.charts import Part, shares
from clearing.reports.company import company_figures, has_many_rows
from companies.admin.pages import list_url
from companies.models import Company
from invoices.models import Invoice
from invoices.money import DEFAULT_CURRENCY

_OFFERS_SHOWN = 5


class HeldUp(NamedTuple):
    label: str
    number: int
    amount: int
    url: str


def dealings(request: HttpRequest, company: Company) -> dict[str, Any]:
    if not request.user.has_perms(VIEW_REPORTS):
        return {}
    reading = summaries.read(company_figures, company.pk, on_the_spot=not has_many_rows(company))
    if reading.figures is None:
        return {"reading": reading}
    by_currency = {each["currency"]: each for each in reading.figures["currencies"]}
    wanted = request.GET.get("currency", "")
    currency = wanted if wanted in by_currency else next(iter(by_currency), DEFAULT_CURRENCY)
    money = by_currency.get(currency, {"sums": {}, "partners": [], "partner_count": 0})
    sums, answers = Counter(money["sums"]), reading.figures["circuits"]
    return {
        "reading": reading,
        "currency": currency,
        "currencies": list(by_currency),
        "sums": sums,
        "net": sums["is_owed"] - sums["owes"],
        "partner_count": money["partner_count"],
        "partners": _partners(money["partners"]),
        "held_up": _held_up(company, currency, sums),
        "answers": shares(
            Part(_("Accepted"), answers["accepted"], "good"),
            Part(_("Refused"), answers["refused"], "bad"),
            Part(_("Left to expire"), answers["expired"], "rest"),
        ),
        "offers": company.offers.aggregate(answered=Count("answered_at"), lapsed=Count("lapsed_at")),
        "latest_offers": [
            (offer, *_standing(offer, reading.figures["awaited_in_rounds"]))
            for offer in company.offers.select_related("round", "answer")
            .defer("answer__circuits", "answer__nettable")
            .order_by("-round")[:_OFFERS_SHOWN]
        ],
    }


def _partners(rows: list[dict[str, int]]) -> list[dict[str, Any]]:
    companies = Company.objects.in_bulk([row["id"] for row in rows])
    largest = max((max(row["owes"], row["is_owed"]) for row in rows), default=0)
    return [
        {**row, "company": companies[row["id"]], "largest": largest} for row in rows if row["id"] in companies
    ]


def _held_up(company: Company, currency: str, sums: Counter[str]) -> list[HeldUp]:
    def invoices(state: str) -> str:
        return list_url(Invoice, company=company.tax_id, currency=currency, state=state)

    circuits = list_url(
        Circuit, legs__debtor=company.pk, currency=currency, state__exact=Circuit.State.PROPOSED
    )
    kinds = [
        ("unanswered", _("Circuits that wait for its answer"), circuits),
        ("unconfirmed", _("Invoices that it has not confirmed"), invoices(Invoice.State.REPORTED)),
        ("disputed", _("Invoices that it disputes"), invoices(Invoice.State.DISPUTED)),
        ("kept_out", _("Invoices that it keeps out of netting"), invoices(Invoice.State.CONFIRMED)),
    ]
    return [
        HeldUp(label=label, number=sums[f"{name}_count"], amount=sums[name], url=url)
        for name, label, url in kinds
        if sums[name]
    ]


def _standing(offer: Offer, awaited_in_rounds: list[int]) -> tuple[str, str]:
    """A label, and the state whose colour it takes."""
    if offer.round_id in awaited_in_rounds:
        return _("Waiting for its answer"), "requested"
    if offer.answer:
        return (_("It said yes"), "accepted") if offer.answer.accepts else (_("It said no"), "refused")
    if offer.answered_at:
        return _("It answered circuit by circuit"), "proposed"
    return (_("It did not answer"), "expired") if offer.lapsed_at else (_("No answer was needed"), "closed")

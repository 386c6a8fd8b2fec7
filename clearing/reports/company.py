"""One company as the ministry sees it: its debts, its partners, its answers and what waits for it."""

from collections import Counter, defaultdict
from typing import Any

from django.db.models import Count, F, Q, QuerySet, Sum

from clearing.models import Circuit, Leg
from companies.models import Company
from invoices.models import Invoice
from invoices.money import DEFAULT_CURRENCY

_PARTNERS_SHOWN = 10
_MANY_ROWS = 4_000


def has_many_rows(company: Company) -> bool:
    tables: list[QuerySet[Any]] = [company.payables.all(), company.receivables.all(), company.legs.all()]
    return any(rows.values("pk")[_MANY_ROWS : _MANY_ROWS + 1] for rows in tables)


def company_figures(company_id: int) -> dict[str, Any]:
    """Money is by currency, the country's own first."""
    company = Company(pk=company_id)
    sums, partners = _debts(company)
    for row in (*_invoices_held_up(company), *_circuits_held_up(company)):
        sums[row.pop("code")].update(row)
    legs = Leg.objects.of(company)
    return {
        "currencies": [
            {"currency": currency, "sums": dict(sums[currency]), **_largest(partners[currency])}
            for currency in sorted(sums, key=lambda currency: (currency != DEFAULT_CURRENCY, currency))
        ],
        "circuits": legs.aggregate(
            accepted=Count("pk", filter=Q(answer=Leg.Answer.ACCEPTED)),
            refused=Count("pk", filter=Q(answer=Leg.Answer.REFUSED)),
            expired=Count("pk", filter=Q(answer=Leg.Answer.PENDING, circuit__state=Circuit.State.EXPIRED)),
        ),
        "awaited_in_rounds": list(legs.pending().values_list("circuit__round", flat=True).distinct()),
    }


_ByPartner = dict[int, Counter[str]]


def _debts(company: Company) -> tuple[dict[str, Counter[str]], dict[str, _ByPartner]]:
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    partners: dict[str, _ByPartner] = defaultdict(lambda: defaultdict(Counter))
    for side, own, other in (("owes", "debtor", "creditor"), ("is_owed", "creditor", "debtor")):
        invoices = Invoice.objects.booked().filter(**{own: company}).values_list(other, "currency")
        rows = invoices.annotate(Sum("open_amount"), Sum("set_off"), Sum("reserved"))
        for partner, currency, left, set_off, reserved in rows:
            sums[currency].update({side: left, f"{side}_set_off": set_off, f"{side}_reserved": reserved})
            partners[currency][partner][side] += left
    return sums, partners


def _largest(partners: _ByPartner) -> dict[str, Any]:
    ranked = sorted(partners, key=lambda partner: (-partners[partner].total(), partner))
    return {
        "partner_count": len(partners),
        "partners": [
            {"id": partner, "owes": partners[partner]["owes"], "is_owed": partners[partner]["is_owed"]}
            for partner in ranked[:_PARTNERS_SHOWN]
        ],
    }


def _invoices_held_up(company: Company) -> list[Any]:
    disputes = Q(debtor=company, debtor_disputes=True) | Q(creditor=company, creditor_disputes=True)
    kept_out = Q(debtor=company, debtor_excludes=True) | Q(creditor=company, creditor_excludes=True)
    still_open = Invoice.objects.booked().filter(open_amount__gt=0)
    reasons = {
        "unconfirmed": Invoice.objects.awaiting(company),
        "disputed": still_open.filter(disputes),
        "kept_out": still_open.filter(kept_out, state=Invoice.State.CONFIRMED),
    }
    return [
        row
        for reason, invoices in reasons.items()
        for row in invoices.values(code=F("currency")).annotate(
            **{f"{reason}_count": Count("pk"), reason: Sum("open_amount")}
        )
    ]


def _circuits_held_up(company: Company) -> list[Any]:
    cleared = F("circuit__amount") * F("circuit__length")
    all_others_accept = Q(circuit__accepted_count=F("circuit__length") - 1)
    waiting = Leg.objects.of(company).pending().values(code=F("circuit__currency"))
    return list(
        waiting.annotate(
            unanswered_count=Count("pk"),
            unanswered=Sum(cleared),
            alone=Sum(cleared, filter=all_others_accept, default=0),
        )
    )

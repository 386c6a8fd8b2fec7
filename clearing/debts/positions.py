"""What a company owes and is owed, in all and by partner. Only its own books are read."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from django.db.models import BooleanField, Exists, ExpressionWrapper, OuterRef, Q, QuerySet, Sum

from clearing.models import PartnerExclusion
from companies.db.bulk import listed
from companies.db.prepared import prepared
from companies.models import Company
from companies.models.company import CompanyQuerySet
from invoices.credits import waiting_credits
from invoices.models import FREE, CreditNote, Invoice
from invoices.money import DEFAULT_CURRENCY


@dataclass
class Balance:
    """Sums over booked invoices in one currency."""

    currency: str
    payable: int = 0
    receivable: int = 0
    payable_set_off: int = 0
    receivable_set_off: int = 0
    payable_reserved: int = 0
    receivable_reserved: int = 0

    @property
    def net(self) -> int:
        """Positive when the company is owed more than it owes."""
        return self.receivable - self.payable


@dataclass
class Position:
    """A company's standing with one partner."""

    partner: Company
    excluded: bool  # by the company; a partner's own choice is not shown
    balances: list[Balance] = field(default_factory=list)


def partners_of(company: Company) -> CompanyQuerySet:
    """Those with whom it has had an invoice or a credit note, and whose names it may therefore see."""
    named = Q()
    for documents in (Invoice.objects.saved(), CreditNote.objects.saved()):
        named |= Q(pk__in=documents.filter(debtor=company).values("creditor"))
        named |= Q(pk__in=documents.filter(creditor=company).values("debtor"))
    return Company.objects.filter(named).order_by("search_name", "tax_id")


def are_partners(company: Company, partner: Company) -> bool:
    return partners_of(company).filter(pk=partner.pk).exists()


def find_partner(company: Company, tax_id: str) -> Company | None:
    return next(iter(_partners_with(company, tax_id)), None)


def currencies_of(company: Company) -> list[str]:
    """Those of its invoices, after the country's own."""
    used = Invoice.objects.booked().of(company).values_list("currency", flat=True).distinct()
    return [DEFAULT_CURRENCY, *sorted(set(used) - {DEFAULT_CURRENCY})]


def balances(company: Company) -> list[Balance]:
    found: dict[str, Balance] = {}
    owes = ExpressionWrapper(Q(debtor=company), BooleanField())
    for is_debt, currency, *sums in _sums(Q(debtor=company) | Q(creditor=company), owes, "currency"):
        _fill(found.setdefault(currency, Balance(currency)), "payable" if is_debt else "receivable", sums)
    return [found[currency] for currency in sorted(found)]


def positions(company: Company, partners: Iterable[Company]) -> list[Position]:
    """For a page of `partners_of`, in three queries."""
    excluded = set(_kept_out(company))
    by_id = {partner.pk: Position(partner, partner.pk in excluded) for partner in partners}
    found: dict[tuple[int, str], Balance] = {}
    for side, own, other in (("payable", "debtor", "creditor"), ("receivable", "creditor", "debtor")):
        for partner, currency, *sums in _sums_between(company, list(by_id), own=own, other=other):
            _fill(found.setdefault((partner, currency), Balance(currency)), side, sums)
    for partner, currency in sorted(found):
        by_id[partner].balances.append(found[partner, currency])
    return list(by_id.values())


def free_to_net(company: Company, creditor_tax_id: str, debtor_tax_id: str, currency: str) -> int:
    """The most by which its debt to one partner and its claim on another could both fall.

    Unlike `debts.FreeDebts`, this knows nothing of whether the partners can or want to take part.
    """
    kept_out = PartnerExclusion.objects.filter(company=company)
    if kept_out.filter(partner__tax_id__in=[creditor_tax_id, debtor_tax_id]).exists():
        return 0
    debt = Q(debtor=company, creditor__tax_id=creditor_tax_id, currency=currency)
    claim = Q(creditor=company, debtor__tax_id=debtor_tax_id, currency=currency)
    return max(0, min(_free(debt), _free(claim)))


def _free(pair: Q) -> int:
    invoices = Invoice.objects.nettable().filter(pair)
    totals = invoices.values_list("debtor", "creditor", "currency").annotate(free=Sum(FREE))
    free = {row[:3]: row[3] for row in totals}
    return sum(free.values()) - sum(waiting_credits(set(free)).values())


@prepared
def _partners_with(company: Company, tax_id: str) -> QuerySet[Company]:
    """Starts from the one company, so that a hub's thousands of partners are not listed first."""
    other: Any = OuterRef("pk")
    between = Q(debtor=company, creditor=other) | Q(creditor=company, debtor=other)
    named = Exists(Invoice.objects.saved().filter(between)) | Exists(
        CreditNote.objects.saved().filter(between)
    )
    return Company.objects.filter(named, tax_id=tax_id)


@prepared
def _kept_out(company: Company) -> QuerySet[Any, int]:
    return PartnerExclusion.objects.filter(company=company).values_list("partner", flat=True)


@prepared
def _sums_between(company: Company, partners: list[int], *, own: str, other: str) -> QuerySet[Any, Any]:
    return _sums(Q(**{own: company, f"{other}__in": listed(partners)}), other, "currency")


def _sums(which: Q, *keys: str | ExpressionWrapper) -> QuerySet[Any, Any]:
    grouped = Invoice.objects.booked().filter(which).values_list(*keys)
    return grouped.annotate(Sum("open_amount"), Sum("set_off"), Sum("reserved"))


def _fill(balance: Balance, side: str, sums: list[int]) -> None:
    for name, total in zip((side, f"{side}_set_off", f"{side}_reserved"), sums, strict=True):
        setattr(balance, name, total)

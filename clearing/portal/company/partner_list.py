"""A company's partners as a list, on a page or in a file."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.core.paginator import Page
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.debts.positions import Balance, partners_of, positions
from clearing.models import PartnerExclusion
from clearing.portal.access import CompanyRequest
from clearing.portal.lists import Column, fetch_page, ordering
from companies.db.bulk import chunks
from companies.db.prepared import counted, prepared
from companies.models import Company
from invoices.models import Invoice
from invoices.money import localised, to_decimal

COLUMNS = (
    Column("amount", gettext_lazy("Amount"), is_amount=True, in_table=False),
    Column("name", gettext_lazy("Partner")),
    Column("tax_id", gettext_lazy("Tax id")),
    Column("payable", gettext_lazy("You owe"), is_amount=True),
    Column("receivable", gettext_lazy("Owes you"), is_amount=True),
)


class PartnerFilter(NamedTuple):
    q: str = ""
    kept_out: bool = False
    mutual: bool = False  # only those with something free to net on both sides


class Row(NamedTuple):
    """Ready to print, which takes half the time of working it out in the template."""

    pk: str
    name: str
    tax_id: str
    excluded: bool
    payable: str  # a line for each currency
    receivable: str


def matching_partners(company: Company, wanted: PartnerFilter) -> QuerySet[Company]:
    found = partners_of(company)
    if wanted.q:
        found = found.search(wanted.q)
    if wanted.kept_out:
        found = found.filter(pk__in=PartnerExclusion.objects.filter(company=company).values("partner"))
    if wanted.mutual:
        found = found.filter(*(Exists(Invoice.objects.nettable().filter(side)) for side in _sides(company)))
    return found


def sorted_partners(company: Company, wanted: PartnerFilter, sort: str) -> QuerySet[Company]:
    payable, receivable = map(_open_sum, _sides(company))
    by = {"name": "search_name", "payable": payable, "receivable": receivable, "amount": payable + receivable}
    return matching_partners(company, wanted).only("name", "tax_id").order_by(*ordering(sort, by))


def page_of_partners(request: CompanyRequest, wanted: PartnerFilter, sort: str, most: int) -> Page[Company]:
    [count] = _count(request.company, wanted=wanted)
    return fetch_page(
        request,
        count,
        most,
        lambda start: _page(request.company, wanted=wanted, sort=sort, start=start, most=most),
    )


def as_rows(company: Company, partners: list[Company]) -> list[Row]:
    return [
        Row(
            pk=str(each.partner.pk),
            name=str(each.partner),
            tax_id=each.partner.tax_id,
            excluded=each.excluded,
            payable="\n".join(localised(b.payable, b.currency) for b in each.balances if b.payable),
            receivable="\n".join(localised(b.receivable, b.currency) for b in each.balances if b.receivable),
        )
        for each in positions(company, partners)
    ]


def as_table(company: Company, partners: QuerySet[Company]) -> Iterator[list[Any]]:
    """One row for each partner and currency."""
    yield [_("Partner"), _("Tax id"), _("Currency"), _("You owe"), _("Owes you"), _("Kept out of netting")]
    for chunk in chunks(partners):
        for position in positions(company, chunk):
            partner, kept_out = position.partner, _("yes") if position.excluded else _("no")
            for balance in position.balances or [Balance(currency="")]:
                amounts = map(to_decimal, (balance.payable, balance.receivable))
                yield [partner.name, partner.tax_id, balance.currency, *amounts, kept_out]


@prepared
def _page(company: Company, *, wanted: PartnerFilter, sort: str, start: int, most: int) -> QuerySet[Company]:
    return sorted_partners(company, wanted, sort)[start : start + most]


@prepared
def _count(company: Any, *, wanted: PartnerFilter) -> QuerySet[Company, int]:
    return Company.objects.filter(pk=company).values_list(
        counted(matching_partners(company, wanted)), flat=True
    )


def _sides(company: Company) -> tuple[Q, Q]:
    return Q(debtor=company, creditor=OuterRef("pk")), Q(creditor=company, debtor=OuterRef("pk"))


def _open_sum(side: Q) -> Coalesce:
    """Over all currencies, which is good enough for an order and is never shown."""
    sums = Invoice.objects.booked().filter(side).values("debtor").annotate(total=Sum("open_amount"))
    return Coalesce(Subquery(sums.values("total")), 0)

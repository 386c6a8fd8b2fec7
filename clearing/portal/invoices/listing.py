"""A company's invoices as a list and as a file."""

from typing import Any

from django.contrib import messages
from django.db.models import Case, QuerySet, Value, When
from django.db.models.functions import Coalesce, NullIf
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clearing.debts.differences import partner_field
from clearing.portal import lists
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.invoices.filters import InvoiceFilter, open_totals, totals_by_currency
from clearing.portal.invoices.sides import Side
from clearing.portal.invoices.tabs import tab_counts
from clearing.portal.lists import Column
from companies.db.locking import reading_books
from companies.db.prepared import prepared
from companies.errors import RuleError
from companies.models import Company
from companies.tables.spreadsheets import table_download
from invoices.export import DocumentResource
from invoices.filters import select_invoices
from invoices.models import Invoice

PER_PAGE = 25
_NEWEST_FIRST = ("-issue_date", "-pk")
_COLUMNS = (
    Column("amount", _("Amount"), is_amount=True, in_table=False),
    Column("number", _("Number")),
    Column("partner", _("Partner")),
    Column("payable", _("You owe"), is_amount=True),
    Column("receivable", _("You are owed"), is_amount=True),
    Column("issue_date", _("Issued"), largest_first=True),
    Column("due_date", _("Due")),
    Column("state", _("State")),
)


@company_page()
def invoices(request: CompanyRequest) -> HttpResponse:
    company, sorting = request.company, lists.Sorting(request, _COLUMNS)
    used = {name for name in InvoiceFilter.base_fields if request.GET.get(name)}
    form = InvoiceFilter(company, request.GET if used else None)
    # A search reads the database while its query is built, so only the whole list can be prepared.
    found = form.invoices() if used else None
    totals = _all_totals(company) if found is None else open_totals(found, company)

    def rows_from(start: int) -> list[Invoice]:
        if found is None:
            return _page_of_all(company, sort=sorting.key, start=start)
        return list(_page_of(found, company, sorting.key, start))

    page = lists.fetch_page(request, sum(total["count"] for total in totals), PER_PAGE, rows_from)
    only_awaiting = bool(used and form.cleaned_data.get("awaiting"))
    context = {
        "form": form,
        "page": page,
        "sorting": sorting,
        "sides": [Side(invoice, company) for invoice in page],
        "totals": totals,
        "tab": "awaiting" if only_awaiting else "invoices",
        "filtered": bool(used - {"awaiting"}),
        **tab_counts(company),
    }
    return render(request, "clearing/portal/invoices/list.html", context)


@company_page()
def export(request: CompanyRequest, extension: str) -> HttpResponse:
    if extension not in ("csv", "xlsx"):
        raise Http404
    form = InvoiceFilter(request.company, request.GET)
    documents: list[Any] = [
        found.order_by(*_NEWEST_FIRST) for found in (form.invoices(), form.credit_notes())
    ]
    if "sort" in request.GET:
        documents[0] = _sorted(documents[0], request.company, lists.Sorting(request, _COLUMNS).key)
    if "all" not in request.POST and (ticked := request.POST.getlist("ids")):
        documents = [lists.only_ticked(documents[0], ticked), documents[1].none()]
    try:
        table = DocumentResource(party=request.company).table_for(extension, *documents)
    except RuleError as refusal:
        messages.error(request, str(refusal))
        return redirect(reverse("portal:invoices", args=[request.company.tax_id], query=request.GET))
    with reading_books():
        return table_download(table, f"invoices-{timezone.localdate()}", extension)


def _sorted(found: QuerySet[Any], company: Company, sort: str) -> QuerySet[Invoice]:
    by = {
        "amount": "open_amount",
        "partner": partner_field(company, "search_name"),
        "payable": Case(When(debtor=company, then="open_amount")),
        "receivable": Case(When(creditor=company, then="open_amount")),
    }
    return found.order_by(*lists.ordering(sort, by))


def _page_of(found: QuerySet[Invoice], company: Company, sort: str, start: int) -> QuerySet[Invoice]:
    # Sorting ids alone is several times quicker than sorting whole rows with their companies.
    ids = _sorted(found, company, sort).values("pk")[start : start + PER_PAGE]
    name = Coalesce(NullIf(partner_field(company, "name"), Value("")), partner_field(company, "tax_id"))
    return _sorted(Invoice.objects.filter(pk__in=ids).annotate(partner_name=name), company, sort)


@prepared
def _page_of_all(company: Company, *, sort: str, start: int) -> QuerySet[Invoice]:
    return _page_of(select_invoices(company), company, sort, start)


@prepared
def _all_totals(company: Company) -> QuerySet[Any, Any]:
    return totals_by_currency(select_invoices(company), company)

"""The journal and the statements."""

from datetime import timedelta
from typing import Any

from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from clearing.debts.positions import are_partners
from clearing.documents import statement
from clearing.documents.journal import journal
from clearing.portal import lists
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.company import partner_list
from clearing.portal.documents.forms import PartnerSearch, PeriodForm
from companies.models import Company
from companies.tables.spreadsheets import table_download

_FORMATS = ("csv", "xlsx")
_PER_PAGE = 100


@company_page()
@require_safe
def journal_page(request: CompanyRequest) -> HttpResponse:
    extension, today = request.GET.get("format", ""), timezone.localdate()
    # Last month is usually still being booked.
    recent: dict[str, Any] = {"start": (today.replace(day=1) - timedelta(1)).replace(day=1), "end": today}
    if asked := request.GET.get("start"):
        recent["start"] = asked
    form = PeriodForm(request.GET if extension in _FORMATS else None, initial=recent)
    if not form.is_valid():
        return render(request, "clearing/portal/documents/journal.html", {"form": form})
    start, end = form.cleaned_data["start"], form.cleaned_data["end"]
    name = "_".join(str(part) for part in ("journal", request.company.tax_id, start, end) if part)
    return table_download(journal(request.company, start, end), name, extension)


@company_page()
@require_safe
def statements(request: CompanyRequest) -> HttpResponse:
    company, form, sorting = (
        request.company,
        PartnerSearch(request.GET),
        lists.Sorting(request, partner_list.COLUMNS),
    )
    context: dict[str, Any] = {"form": form, "sorting": sorting}
    if form.is_valid():
        wanted = partner_list.PartnerFilter(q=form.cleaned_data["partner"])
        page = partner_list.page_of_partners(request, wanted, sorting.key, _PER_PAGE)
        context |= {"page": page, "rows": partner_list.as_rows(company, list(page))}
    return render(request, "clearing/portal/documents/statements.html", context)


@company_page()
@require_safe
def statement_page(request: CompanyRequest, partner_tax_id: str) -> HttpResponse:
    company, partner = request.company, Company.objects.filter(tax_id=partner_tax_id).first()
    if partner is None or not are_partners(company, partner):
        raise Http404
    if (extension := request.GET.get("format", "")) in _FORMATS:
        name = f"statement_{company.tax_id}_{partner.tax_id}"
        return table_download(statement.statement(company, partner), name, extension)
    movements = statement.movements(company, partner)
    context = {
        "partner": partner,
        "balances": statement.closing_balances(movements),
        "page": Paginator(movements[::-1], _PER_PAGE).get_page(request.GET.get("page")),
    }
    return render(request, "clearing/portal/documents/statement.html", context)

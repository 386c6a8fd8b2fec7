"""A company's imports."""

from collections.abc import Iterable
from typing import Any

from django.core.paginator import Paginator
from django.db.models import IntegerField, OuterRef, Subquery, Value
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.portal import lists
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.invoices.tabs import tab_counts
from clearing.portal.lists import Column
from clearing.uploads import pages
from companies.models import Role
from invoices.models import Import, ImportRow

_COLUMNS = (
    Column("number", pgettext_lazy("noun", "Import"), largest_first=True),
    Column("state", _("State")),
    Column("files", _("Files")),
    Column("created_at", _("Uploaded"), largest_first=True),
    Column("accepted", _("Valid rows"), is_amount=True),
    Column("rejected", _("Rejected rows"), is_amount=True),
)


@company_page()
def imports(request: CompanyRequest) -> HttpResponse:
    sorting = lists.Sorting(request, _COLUMNS, default="-number")
    accepted = [outcome for outcome in ImportRow.Outcome.values if outcome not in ImportRow.REJECTED]
    files = Import.files.through.objects.filter(import_id=OuterRef("pk")).order_by("storedfile")
    by = {
        "number": "pk",
        "files": Subquery(files.values("storedfile__name")[:1]),
        "accepted": _rows_with(accepted),
        "rejected": _rows_with(ImportRow.REJECTED),
    }
    batches = request.company.imports.select_related("created_by").prefetch_related("files")
    page = Paginator(batches.order_by(*lists.ordering(sorting.key, by)), 25).get_page(request.GET.get("page"))
    return render(
        request,
        "clearing/portal/invoices/imports.html",
        {"page": page, "sorting": sorting, "tab": "imports", **tab_counts(request.company)},
    )


@company_page(Role.PREPARER)
def start(request: CompanyRequest) -> HttpResponse:
    return _pages(request).upload()


@company_page()
def template(request: CompanyRequest, extension: str) -> HttpResponse:
    return pages.template_download(extension)


@company_page()
def detail(request: CompanyRequest, pk: int) -> HttpResponse:
    prepares = request.mandate.allows(Role.PREPARER)
    invoices_url = reverse("portal:invoices", args=[request.company.tax_id])
    return _pages(request).detail(
        _own(request, pk), may_act=prepares, may_download=prepares, invoices_url=f"{invoices_url}?source={pk}"
    )


@company_page(Role.PREPARER)
def rejected(request: CompanyRequest, pk: int, extension: str) -> HttpResponse:
    return pages.rejected_download(_own(request, pk), extension)


@company_page(Role.PREPARER)
def original(request: CompanyRequest, pk: int, file: int) -> HttpResponse:
    """Not for viewers: a file may hold more than its invoices."""
    return pages.original_download(_own(request, pk), file)


def _rows_with(outcomes: Iterable[str]) -> Any:
    counts = (Coalesce(Cast(KT(f"counts__{outcome}"), IntegerField()), 0) for outcome in outcomes)
    return sum(counts, Value(0))


def _own(request: CompanyRequest, pk: int) -> Import:
    return get_object_or_404(Import, company=request.company, pk=pk)


def _pages(request: CompanyRequest) -> pages.ImportPages:
    tax_id = request.company.tax_id
    return pages.ImportPages(
        request,
        request.user,
        request.company,
        frame={"layout": "clearing/portal/invoices/frame.html", "tab": "imports"},
        url_of=lambda batch: reverse("portal:import", args=[tax_id, batch.pk]),
        upload_url=reverse("portal:import_start", args=[tax_id]),
        list_url=reverse("portal:imports", args=[tax_id]),
    )

"""What the lists of invoices and of credit notes share."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import figure
from companies.admin.effort import effort_of
from companies.admin.pages import DetailAdmin
from companies.models import Company
from companies.tables.exporting import ExportingAdmin
from companies.tax_ids import normalise_tax_id
from invoices.access import MANAGE
from invoices.export import DocumentResource
from invoices.models import Import
from invoices.models.invoice import Document
from invoices.money import DEFAULT_CURRENCY, localised
from invoices.search import matching_anywhere


class LinkedFilter(admin.SimpleListFilter):
    """Set by a link on another page. It shows only its own value, never a list of thousands."""

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        value = self.value()
        return [(value, self.label(value))] if value else []

    def label(self, value: str) -> str:
        raise NotImplementedError


class CompanyFilter(LinkedFilter):
    title = _("company")
    parameter_name = "company"

    def label(self, value: str) -> str:
        return str(Company.objects.filter(tax_id=normalise_tax_id(value)).first() or value)

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        company = Company.objects.filter(tax_id=normalise_tax_id(self.value() or ""))
        return queryset.filter(Q(debtor__in=company) | Q(creditor__in=company))


class ImportFilter(LinkedFilter):
    title = _("import")
    parameter_name = "source"

    def label(self, value: str) -> str:
        return str(Import(pk=value))

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        value = self.value() or ""
        return queryset.filter(source=value) if value.isdecimal() and len(value) < 19 else queryset.none()


class CurrencyFilter(admin.SimpleListFilter):
    title = _("currency")
    parameter_name = "currency"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Iterator[tuple[str, str]]:
        in_use = {
            DEFAULT_CURRENCY,
            *_foreign(model_admin.model.objects).values_list("currency", flat=True).distinct(),
        }
        return ((code, code) for code in sorted({*in_use, self.value() or ""} - {""}))

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not (code := self.value()):
            return queryset
        return (queryset if code == DEFAULT_CURRENCY else _foreign(queryset)).filter(currency=code)


def _foreign(documents: Any) -> QuerySet[Any]:
    """SQLite uses the index of foreign invoices only for a query that repeats its condition."""
    return documents.exclude(currency=DEFAULT_CURRENCY)


class DocumentAdmin(ExportingAdmin, DetailAdmin, ReadOnlyAdmin):
    resource_classes = [DocumentResource]
    search_fields = ["number"]
    search_help_text = _("A number, or a company’s name or tax id.")
    # Joined in, the companies would be fetched for every row that is sorted, not just for the page.
    list_select_related = ()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return self.model.objects.saved().prefetch_related("debtor", "creditor")

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Any], search_term: str
    ) -> tuple[QuerySet[Any], bool]:
        text = search_term.strip()[:200]
        if not text:
            return queryset, False
        return queryset.filter(
            matching_anywhere(text, self.model.objects.all(), effort_of(request).by_id)
        ), False

    def has_manage_permission(self, request: Any) -> bool:
        return bool(request.user.has_perm(MANAGE))

    @admin.display(description=_("face value"), ordering="face")
    def face_value(self, document: Document) -> str:
        return figure(localised(document.face, document.currency))

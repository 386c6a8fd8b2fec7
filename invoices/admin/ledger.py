from collections.abc import Iterator, Sequence
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import figure, link
from companies.admin.effort import effort_of
from companies.admin.pages import DetailAdmin, Done, StaffRequest, route, url_of
from companies.tables.exporting import ExportingAdmin, TableResource
from invoices.access import MANAGE
from invoices.admin.documents import ImportFilter
from invoices.models import Import, Invoice, LedgerEntry
from invoices.money import localised, to_decimal
from invoices.payments import reverse_payment
from invoices.search import matching_anywhere

_COLUMNS = {
    "id": "pk",
    "date": "date",
    "kind": "kind",
    "debtor": "invoice__debtor__tax_id",
    "creditor": "invoice__creditor__tax_id",
    "invoice": "invoice__number",
    "reference": "reference",
    "reverses": "reverses",
    "recorded_by": "company__tax_id",
    "person": "actor__email",
    "recorded_at": "created_at",
    "currency": "invoice__currency",
    "amount": "amount",
}


class EntryResource(TableResource):
    class Meta:
        model = LedgerEntry

    def get_export_headers(self, selected_fields: Any = None) -> list[str]:
        return list(_COLUMNS)

    def table(self, queryset: QuerySet[Any]) -> Iterator[Sequence[Any]]:
        yield self.get_export_headers()
        for *values, amount in queryset.prefetch_related(None).values_list(*_COLUMNS.values()).iterator(5000):
            yield [*values, to_decimal(amount)]


@admin.register(LedgerEntry)
class LedgerEntryAdmin(ExportingAdmin, DetailAdmin, ReadOnlyAdmin):
    resource_classes = [EntryResource]
    about_rows = _("Every payment, credit and set-off that has lowered an invoice. Entries are never edited.")
    when_empty = _("Entries appear when a payment is reported or a circuit settles.")
    list_display = ["date", "kind", "of_invoice", "parties", "lowers_by", "reference"]
    list_display_links = None
    list_select_related = ()
    sortable_by = ["date", "lowers_by"]
    list_filter = ["kind", "date", ImportFilter]
    search_fields = ["reference"]
    search_help_text = _("A reference, an invoice number, or a company’s name or tax id.")

    def get_queryset(self, request: HttpRequest) -> QuerySet[LedgerEntry]:
        saved = LedgerEntry.objects.exclude(source__in=Import.objects.unfinished())
        return saved.prefetch_related("invoice__debtor", "invoice__creditor")

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Any], search_term: str
    ) -> tuple[QuerySet[Any], bool]:
        text = search_term.strip()[:200]
        if not text:
            return queryset, False
        by_id = effort_of(request).by_id
        invoices = Invoice.objects.filter(matching_anywhere(text, Invoice.objects.all(), by_id))
        by_reference = by_id(LedgerEntry.objects.all(), Q(reference__icontains=text))
        return queryset.filter(by_reference | Q(invoice__in=invoices)), False

    @admin.display(description=_("invoice"))
    def of_invoice(self, entry: LedgerEntry) -> str:
        return link(entry.invoice)

    @admin.display(description=_("debtor and creditor"))
    def parties(self, entry: LedgerEntry) -> str:
        return f"{entry.invoice.debtor} → {entry.invoice.creditor}"

    @admin.display(description=_("amount"), ordering="amount")
    def lowers_by(self, entry: LedgerEntry) -> str:
        return figure(localised(entry.amount, entry.invoice.currency))

    def detail(self, request: StaffRequest, row: LedgerEntry) -> HttpResponse:
        """An entry is best read in its invoice's history."""
        return redirect(url_of(row.invoice))

    @route("<int:pk>/reverse/", MANAGE)
    def reverse(self, request: StaffRequest, entry: LedgerEntry) -> HttpResponse:
        def act(form: forms.Form) -> Done:
            reverse_payment(request.user, None, entry)
            return Done(gettext("The payment is reversed."))

        values = {"number": entry.invoice.number, "amount": localised(entry.amount, entry.invoice.currency)}
        return self.ask(
            request,
            act,
            title=_("Reverse this payment"),
            intro=gettext("The open amount of invoice %(number)s rises by %(amount)s.") % values,
            button=_("Reverse this payment"),
            back=url_of(entry.invoice),
            danger=True,
        )

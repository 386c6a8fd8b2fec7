"""The admin's exports: django-import-export's resources, written by our own spreadsheet writer."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import BadRequest, PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils import timezone, translation
from django.utils.translation import gettext_lazy as _
from import_export import fields, resources, widgets
from import_export.admin import ExportMixin

from companies import audit
from companies.db.locking import changing_books
from companies.errors import RuleError
from companies.models import User
from companies.tables.spreadsheets import Table, require_exportable, table_download

EXPORT = "companies.export_data"


class MinorUnitsWidget(widgets.Widget):
    def render(self, value: int | None, **kwargs: Any) -> Decimal | None:
        return None if value is None else Decimal(value).scaleb(-2)


class AmountField(fields.Field):
    """A column of minor units, exported as a number with two decimals."""

    def __init__(self, attribute: str, column_name: str | None = None) -> None:
        super().__init__(attribute, column_name, MinorUnitsWidget(), readonly=True)


class TableResource(resources.ModelResource):
    """The columns of an export. Name related rows in `select_related`, to load them in the same query."""

    select_related: Sequence[str] = ()

    def table(self, queryset: QuerySet[Any]) -> Iterator[Sequence[Any]]:
        """The headers, then a row at a time, so that the model instances are never all in memory."""
        yield self.get_export_headers()
        columns = self.get_export_fields()
        if self.select_related:
            queryset = queryset.select_related(*self.select_related)
        for instance in queryset.iterator(chunk_size=2000):
            yield [self._cell(column, instance) for column in columns]

    def table_for(self, extension: str, *querysets: QuerySet[Any]) -> Table:
        """The table for a download, which is refused before any row is read if its format cannot hold it."""
        require_exportable(extension, *querysets)
        return self.table(*querysets)

    def _cell(self, column: fields.Field, instance: Any) -> Any:
        if isinstance(column.widget, widgets.JSONWidget):
            return json.dumps(column.get_value(instance), ensure_ascii=False)
        value = self.export_field(column, instance, force_native_type=True)
        return value.replace(microsecond=0) if isinstance(value, datetime) else value


def audited_download(
    user: User, rows: Table, name: str, extension: str, *, table: str, filters: str
) -> HttpResponse:
    """The rows as of one moment. `table` and `filters` say in the audit log what was exported."""
    with changing_books():
        audit.record(user, "data.exported", user, table=table, filters=filters, format=extension)
    return table_download(rows, name, extension)


class FormatForm(forms.Form):
    format = forms.ChoiceField(
        label=_("Format"),
        choices=[("xlsx", _("Excel workbook (XLSX)")), ("csv", _("Text (CSV)"))],
        initial="xlsx",
        widget=forms.RadioSelect,
    )


class ExportingAdmin(ExportMixin, admin.ModelAdmin):
    """Adds “Export” to a list, for what its filters and search select.

    Set `resource_classes` to a list of one `TableResource`.
    """

    import_export_change_list_template = "admin/exporting_list.html"

    def has_export_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(EXPORT) and self.has_view_permission(request)

    def export_action(self, request: HttpRequest) -> HttpResponse:
        if not self.has_export_permission(request):
            raise PermissionDenied
        try:
            queryset = self.get_export_queryset(request)
        except IncorrectLookupParameters as error:
            raise BadRequest from error
        [resource_class] = self.get_export_resource_classes(request)
        resource, form = resource_class(), FormatForm(request.POST or None)
        if form.is_valid():
            try:
                return self._export(request, resource, queryset, form.cleaned_data["format"])
            except RuleError as refusal:
                form.add_error("format", str(refusal))
        context = self.admin_site.each_context(request) | {
            "title": _("Export %(rows)s") % {"rows": self.opts.verbose_name_plural},
            "opts": self.opts,
            "form": form,
            "count": queryset.count(),
            "headers": resource.get_export_headers(),
        }
        return TemplateResponse(request, "admin/export.html", context)

    def _export(
        self, request: Any, resource: TableResource, queryset: QuerySet[Any], extension: str
    ) -> HttpResponse:
        table, filters = str(self.opts.model_name), request.GET.urlencode()
        name, rows = f"{table}-{timezone.localdate()}", resource.table_for(extension, queryset)
        with translation.override("en"):
            return audited_download(request.user, rows, name, extension, table=table, filters=filters)

"""A list in the admin: its columns, rows and filters as templates/admin/list.html shows them."""

from datetime import date, datetime
from functools import cached_property
from typing import Any, NamedTuple

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import (
    display_for_field,
    display_for_value,
    get_fields_from_path,
    label_for_field,
    lookup_field,
)
from django.contrib.admin.views.main import ORDER_VAR, PAGE_VAR, ChangeList
from django.core.paginator import InvalidPage, Paginator
from django.db import models
from django.http import HttpRequest
from django.utils import timezone
from django.utils.formats import date_format, number_format
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.text import capfirst
from django.utils.translation import gettext

from companies.admin.effort import ALL_ROWS, NEWEST_ROWS, effort_of, ids_of, newest
from companies.db.bulk import listed

# Counting millions of rows would take longer than all the rest of the page.
MOST_COUNTED = 10_000
_LAST_PAGE = 100_000
_NO_VALUE = "–"


class Figure(SafeString):
    """Markup for a number. A column that holds one is aligned to the right."""


class Heading(NamedTuple):
    label: str
    is_figure: bool
    sort_url: str  # empty if the list cannot be sorted by it
    sorted: str  # "ascending", "descending" or empty


class Row(NamedTuple):
    record: models.Model
    url: str  # empty if the row has no page
    cells: list[tuple[Heading, Any]]


class Filter(NamedTuple):
    title: str
    chosen: str  # empty while it lets everything through
    choices: list[dict[str, Any]]


class Listing(ChangeList):
    """Counts no further than MOST_COUNTED rows, or one past the page that is open."""

    def get_results(self, request: HttpRequest) -> None:
        if not 0 < self.page_num <= _LAST_PAGE:
            raise IncorrectLookupParameters
        self.effort, size = effort_of(request), self.list_per_page
        most = max(MOST_COUNTED, self.page_num * size)
        ids = self.effort.ids(self.queryset.order_by(), slice(most + 1))
        self.has_more, self.result_count = len(ids) > most, min(len(ids), most)
        self.paginator = Paginator(ids, size)
        try:
            self.page = self.paginator.page(self.page_num if self.paginator.num_pages > 1 else 1)
        except InvalidPage:
            raise IncorrectLookupParameters from None
        self.multi_page = self.page.has_other_pages()
        wanted = slice((self.page.number - 1) * size, self.page.number * size)
        # With every id at hand, a search that has read a whole table need not read it again for the page.
        shown = self._among_many(wanted) if self.has_more else ids_of(self._rows_with(ids), wanted)
        self.result_list = self._rows_with(shown)

    def _among_many(self, wanted: slice) -> list[int]:
        # Newest first, a full page from the newest rows is the right one, and no older row need be sorted.
        if self.queryset.query.order_by[0] == "-pk":
            ids = ids_of(newest(self.queryset), wanted)
            if len(ids) == self.list_per_page:
                return ids
        return self.effort.ids(self.queryset, wanted)

    def _rows_with(self, ids: list[int]) -> models.QuerySet[Any]:
        return self.root_queryset.filter(pk__in=listed(ids)).order_by(*self.queryset.query.order_by)

    def get_filters_params(self, params: Any = None) -> dict[str, Any]:
        return {name: value for name, value in super().get_filters_params(params).items() if name != ALL_ROWS}

    def get_ordering(self, request: HttpRequest, queryset: models.QuerySet[Any]) -> list[Any]:
        """Ties go the way of the sorted column, so that an index on it gives the whole order."""
        first, *rest = super().get_ordering(request, queryset)
        is_rising = isinstance(first, str) and not first.startswith("-")
        return [first, *("pk" if is_rising and name == "-pk" else name for name in rest)]

    @property
    def newest_only(self) -> int:
        """How many of the newest rows were looked at, if time did not allow for all."""
        return NEWEST_ROWS if self.effort.left_rows_out else 0

    @property
    def all_rows_url(self) -> str:
        return self.get_query_string({ALL_ROWS: 1})

    @property
    def is_narrowed(self) -> bool:
        return any(name not in (ORDER_VAR, ALL_ROWS) and value for name, value in self.params.items())

    @property
    def previous_url(self) -> str:
        return self.get_query_string({PAGE_VAR: self.page.number - 1}) if self.page.has_previous() else ""

    @property
    def next_url(self) -> str:
        return self.get_query_string({PAGE_VAR: self.page.number + 1}) if self.page.has_next() else ""

    @cached_property
    def filters(self) -> list[Filter]:
        specs: list[Any] = self.filter_specs
        return [_shown_filter(spec.title, list(spec.choices(self))) for spec in specs]

    @property
    def links(self) -> list[tuple[str, str]]:
        """The name and value of each look-up by which a link from another page has narrowed the list."""
        shown = []
        for lookup in getattr(self.model_admin, "linked_filters", ()):
            if value := self.params.get(lookup):
                field: Any = get_fields_from_path(self.model, lookup)[-1]
                row = field.related_model.objects.filter(pk=value).first() if field.is_relation else None
                shown.append((capfirst(field.verbose_name) or "", str(row or value)))
        return shown

    @cached_property
    def headings(self) -> list[Heading]:
        order = self.get_ordering_field_columns()
        headings = []
        for place, (at, name) in enumerate(self._columns):
            is_figure = any(isinstance(values[place], Figure) for _record, values in self._values)
            descending = order.get(at) == "asc" if at in order else is_figure
            sortable = self.get_ordering_field(name) and (
                self.sortable_by is None or name in self.sortable_by
            )
            sort_url = self.get_query_string({ORDER_VAR: f"-{at}" if descending else at}) if sortable else ""
            headings.append(
                Heading(
                    label=capfirst(str(label_for_field(name, self.model, self.model_admin))),
                    is_figure=is_figure,
                    sort_url=sort_url,
                    sorted={"asc": "ascending", "desc": "descending"}.get(order.get(at, ""), ""),
                )
            )
        return headings

    @cached_property
    def rows(self) -> list[Row]:
        return [
            Row(
                record=record,
                url="" if self.list_display_links is None else self.url_for_result(record),
                cells=list(zip(self.headings, values, strict=True)),
            )
            for record, values in self._values
        ]

    @cached_property
    def _columns(self) -> list[tuple[int, Any]]:
        """Each with the number by which an address names it for sorting."""
        return [(at, name) for at, name in enumerate(self.list_display) if name != "action_checkbox"]

    @cached_property
    def _values(self) -> list[tuple[models.Model, list[Any]]]:
        return [(row, [self._value(row, name) for _at, name in self._columns]) for row in self.result_list]

    def _value(self, record: models.Model, name: Any) -> Any:
        field, _method, value = lookup_field(name, record, self.model_admin)
        if isinstance(value, bool):
            return gettext("Yes") if value else gettext("No")
        if isinstance(value, Figure):
            return value
        if isinstance(value, date):
            return format_html('<span class="nowrap">{}</span>', _short_date(value))
        if isinstance(value, int) and not getattr(field, "choices", None):
            return Figure(number_format(value, force_grouping=True))
        return display_for_field(value, field, _NO_VALUE) if field else display_for_value(value, _NO_VALUE)


def _short_date(value: date) -> str:
    if isinstance(value, datetime):
        return date_format(timezone.localtime(value), "SHORT_DATETIME_FORMAT")
    return date_format(value, "SHORT_DATE_FORMAT")


def _shown_filter(title: Any, choices: list[dict[str, Any]]) -> Filter:
    chosen = next((choice["display"] for choice in choices[1:] if choice["selected"]), "")
    return Filter(title=capfirst(title), chosen=chosen, choices=choices)


def either(title: Any, *, yes: Any, no: Any) -> type[admin.BooleanFieldListFilter]:
    """A filter on a flag that names both kinds of row, for `list_filter = [("flag", either(...))]`."""

    class NamedFilter(admin.BooleanFieldListFilter):
        def __init__(self, *arguments: Any, **named: Any) -> None:
            super().__init__(*arguments, **named)
            self.title = title

        def choices(self, changelist: Any) -> Any:
            everything, *rest = super().choices(changelist)
            return [
                everything,
                *({**each, "display": name} for each, name in zip(rest, (yes, no), strict=True)),
            ]

    return NamedFilter

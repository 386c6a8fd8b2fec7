"""What the portal's lists share: sorting by a column, paging, ticking rows and exporting."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from django.core.paginator import Page, Paginator
from django.db.models import F
from django.http import HttpRequest
from django.utils.functional import Promise
from django.utils.translation import get_language

from clearing.portal.posted import posted_ids

FORMATS = ("xlsx", "csv")


class Column(NamedTuple):
    key: str  # in the address: `sort=amount`, or `sort=-amount` for the largest first
    label: str | Promise
    is_amount: bool = False
    largest_first: bool = False  # on the first click. Amounts always are.
    in_table: bool = True  # False for an order that only the menu offers


class Heading(NamedTuple):
    column: Column
    direction: str  # "ascending", "descending", or empty if the list is not sorted by it
    link: str


class Sorting:
    """The order that a request asks for. An unknown one falls back to the default."""

    def __init__(self, request: HttpRequest, columns: tuple[Column, ...], default: str = "-amount") -> None:
        asked = request.GET.get("sort", "")
        self.key = asked if asked.removeprefix("-") in (column.key for column in columns) else default
        self._request, self._columns = request, columns
        self._query = request.GET.copy()
        self._query.pop("page", None)

    @cached_property
    def cache_key(self) -> str:
        """All that the headings and the filters of a list depend on."""
        route = self._request.resolver_match
        return f"{get_language()} {route and route.url_name} {self._query.urlencode()}"

    @cached_property
    def headings(self) -> list[Heading]:
        return [self._heading(column) for column in self._columns]

    @property
    def carried(self) -> list[tuple[str, str]]:
        """The filters and the order, for the hidden fields of a form that must keep them."""
        return [(name, self._request.GET[name]) for name in self._query if name not in ("ids", "export")]

    def _heading(self, column: Column) -> Heading:
        direction = {column.key: "ascending", f"-{column.key}": "descending"}.get(self.key, "")
        descends = direction == "ascending" if direction else column.is_amount or column.largest_first
        query = self._query.copy()
        query["sort"] = f"-{column.key}" if descends else column.key
        return Heading(column=column, direction=direction, link=f"?{query.urlencode()}")


def ordering(sort: str, expressions: Mapping[str, Any]) -> list[Any]:
    """For `order_by`. A column that `expressions` does not name is the field of that name.

    Empty values come last in both directions, and ties go by id, so that no row is on two pages.
    """
    key = sort.removeprefix("-")
    by = expressions.get(key, key)
    by = F(by) if isinstance(by, str) else by
    return [by.desc(nulls_last=True), "-pk"] if sort.startswith("-") else [by.asc(nulls_last=True), "pk"]


def fetch_page(
    request: HttpRequest, count: int, per_page: int, rows_from: Callable[[int], list[Any]]
) -> Page[Any]:
    """The page asked for, of a list whose length is known. `rows_from` gets how many rows come before it."""
    page: Page[Any] = Paginator(range(count), per_page).get_page(request.GET.get("page"))
    page.object_list = rows_from((page.number - 1) * per_page) if count else []
    return page


def export_format(request: HttpRequest) -> str:
    """One of FORMATS, or empty if the request wants the page."""
    asked = request.GET.get("export", "")
    return asked if asked in FORMATS else ""


def only_ticked(rows: Any, texts: list[str], field: str = "pk") -> Any:
    """All the rows if none is ticked."""
    return rows.filter(**{f"{field}__in": posted_ids(texts)}) if texts else rows

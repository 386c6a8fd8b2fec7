"""Cursor paging by id, oldest first: rows that come or go meanwhile shift no page."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.http import HttpRequest
from rest_framework import serializers as s

from clearing.api.fields import Input


class Limit(Input):
    limit = s.IntegerField(min_value=1, max_value=1000, default=100, help_text="The most results to give.")


class Paging(Limit):
    cursor = s.RegexField("^[0-9]{1,18}$", default="0", help_text="Taken from `next`.")


class Rows(NamedTuple):
    """For a list whose items are worked out from its rows, a page at a time."""

    queryset: QuerySet[Any]
    complete: Callable[[list[Any]], list[Any]] = list


def page_of(request: HttpRequest, found: Rows | QuerySet[Any], cursor: str, limit: int) -> dict[str, Any]:
    queryset, complete = found if isinstance(found, Rows) else Rows(found)
    rows = list(queryset.filter(pk__gt=int(cursor)).order_by("pk")[: limit + 1])
    onward = None
    if len(rows) > limit:
        query = request.GET.copy()
        query["cursor"] = str(rows[limit - 1].pk)
        onward = request.build_absolute_uri(f"?{query.urlencode()}")
    return {"results": complete(rows[:limit]), "next": onward}


@cache
def page_serializer(item: type[s.Serializer]) -> type[s.Serializer]:
    onward = s.CharField(allow_null=True, help_text="The address of the next page, if there is one.")
    name = f"{item.__name__.removesuffix('Serializer')}Page"
    return type(name, (s.Serializer,), {"results": item(many=True), "next": onward})

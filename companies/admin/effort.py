"""How long a list may look for its rows.

No index serves every search, filter and order, and each further index would slow imports and settlement.
So a query that runs out of time is asked again of the newest rows only. The page then says so, and offers
to look through all of them. Exports and actions always do.
"""

import time
from typing import Any

from django.db.models import Max, Q, QuerySet
from django.http import HttpRequest

from companies.db.bulk import listed
from companies.db.time_limit import TimeIsUpError, time_limit

ALL_ROWS = "all_rows"  # in a list's address, lifts the limit
NEWEST_ROWS = 100_000
# A table of up to this many rows is always read to its end.
ALWAYS_READ = 300_000
_SECONDS_PER_PAGE = 0.2
_SECONDS_PER_QUERY_AT_LEAST = 0.05
_MOST_LISTED = 10_000


class Effort:
    def __init__(self, *, is_limited: bool) -> None:
        self.is_limited = is_limited
        self.left_rows_out = False
        self._seconds_left = _SECONDS_PER_PAGE

    def ids(self, rows: QuerySet[Any], wanted: slice) -> list[int]:
        if not self.is_limited or last_id(rows) <= ALWAYS_READ:
            return ids_of(rows, wanted)
        began = time.monotonic()
        try:
            with time_limit(max(self._seconds_left, _SECONDS_PER_QUERY_AT_LEAST)):
                return ids_of(rows, wanted)
        except TimeIsUpError:
            self.left_rows_out = True
            return ids_of(newest(rows), wanted)
        finally:
            self._seconds_left -= time.monotonic() - began

    def by_id(self, rows: QuerySet[Any], condition: Q) -> Q:
        """A condition that needs every row read, as a list of ids. Joined to others, it spoils no index."""
        ids = self.ids(rows.filter(condition).order_by(), slice(_MOST_LISTED + 1))
        return condition if len(ids) > _MOST_LISTED else Q(pk__in=listed(ids))


def limit_effort(request: HttpRequest) -> None:
    vars(request)["effort"] = Effort(is_limited=request.method == "GET" and ALL_ROWS not in request.GET)


def effort_of(request: HttpRequest) -> Effort:
    return vars(request).get("effort") or Effort(is_limited=False)


def ids_of(rows: QuerySet[Any], wanted: slice) -> list[int]:
    return list(rows.prefetch_related(None).values_list("pk", flat=True)[wanted])


def newest(rows: QuerySet[Any]) -> QuerySet[Any]:
    """With both ends of the range given, SQLite prefers it to the index of a date."""
    last = last_id(rows)
    return rows.filter(pk__range=(last - NEWEST_ROWS + 1, last))


def last_id(rows: QuerySet[Any]) -> int:
    """Of the whole table. It costs nothing, and stands in for the number of rows."""
    return int(rows.model._base_manager.aggregate(last=Max("pk", default=0))["last"])

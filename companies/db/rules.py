"""Rules of the books that one query can check, for `verify_books`."""

from collections.abc import Callable, Iterator
from functools import cache, wraps
from typing import Any

from django.db.models import Aggregate, QuerySet, Value

from companies.db.prepared import prepared

Rule = tuple[QuerySet[Any, Any], str]  # the rows that break it, and what to say of each


def rules(build: Callable[[], Iterator[Rule]]) -> Callable[[], Iterator[str]]:
    """The function yields rules, and its callers get the text of each breach, with the row's id at `{}`.

    It is run once in a process, so the rules must not depend on the time, the settings or any row.
    """
    built = cache(lambda: list(build()))

    @prepared
    def offenders(*, place: int) -> QuerySet[Any, int]:
        return built()[place][0].values_list("pk", flat=True)

    @wraps(build)
    def breaches() -> Iterator[str]:
        for place, (_rows, text) in enumerate(built()):
            yield from map(text.format, offenders(place=place))

    return breaches


def totals(rows: QuerySet[Any], *aggregates: Aggregate) -> QuerySet[Any, Any]:
    """Like `aggregate`, but as a query of one row that has not been run yet, so that it can be prepared."""
    named = {f"total_{place}": each for place, each in enumerate(aggregates)}
    return rows.annotate(whole=Value(1)).values("whole").annotate(**named).values_list(*named)

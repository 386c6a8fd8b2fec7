"""Queries that are turned into SQL once per process, for the pages that people visit most.

Django takes some ten times as long to build a small query as the database takes to answer it. Only the
SQL is kept: every call reads the database afresh.
"""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from copy import copy
from datetime import date, datetime
from functools import lru_cache, wraps
from types import SimpleNamespace
from typing import Any, ParamSpec, TypeVar

from django.core.exceptions import EmptyResultSet
from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.models import Expression, F, Func, QuerySet, Subquery
from django.utils import timezone

Arguments = ParamSpec("Arguments")
Row = TypeVar("Row")

_SHAPES_KEPT = 128  # per function
_NOW = -1
_preparing = ContextVar("preparing", default=False)


def prepared(build: Callable[Arguments, QuerySet[Any, Row]]) -> Callable[Arguments, list[Row]]:
    """Makes a function that returns a queryset return its rows, from SQL that is kept for the next call.

    Positional arguments are the query's values: rows, numbers, texts, or lists of those for `listed`. The
    function gets placeholders for them, which it may only put into filters. Keyword arguments give the query
    its shape: they arrive unchanged, must be hashable, and each combination gets SQL of its own.

    The function must depend on nothing else, apart from today's date and this module's `now()`.
    """

    @lru_cache(_SHAPES_KEPT)
    def plan(lengths: tuple[int | None, ...], shape: tuple[tuple[str, Any], ...], _day: date) -> "_Plan":
        first = _Plan(build, lengths, dict(shape))
        if not plan.cache_info().currsize and first.params != _Plan(build, lengths, dict(shape)).params:
            raise ValueError(f"{build.__qualname__} builds another query each time. Does it read the clock?")
        return first

    @wraps(build)
    def rows(*arguments: Any, **shape: Any) -> list[Row]:
        lengths: list[int | None] = []
        values: list[Any] = []
        for argument in arguments:
            if isinstance(argument, list):
                padded = _padded(argument)
                lengths.append(len(padded))
                values += padded
            else:
                lengths.append(None)
                values.append(argument)
        moment = timezone.now()
        today = moment.astimezone(timezone.get_default_timezone()).date()
        return plan(tuple(lengths), tuple(shape.items()), today).run(values, moment)

    return rows


def now() -> Any:
    """`timezone.now()` for filters that a prepared query may use. There it is the time of each call."""
    return _Placeholder(_NOW) if _preparing.get() else timezone.now()


def counted(rows: QuerySet[Any, Any]) -> Subquery:
    """`rows.count()` as a column, so that one query can bring several counts."""
    number = Func(F("pk"), function="COUNT", output_field=models.IntegerField())
    return Subquery(rows.order_by().values(counted_rows=number))


class _Placeholder(Expression):
    def __init__(self, position: int) -> None:
        super().__init__(output_field=models.Field())
        self.position = position

    def as_sql(self, *_compiler_and_connection: Any) -> tuple[str, list[Any]]:  # type: ignore[override]
        return "%s", [self]

    def get_group_by_cols(self) -> list[Any]:
        return []


class _Plan:
    """A query's SQL, with the compiler that knows how to turn its result into rows."""

    def __init__(
        self, build: Callable[..., Any], lengths: Sequence[int | None], shape: dict[str, Any]
    ) -> None:
        places = map(_Placeholder, range(sum(1 if length is None else length for length in lengths)))
        arguments = [next(places) if n is None else [next(places) for _each in range(n)] for n in lengths]
        token = _preparing.set(True)
        try:
            with connections[DEFAULT_DB_ALIAS].execute_wrapper(_refuse_reading):
                self._queryset = build(*arguments, **shape)
        finally:
            _preparing.reset(token)
        if self._queryset._prefetch_related_lookups:
            raise ValueError("A prepared query cannot prefetch.")
        self._compiler = self._queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        try:
            self._sql, self.params = self._compiler.as_sql()
        except EmptyResultSet:
            self._sql, self.params = "", ()
        columns = [column for column, *_sql in self._compiler.select[: self._compiler.col_count]]
        self._converters = self._compiler.get_converters(columns)
        self._has_composites = self._compiler.has_composite_fields(columns)

    def run(self, values: list[Any], moment: datetime) -> list[Any]:
        if not self._sql:
            return []
        connection = connections[DEFAULT_DB_ALIAS]  # Each thread has its own, so the kept objects are copied.
        values = [value.pk if isinstance(value, models.Model) else value for value in values]
        values.append(connection.ops.adapt_datetimefield_value(moment))  # at the position _NOW
        params = [values[each.position] if type(each) is _Placeholder else each for each in self.params]
        compiler, query = copy(self._compiler), copy(self._queryset.query)
        compiler.connection = connection
        compiler.as_sql = lambda: (self._sql, params)
        compiler.get_converters = lambda _columns: self._converters
        compiler.has_composite_fields = lambda _columns: self._has_composites
        query.get_compiler = lambda *_alias, **_using: compiler
        # Django's own iterable makes the models, dicts or tuples. This is all that it asks of a queryset.
        source = SimpleNamespace(
            db=DEFAULT_DB_ALIAS, query=query, _fields=self._queryset._fields, _known_related_objects={}
        )
        return list(self._queryset._iterable_class(source))


def _refuse_reading(*_call: Any) -> None:
    raise ValueError("A prepared query must not read while it is built: what it read would be kept.")


def _padded(values: list[Any]) -> list[Any]:
    """Repeats the last value up to a power of two, so that lists of any length need few shapes.

    >>> _padded([]), _padded([7]), _padded([7, 8, 9])
    ([], [7], [7, 8, 9, 9])
    """
    return values and values + values[-1:] * (2 ** (len(values) - 1).bit_length() - len(values))

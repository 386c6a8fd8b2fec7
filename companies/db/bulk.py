"""Reading and writing many rows at once. Only this package writes the books' SQL by hand.

Model instances and one query per row would cost five times as much, so rows here are tuples, in the
order of the field names that come with them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from functools import lru_cache
from itertools import chain, groupby, islice, zip_longest
from operator import itemgetter
from typing import Any, TypeVar

from django.db import connection, models, transaction
from django.db.models.expressions import RawSQL

from companies.db.json_text import canonical
from companies.db.seals import Sealed, seal_inserted

T = TypeVar("T")

# Keeps `__in` lists below every supported database's limit on parameters.
CHUNK = 5000
_ROWS_PER_STATEMENT = 250
_iso_day = lru_cache(maxsize=4096)(date.isoformat)  # The rows of one file share few days.


def chunks(items: Iterable[T], size: int = CHUNK) -> Iterator[list[T]]:
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk


def insert_rows(
    model: type[models.Model], names: Sequence[str], rows: Iterable[Sequence[Any]], /, **shared: Any
) -> Sequence[int]:
    """Insert rows that give values for `names`. Other fields take `shared` values or their defaults.

    Foreign keys are given as ids, under the field's name. Rows of a `Sealed` model get their seal, and only
    their ids are returned.
    """
    fields = {
        field.name: field
        for field in model._meta.concrete_fields
        if field.name in names or not (field.primary_key or field.generated)
    }
    values = list(chain.from_iterable(rows))
    if not values:
        return ()
    defaults = {name: field.get_default() for name, field in fields.items() if name not in names}
    constants = {
        name: fields[name].get_db_prep_save(value, connection)
        for name, value in (defaults | shared).items()
        if value is not None
    }
    _adapt(values, [fields[name] for name in names])
    varying = list(names)
    constants |= _take_out_constants(values, varying)
    width, tail, quote = len(varying), list(constants.values()), connection.ops.quote_name
    columns = [quote(str(fields[name].column)) for name in [*varying, *constants]]
    table = quote(model._meta.db_table)
    if issubclass(model, Sealed):
        with transaction.atomic(savepoint=False):
            ids = _write_with_ids(table, columns, values, width, tail)
            seal_inserted(model, ids, {name: values[at::width] for at, name in enumerate(varying)})
        return ids
    write = _copy if connection.vendor == "postgresql" else _insert
    write(f"{table} ({', '.join(columns)})", values, width, tail)
    return ()


def set_rows(
    model: type[models.Model], names: Sequence[str], rows: Iterable[Sequence[Any]], /, **shared: Any
) -> None:
    """Give each row its own values for `names`, and all of them the `shared` ones. A row ends with its id."""
    _update(model, "{value}", names, rows, shared)


def add_to_rows(
    model: type[models.Model], names: Sequence[str], rows: Iterable[Sequence[Any]], /, **shared: Any
) -> None:
    """Like `set_rows`, but each row's own values are added to what it holds."""
    _update(model, "{column} + {value}", names, rows, shared)


def listed(values: Sequence[Any]) -> RawSQL:
    """For `__in`. Django takes longer to prepare each value of a plain list than the database to find it."""
    return RawSQL(", ".join(["%s"] * len(values)) or "NULL", values)


def raw_rows(query: models.QuerySet[Any, Any]) -> list[tuple[Any, ...]]:
    """A `values_list` of numbers, texts and dates, read in half the time. A flag may come as 0 or 1."""
    parts = query.query.get_compiler(connection=connection).execute_sql()
    return list(chain.from_iterable(parts or ()))


@lru_cache(maxsize=1024)  # Rows that were written together share their time.
def aware(stored: datetime) -> datetime:
    """A time from `raw_rows`, which SQLite gives without its zone."""
    return stored if stored.tzinfo else stored.replace(tzinfo=UTC)


def among_pairs(model: type[models.Model], names: tuple[str, str], ids: Iterable[tuple[int, int]]) -> RawSQL:
    """A filter for the rows whose two foreign keys are one of these pairs, which Django cannot express."""
    columns = ", ".join(_column(model, name) for name in names)
    pairs = ", ".join(f"({first:d}, {second:d})" for first, second in set(ids)) or "(0, 0)"
    return RawSQL(f"({columns}) IN (SELECT * FROM (VALUES {pairs}) AS pairs)", (), models.BooleanField())


def update_rows(model: type[models.Model], assignments: str, rows: Iterable[Sequence[Any]]) -> None:
    """Run `SET assignments` once per row, whose values fill the placeholders and end with the id."""
    table = connection.ops.quote_name(model._meta.db_table)
    with connection.cursor() as cursor:
        cursor.executemany(f"UPDATE {table} SET {assignments} WHERE id = %s", list(rows))


def refresh_statistics(*grown: type[models.Model]) -> None:
    """PostgreSQL would plan the next minute's queries as if these tables were still small."""
    if connection.vendor == "postgresql":
        tables = ", ".join(connection.ops.quote_name(model._meta.db_table) for model in grown)
        with connection.cursor() as cursor:
            cursor.execute(f"ANALYZE (SKIP_LOCKED) {tables}")


def _update(
    model: type[models.Model],
    new_value: str,
    names: Sequence[str],
    rows: Iterable[Sequence[Any]],
    shared: dict[str, Any],
) -> None:
    """Each statement joins the table with a list of values, which takes half the time of one for each row."""
    width, fields = len(names) + 1, [_field(model, name) for name in names]
    head = [_field(model, name).get_db_prep_save(value, connection) for name, value in shared.items()]
    assignments = [f"{_column(model, name)} = %s" for name in shared]
    for place, field in enumerate(fields, 1):
        column, value = _column(model, field.name), _typed(f"given.column{place}", field)
        assignments.append(f"{column} = {new_value.format(column=column, value=value)}")
    table = connection.ops.quote_name(model._meta.db_table)
    start = f"UPDATE {table} SET {', '.join(assignments)} FROM (VALUES "
    for distinct in _without_repeats(rows):
        values = list(chain.from_iterable(distinct))
        _adapt(values, [*fields, model._meta.pk])
        _with_values(start, f") AS given WHERE {table}.id = given.column{width}", values, width, head)


def _without_repeats(rows: Iterable[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    """In the order of their ids, which is that of the pages. A join would change a row only once."""
    left = sorted(rows, key=itemgetter(-1))
    if len({row[-1] for row in left}) == len(left):
        yield left
    else:
        by_id = (list(group) for _pk, group in groupby(left, itemgetter(-1)))
        yield from ([row for row in layer if row is not None] for layer in zip_longest(*by_id))


def _typed(value: str, field: Any) -> str:
    """PostgreSQL takes a column of NULLs for text. Text is not cast, which would cut what is too long."""
    if connection.vendor != "postgresql" or isinstance(field, models.CharField | models.TextField):
        return value
    return f"CAST({value} AS {field.cast_db_type(connection)})"


def _adapt(values: list[Any], fields: Sequence[Any]) -> None:
    """Makes them ready for the database, in place. `values` holds one row after another."""
    width = len(fields)
    for at, field in enumerate(fields):
        if adapt := _adapter(field):
            values[at::width] = [None if value is None else adapt(value) for value in values[at::width]]


def _take_out_constants(values: list[Any], names: list[str]) -> dict[str, Any]:
    """Removes, from both lists, the columns after the first that are the same in every row.

    Returns the values of those that are not empty, which then need to be sent and sealed only once.
    """
    constants = {}
    for at in reversed(range(1, len(names))):
        width, first = len(names), values[at]
        if values[at - width] == first and values[at::width].count(first) == len(values) // width:
            del values[at::width]
            constants[names.pop(at)] = first
    return {name: value for name, value in constants.items() if value is not None}


def _field(model: type[models.Model], name: str) -> Any:
    return model._meta.get_field(name)


def _column(model: type[models.Model], name: str) -> str:
    return connection.ops.quote_name(_field(model, name).column)


def _write_with_ids(
    table: str, columns: list[str], values: list[Any], width: int, tail: list[Any]
) -> Sequence[int]:
    """Returns the new rows' ids. COPY does not tell them, so on PostgreSQL they are drawn beforehand."""
    count = len(values) // width
    with connection.cursor() as cursor:
        if connection.vendor != "postgresql":
            _insert(f"{table} ({', '.join(columns)})", values, width, tail)
            last = cursor.execute("SELECT last_insert_rowid()").fetchone()[0]
            return range(last - count + 1, last + 1)
        draw = (
            "SELECT nextval((SELECT pg_get_serial_sequence(%s, 'id')::regclass)) FROM generate_series(1, %s)"
        )
        ids = sorted(row[0] for row in cursor.execute(draw, [table, count]).fetchall())
    numbered = [value for pk, row in zip(ids, chunks(values, width), strict=True) for value in (pk, *row)]
    _copy(f"{table} (id, {', '.join(columns)})", numbered, width + 1, tail)
    return ids


def _copy(target: str, values: list[Any], width: int, tail: list[Any]) -> None:
    statement = f"COPY {target} FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        for row in chunks(values, width):
            copy.write_row(row + tail)


def _insert(target: str, values: list[Any], width: int, tail: list[Any]) -> None:
    _with_values(f"INSERT INTO {target} SELECT *{', %s' * len(tail)} FROM (VALUES ", ")", values, width, tail)


def _with_values(start: str, end: str, values: list[Any], width: int, shared: list[Any]) -> None:
    """Runs `start (row), (row) ... end`. Starting a statement costs as much as a row, so each takes many."""
    row = f"({', '.join(['%s'] * width)})"
    with connection.cursor() as cursor:
        for size, groups in groupby(chunks(values, width * _ROWS_PER_STATEMENT), len):
            statement = start + ", ".join([row] * (size // width)) + end
            cursor.executemany(statement, [shared + group for group in groups])


def _adapter(field: "models.Field[Any, Any]") -> Callable[[Any], Any] | None:
    if isinstance(field, models.JSONField):
        return canonical
    if isinstance(field, models.BooleanField):
        return int if connection.vendor == "sqlite" else bool  # SQLite's driver binds ints much faster
    if isinstance(field, models.DateTimeField):
        return connection.ops.adapt_datetimefield_value
    return _iso_day if isinstance(field, models.DateField) else None

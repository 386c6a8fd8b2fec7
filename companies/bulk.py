"""Writing many rows without building model instances, which would cost five times as much."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import islice
from typing import Any, TypeVar

from django.db import connection, models

T = TypeVar("T")

# Keeps `__in` lists below every supported database's limit on parameters.
CHUNK = 5000


def chunks(items: Iterable[T], size: int = CHUNK) -> Iterator[list[T]]:
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk


def insert_rows(
    model: type[models.Model], names: Sequence[str], rows: Iterable[Sequence[Any]], /, **shared: Any
) -> None:
    """Insert rows that give values for `names`. Other fields take `shared` values or their defaults.

    Foreign keys are given as ids, under the field's name.
    """
    fields = {
        field.name: field
        for field in model._meta.concrete_fields
        if field.name in names or not (field.primary_key or field.generated)
    }
    constants = {name: field.get_default() for name, field in fields.items() if name not in names} | shared
    # SQLite's driver binds None and booleans several times slower than numbers and plain text.
    constants = {name: value for name, value in constants.items() if value is not None}
    tail = [fields[name].get_db_prep_save(value, connection) for name, value in constants.items()]
    tail = [int(value) if isinstance(value, bool) else value for value in tail]
    adapters = [(at, adapt) for at, name in enumerate(names) if (adapt := _adapter(fields[name]))]
    prepared = [[*row, *tail] for row in rows]
    if not prepared:
        return
    for at, adapt in adapters:
        for row in prepared:
            if row[at] is not None:
                row[at] = adapt(row[at])
    quote = connection.ops.quote_name
    columns = [quote(str(fields[name].column)) for name in [*names, *constants]]
    target = f"{quote(model._meta.db_table)} ({', '.join(columns)})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in prepared:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", prepared)


def update_rows(model: type[models.Model], assignments: str, rows: Iterable[Sequence[Any]]) -> None:
    """Run `SET assignments` once per row, whose values fill the placeholders and end with the id."""
    table = connection.ops.quote_name(model._meta.db_table)
    with connection.cursor() as cursor:
        cursor.executemany(f"UPDATE {table} SET {assignments} WHERE id = %s", list(rows))


def _adapter(field: "models.Field[Any, Any]") -> Callable[[Any], Any] | None:
    if isinstance(field, models.JSONField):
        return lambda value: json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    if isinstance(field, models.BooleanField):
        return int
    if isinstance(field, models.DateTimeField):
        return connection.ops.adapt_datetimefield_value
    return date.isoformat if isinstance(field, models.DateField) else None

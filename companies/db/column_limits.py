"""Triggers by which SQLite refuses the values that PostgreSQL refuses, so that books can always move.

SQLite by itself ignores a column's length, keeps any 64-bit number in any integer column, and takes NUL
characters and, in JSON, halves of surrogate pairs. Forms and readers turn these away with a clear message;
this catches what they miss. A value that is already stored may stay.
"""

from collections.abc import Iterator
from typing import Any

from django.apps import apps
from django.db import connections, models
from django.db.backends.base.operations import BaseDatabaseOperations

_SUFFIXES = ("_fits_on_insert", "_fits_on_update")
# A trigger for new rows would slow an import by a tenth. Their only free text is an invoice's number, which
# the readers, the form and the API check.
_FILLED_BY_IMPORTS = ("invoices_invoice", "invoices_word")
# It would slow a round as much. These rows hold only what the product works out or copies from other rows.
_FILLED_BY_ROUNDS = ("clearing_leg", "clearing_notice", "clearing_order")
_ALL_COLUMNS = (
    "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'"
)
# GLOB patterns for escapes in JSON. Each tuple lists the ways of not being that half of a pair.
_HIGH, _NOT_HIGH = r"\ud[89ab]??", (r"[^\]?????", r"\[^u]????", r"\u[^d]???", r"\ud[^89ab]??")
_LOW, _NOT_LOW = r"\ud[c-f]??", (r"[^\]", r"\[^u]", r"\u[^d]", r"\ud[^c-f]")
_BAD_ESCAPES = (r"\u0000", *(_HIGH + after for after in _NOT_LOW), *(before + _LOW for before in _NOT_HIGH))


def install_limits(using: str = "default", **_signal: Any) -> None:
    """After every `migrate`."""
    connection = connections[using]
    if connection.vendor != "sqlite":
        return
    with connection.cursor() as cursor:
        stored = set(cursor.execute(_ALL_COLUMNS).fetchall())
        for model in apps.get_models():
            table = model._meta.db_table
            misfits = {
                field.column: misfit
                for field in model._meta.local_concrete_fields
                if (table, field.column) in stored and (misfit := " OR ".join(_misfits(field)))
            }
            for statement in _triggers(table, misfits) if misfits else ():
                cursor.execute(statement)


def remove_limits(using: str = "default", **_signal: Any) -> None:
    """Before every `migrate`, which must carry old values over, and may drop the columns."""
    connection = connections[using]
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            for (name,) in cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
                if name.endswith(_SUFFIXES):
                    cursor.execute(f'DROP TRIGGER "{name}"')


def integer_range(field: "models.Field[Any, Any]") -> tuple[int, int] | None:
    """On PostgreSQL, if the field is an integer of fewer than 64 bits."""
    kind = field.get_internal_type()
    if "Big" in kind or "Auto" in kind:
        return None
    return BaseDatabaseOperations.integer_field_ranges.get(kind)


def _triggers(table: str, misfits: dict[Any, str]) -> Iterator[str]:
    refusal = f"BEGIN SELECT RAISE(ABORT, 'a value does not fit its column of {table}'); END"
    on_insert, on_update = (f'CREATE TRIGGER IF NOT EXISTS "{table}{suffix}" BEFORE' for suffix in _SUFFIXES)
    if table not in (*_FILLED_BY_IMPORTS, *_FILLED_BY_ROUNDS):
        yield f'{on_insert} INSERT ON "{table}" WHEN {" OR ".join(misfits.values())} {refusal}'
    columns = ", ".join(f'"{column}"' for column in misfits)
    changed = (f'(new."{column}" IS NOT old."{column}" AND ({bad}))' for column, bad in misfits.items())
    yield f'{on_update} UPDATE OF {columns} ON "{table}" WHEN {" OR ".join(changed)} {refusal}'


def _misfits(field: "models.Field[Any, Any]") -> Iterator[str]:
    value = f'new."{field.column}"'
    if field.choices or field.generated:
        return  # Nobody types these.
    if isinstance(field, models.CharField) and field.max_length:
        yield f"length({value}) > {field.max_length}"
    if isinstance(field, models.CharField | models.TextField):
        yield f"instr({value}, char(0))"
    if limits := integer_range(field):
        yield "{} NOT BETWEEN {} AND {}".format(value, *limits)
    if isinstance(field, models.JSONField):
        escapes = rf"'      ' || replace({value}, '\\', '  ')"  # without the escaped backslashes
        patterns = " OR ".join(f"{escapes} GLOB '*{pattern}*'" for pattern in _BAD_ESCAPES)
        yield rf"(instr({value}, '\u') AND ({patterns}))"

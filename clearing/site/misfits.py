"""Restoring into PostgreSQL what only SQLite would store. Backups of earlier releases may hold such values.

A column that is too narrow is widened, so that nothing is cut. A character that PostgreSQL cannot hold
becomes U+FFFD, and the row's seal is renewed, but only if it was whole.
"""

import json
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from django.apps import apps
from django.db import connection, models

from companies.db.column_limits import integer_range
from companies.db.guards import remove_guards
from companies.db.seals import StoredRow, checksum_of, id_in, possible_checksums, read_rows

logger = logging.getLogger(__name__)

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_MAYBE_UNSTORABLE = re.compile(rb"\\u(?:0000|d[89a-f])")
_Change = tuple[Any, Any, Any]  # a field, its old value and its new one


class TooNarrow(Exception):
    """Call `widen` outside the transaction, and load again."""

    def __init__(self, field: "models.Field[Any, Any]") -> None:
        self.field = field

    def widen(self) -> None:
        logger.warning("The backup has a value that does not fit %s, so that column is widened", self.field)
        _retype(self.field, "bigint" if integer_range(self.field) else "text")


def widen_as_today(restored: Iterable[type[models.Model]]) -> None:
    """Give columns their present lengths at once, since the migrations on the way may write long values."""
    for model in restored:
        for field in model._meta.concrete_fields:
            with suppress(LookupError):
                fields = apps.get_model(model._meta.label)._meta.concrete_fields
                today = {each.name: each for each in fields}[field.name]
                if isinstance(today, models.CharField) and (today.max_length or 0) > (field.max_length or 0):
                    _retype(field, f"varchar({today.max_length})")


class Fitter:
    """Reads the rows of a backup, for one attempt to load it."""

    def __init__(self) -> None:
        # By model and row: each changed value as a seal words it, before and after.
        self._changes: dict[type[models.Model], dict[int, list[_Change]]] = defaultdict(dict)
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT table_name, column_name, data_type, character_maximum_length "
                "FROM information_schema.columns WHERE table_schema = current_schema()"
            )
            self._columns = {(table, column): (kind, length) for table, column, kind, length in cursor}

    def read(self, model: type[models.Model], fields: Sequence[Any], lines: list[bytes]) -> list[list[Any]]:
        rows = list(map(json.loads, lines))
        for line, row in zip(lines, rows, strict=True):
            if _MAYBE_UNSTORABLE.search(line):
                self._replace_characters(model, fields, row)
        for at, field in enumerate(fields):
            kind, length = self._columns[model._meta.db_table, field.column]
            limits = None if kind == "bigint" else integer_range(field)
            values = [row[at] for row in rows if row[at]] if length or limits else []
            if values and length and max(map(len, values)) > length:
                raise TooNarrow(field)
            if values and limits and not limits[0] <= min(values) <= max(values) <= limits[1]:
                raise TooNarrow(field)
        return rows

    def renew_seals(self) -> None:
        """When every table is loaded."""
        for model, changes in self._changes.items():
            logger.warning("Characters were replaced in %s, rows %s", model._meta.db_table, sorted(changes))
            if "seal" in model._meta.apps.all_models["companies"]:  # The first release had none.
                _renew_seals(model, changes)

    def _replace_characters(self, model: type[models.Model], fields: Sequence[Any], row: list[Any]) -> None:
        pk = row[fields.index(model._meta.pk)]
        for at, (field, old) in enumerate(zip(fields, row, strict=True)):
            row[at] = new = _storable(old)
            if new != old:
                self._changes[model].setdefault(pk, []).append((field, old, new))


def _renew_seals(model: type[models.Model], changes: dict[int, list[_Change]]) -> None:
    seals = model._meta.apps.get_model("companies", "Seal")._base_manager.filter(table=model._meta.db_table)
    for seal in {seal for pk in changes for seal in seals.filter(first__lte=pk, last__gte=pk)}:
        rows = read_rows(model, seal.fields.split(), seal.first, seal.last)
        if seal.checksum in possible_checksums(
            [_as_sealed(row, changes.get(id_in(row), [])) for row in rows]
        ):
            remove_guards(table=seal._meta.db_table)
            seals.filter(pk=seal.pk).update(checksum=checksum_of(rows))


def _as_sealed(row: StoredRow, changes: list[_Change]) -> StoredRow:
    """The row before these changes. SQLite words a text only up to its first NUL."""
    text, *as_json = row
    for field, old, new in changes:
        if isinstance(field, models.JSONField):
            as_json = [json.dumps(old) if each and json.loads(each) == new else each for each in as_json]
        else:
            text = text.replace(new, old.partition("\0")[0], 1)
    return (text, *as_json)


def _storable(value: Any) -> Any:
    if isinstance(value, dict):
        return {_storable(key): _storable(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_storable, value))
    return _UNSTORABLE.sub("\ufffd", value) if isinstance(value, str) else value


def _retype(field: "models.Field[Any, Any]", column_type: str) -> None:
    table, column = map(connection.ops.quote_name, (field.model._meta.db_table, str(field.column)))
    with connection.cursor() as cursor:
        cursor.execute(f"ALTER TABLE {table} ALTER COLUMN {column} TYPE {column_type}")

"""Seals: checksums of rows as the product wrote them, by which `verify_books` sees any other change.

One seal covers a run of consecutive ids, so an import needs one for thousands of rows. A seal names the
columns that it covers, so it outlasts a migration that adds others. It is the same on either database, so it
outlasts a backup too. It holds no secret: it shows faults and careless hands, not a forger who seals anew.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from django.db import connection, models, transaction

from companies.db.json_text import canonical, parse

M = TypeVar("M", bound=models.Model)
# One text of the id and all sealed fields but those of JSON, and then the text of each of those.
StoredRow = tuple[str, ...]

ROWS_PER_SEAL = 5000
_SEPARATOR = "\x1f"
# The fields whose values, once ready for the database, Python words as the database does.
_PLAIN = {
    *("BigIntegerField", "IntegerField", "ForeignKey", "OneToOneField"),
    *("CharField", "TextField", "DateField"),
}
_PLAIN_ON_SQLITE = {*_PLAIN, "BooleanField", "DateTimeField", "JSONField"}
# PostgreSQL's values, written as SQLite stores them.
_AS_ON_SQLITE = {
    "BooleanField": "{}::int",
    "DateField": "to_char({}, 'YYYY-MM-DD')",
    "DateTimeField": "replace(to_char({} AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US'), '.000000', '')",
    "UUIDField": "replace({}::text, '-', '')",
    "BinaryField": "upper(encode({}, 'hex'))",
}


class SealingQuerySet(models.QuerySet[M]):
    def bulk_create(self, *args: Any, **kwargs: Any) -> list[M]:
        with transaction.atomic(savepoint=False):
            rows = super().bulk_create(*args, **kwargs)
            seal_rows(self.model, [row.pk for row in rows])
        return rows


class Sealed(models.Model):
    """Rows that are sealed as they are added, by `save`, `insert_rows` or this manager's `bulk_create`."""

    # The fields that seals cover. By default, all.
    SEALED_FIELDS: ClassVar[tuple[str, ...] | None] = None
    # Set where those fields may change: each `save` of a row that fits this then seals it anew.
    RESEALED_IF: ClassVar[models.Q | None] = None

    if not TYPE_CHECKING:  # mypy objects to a model that replaces this with a manager of its own.
        objects = SealingQuerySet.as_manager()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        model, is_new = type(self), self._state.adding
        with transaction.atomic(savepoint=False):
            super().save(*args, **kwargs)
            if is_new if self.RESEALED_IF is None else rows_to_seal(model).filter(pk=self.pk).exists():
                seal_rows(model, [self.pk])


def rows_to_seal(model: type[models.Model]) -> models.QuerySet[Any]:
    return model._base_manager.filter(getattr(model, "RESEALED_IF", None) or models.Q())


def sealed_fields(model: type[models.Model]) -> Sequence[str]:
    chosen: Sequence[str] | None = getattr(model, "SEALED_FIELDS", None)
    if chosen is None:
        return [field.name for field in model._meta.concrete_fields if not field.primary_key]
    return chosen


def seal_rows(model: type[models.Model], ids: Iterable[int], names: Sequence[str] | None = None) -> None:
    """Call it in the transaction that wrote them. A data migration passes its historical model, and names."""
    names = sealed_fields(model) if names is None else names
    if names:
        _store(model, names, {run: checksum_of(read_rows(model, names, *run)) for run in _runs(ids)})


def seal_inserted(model: type[models.Model], ids: Sequence[int], columns: Mapping[str, list[Any]]) -> None:
    """The same for rows that differ only in these columns, given by field name in the order of `ids`.

    Reading an import's rows back would slow it by a sixth, so only the first is read, for what they share.
    """
    texts = _texts_as_sent(model, ids, columns) if len(ids) > 1 else None
    if texts is None:
        seal_rows(model, ids)
    else:
        checksums = {run: _checksum(islice(texts, run[1] - run[0] + 1)) for run in _runs(ids)}
        _store(model, sealed_fields(model), checksums)


def read_rows(model: type[models.Model], names: Sequence[str], first: int, last: int) -> list[StoredRow]:
    """The rows with ids from `first` to `last`, in order. The database words them, which is much quicker."""
    with connection.cursor() as cursor:
        cursor.execute(_statement(model, tuple(names), connection.vendor), [first, last])
        rows: list[StoredRow] = cursor.fetchall()
    return rows


def id_in(row: StoredRow) -> int:
    return int(row[0].partition(_SEPARATOR)[0])


def checksum_of(rows: Iterable[StoredRow]) -> str:
    return _checksum(_texts(rows, _canonical))


def possible_checksums(rows: Sequence[StoredRow]) -> Iterator[str]:
    """Those that the seal of these rows may have, the quickest to work out first.

    `insert_rows` stores JSON in its canonical spelling, and SQLite keeps that, so it need not be parsed.
    """
    has_json = bool(rows) and len(rows[0]) > 1
    if connection.vendor == "sqlite" or not has_json:
        yield _checksum(map(_SEPARATOR.join, rows))
    if has_json:
        yield checksum_of(rows)
        yield _checksum(_texts(rows, _spaced))


def _checksum(texts: Iterable[str]) -> str:
    return hashlib.sha256("\x1e".join(texts).encode(errors="surrogatepass")).hexdigest()[:32]


def _store(model: type[models.Model], names: Sequence[str], checksums: dict[tuple[int, int], str]) -> None:
    seal = model._meta.apps.get_model("companies", "Seal")
    covers = {"table": model._meta.db_table, "fields": " ".join(names)}
    seal._base_manager.bulk_create(
        seal(first=first, last=last, checksum=value, **covers) for (first, last), value in checksums.items()
    )


def _texts(rows: Iterable[StoredRow], spell: Callable[[str], str]) -> Iterator[str]:
    return (_SEPARATOR.join([text, *map(spell, as_json)]) for text, *as_json in rows)


def _texts_as_sent(
    model: type[models.Model], ids: Sequence[int], columns: Mapping[str, list[Any]]
) -> Iterator[str] | None:
    """None where Python might word a value differently from the database."""
    kinds = {name: model._meta.get_field(name).get_internal_type() for name in sealed_fields(model)}
    names = sorted(kinds, key=lambda name: kinds[name] == "JSONField")  # as in a `StoredRow`
    varying = [name for name in names if name in columns]
    plain = _PLAIN_ON_SQLITE if connection.vendor == "sqlite" else _PLAIN
    if any(kinds[name] not in plain for name in varying):
        return None
    [first_text] = _texts(read_rows(model, names, ids[0], ids[0]), _canonical)
    _id, *first_row = first_text.split(_SEPARATOR)
    if len(first_row) != len(names):
        return None
    shared = dict(zip(names, first_row, strict=True))
    parts = ("%s" if name in columns else shared[name].replace("%", "%%") for name in names)
    rows = zip(ids, *(_without_none(columns[name]) for name in varying), strict=True)
    return map(_SEPARATOR.join(["%s", *parts]).__mod__, rows)


def _without_none(column: list[Any]) -> list[Any]:
    return ["" if value is None else value for value in column] if None in column else column


def _runs(ids: Iterable[int]) -> Iterator[tuple[int, int]]:
    """Other ids may lie between ours: PostgreSQL lets audit entries be written side by side."""
    first = last = None
    for pk in sorted(ids):
        if first is None or last is None:
            first = pk
        elif pk != last + 1 or pk - first == ROWS_PER_SEAL:
            yield first, last
            first = pk
        last = pk
    if first is not None and last is not None:
        yield first, last


@lru_cache(maxsize=100)
def _statement(model: type[models.Model], names: tuple[str, ...], vendor: str) -> str:
    quote, plain, as_json = connection.ops.quote_name, ["id"], []
    for name in names:
        field: Any = model._meta.get_field(name)
        column, kind = quote(field.column), field.get_internal_type()
        if kind == "JSONField":
            as_json.append(f"coalesce(CAST({column} AS text), '')")
        elif vendor == "postgresql":
            plain.append(_AS_ON_SQLITE.get(kind, "{}").format(column))
        else:
            plain.append(f"hex({column})" if kind == "BinaryField" else column)
    function = "format" if vendor == "postgresql" else "printf"
    text = f"{function}('{_SEPARATOR.join(['%%s'] * len(plain))}', {', '.join(plain)})"
    rows = f"FROM {quote(model._meta.db_table)} WHERE id BETWEEN %s AND %s ORDER BY id"
    return f"SELECT {', '.join([text, *as_json])} {rows}"


@lru_cache(maxsize=16)  # Neighbours often hold the same.
def _canonical(stored: str) -> str:
    return stored and canonical(parse(stored))


def _spaced(stored: str) -> str:
    """The spelling in the oldest seals, which are never written anew."""
    return stored and json.dumps(json.loads(stored), sort_keys=True)

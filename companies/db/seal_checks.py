"""Comparing rows with their seals."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

from django.apps import apps
from django.core.exceptions import FieldDoesNotExist
from django.db import models

from companies.db.prepared import prepared
from companies.db.rules import totals
from companies.db.seals import (
    ROWS_PER_SEAL,
    Sealed,
    id_in,
    possible_checksums,
    read_rows,
    rows_to_seal,
    sealed_fields,
)


class _Run(NamedTuple):
    first: int
    last: int
    fields: str
    checksum: str


def check_seals(also: Iterable[type[models.Model]] = ()) -> Iterator[str]:
    """Of every `Sealed` model, and of these others, which are sealed by hand."""
    by_table: dict[str, list[_Run]] = defaultdict(list)
    for table, *run in _seals():
        by_table[table].append(_Run._make(run))
    sealed = [model for model in apps.get_models() if issubclass(model, Sealed) and sealed_fields(model)]
    for model in (*sealed, *also):
        runs = by_table.pop(model._meta.db_table, [])
        if getattr(model, "RESEALED_IF", None) is not None:
            runs = list({run.first: run for run in runs}.values())
        runs.sort()
        yield from _broken(model, runs)
        yield from _unsealed(model, runs)
    for table in by_table:
        yield f"table {table}: it has seals, but is no table of the books"


@prepared
def _seals() -> models.QuerySet[Any, Any]:
    seals: models.QuerySet[Any] = apps.get_model("companies", "Seal").objects.order_by("pk")
    return seals.values_list("table", *_Run._fields)


@prepared
def _number_to_seal(*, model: type[models.Model]) -> models.QuerySet[Any, Any]:
    return totals(rows_to_seal(model), models.Count("*"))


def _broken(model: type[models.Model], runs: list[_Run]) -> Iterator[str]:
    """Neighbouring runs are read together, because most that people made by hand are one row long."""
    for (_stretch, fields), group in groupby(runs, lambda run: (run.first // ROWS_PER_SEAL, run.fields)):
        near = list(group)
        try:
            rows = read_rows(model, fields.split(), near[0].first, max(run.last for run in near))
        except FieldDoesNotExist:
            yield f"{_named(model, near[0].first, near[-1].last)}: the seal names an unknown field"
            continue
        for run in near:
            own = rows[bisect_left(rows, run.first, key=id_in) : bisect_right(rows, run.last, key=id_in)]
            if (lost := run.last - run.first + 1 - len(own)) > 0:
                yield f"{_named(model, run.first, run.last)}: {lost} deleted"
            elif run.checksum not in possible_checksums(own):
                yield f"{_named(model, run.first, run.last)}: changed since it was written"


def _unsealed(model: type[models.Model], runs: list[_Run]) -> Iterator[str]:
    [(count,)] = _number_to_seal(model=model)
    if count == sum(last - first + 1 for first, last in {run[:2] for run in runs}):
        return  # Or else as many were deleted, which has been reported.
    place = 0
    for pk in rows_to_seal(model).order_by("pk").values_list("pk", flat=True).iterator(ROWS_PER_SEAL):
        while place < len(runs) and runs[place].last < pk:
            place += 1
        if place == len(runs) or pk < runs[place].first:
            yield f"{_named(model, pk, pk)}: it has no seal, so the product did not write it"


def _named(model: type[models.Model], first: int, last: int) -> str:
    name = model._meta.model_name
    return f"{name} {first}" if first == last else f"{name} rows {first} to {last}"

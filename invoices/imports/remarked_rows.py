"""An import's rejected rows, notices and remarks: a sample to page through, and the others packed.

A file of a few kilobytes can unpack to millions of wrong rows. Packed column by column, these take about as
little room as they did in that file.
"""

import json
import zlib
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from django.db.models import Q

from invoices.models import Import, ImportRow


class KeptRow(NamedTuple):
    """The fields of ImportRow of the same names."""

    outcome: str
    file: str
    row: int | None
    message: str
    cells: list[str]
    read: dict[str, Any]
    existing: dict[str, Any]


def pack(rows: Sequence[KeptRow]) -> bytes:
    columns = dict(zip(KeptRow._fields, zip(*rows, strict=True), strict=True))
    # Row numbers never repeat, but their differences do.
    columns["row"] = tuple(b - a for a, b in pairwise([0, *(number or 0 for number in columns["row"])]))
    return zlib.compress(json.dumps(columns, ensure_ascii=False, separators=(",", ":")).encode())


def rejected(batch: Import) -> Iterator[KeptRow]:
    """All of them. The sample comes first."""
    return _all(batch, Q(outcome__in=ImportRow.REJECTED), are_rejected=True)


def notices(batch: Import) -> Iterator[KeptRow]:
    """The accepted rows that a person should look at, and the first missing invoices."""
    remarked = ~Q(message="") & ~Q(outcome__in=ImportRow.REJECTED)
    return _all(batch, Q(outcome__in=ImportRow.NOTICES) | remarked, are_rejected=False)


def delete_rows(batch: Import) -> None:
    batch.rows.all().delete()
    batch.packed_rows.all().delete()


def _all(batch: Import, in_sample: Q, *, are_rejected: bool) -> Iterator[KeptRow]:
    sample = batch.rows.filter(in_sample).in_file_order()
    yield from map(KeptRow._make, sample.values_list(*KeptRow._fields).iterator())
    parts = batch.packed_rows.filter(are_rejected=are_rejected).order_by("pk")
    for packed in parts.values_list("packed", flat=True).iterator(10):
        columns = json.loads(zlib.decompress(packed))
        columns["row"] = [number or None for number in accumulate(columns["row"])]
        yield from map(KeptRow, *(columns[name] for name in KeptRow._fields))

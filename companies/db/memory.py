"""Keeps the memory of long work within a bound, however large the database is."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

_MOST_MAPPED_BYTES = 256 * 2**20


@contextmanager
def mapping_little() -> Iterator[None]:
    """Each page that SQLite has read by mapping its file stays in the process's resident memory."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        yield
        return
    with connection.cursor() as cursor:
        [before] = cursor.execute("PRAGMA mmap_size").fetchone() or [0]
        cursor.execute(f"PRAGMA mmap_size = {min(before, _MOST_MAPPED_BYTES):d}")
    try:
        yield
    finally:
        with connection.cursor() as cursor:
            cursor.execute(f"PRAGMA mmap_size = {before:d}")

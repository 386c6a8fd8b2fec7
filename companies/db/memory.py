"""Keeps the memory of long work within a bound, however large the database is."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

# For work that jumps about in the invoices and keeps little in memory. Ten times a country's fit in this.
ENOUGH_FOR_THE_INVOICES = 1024


@contextmanager
def mapping_little(megabytes: int = 256) -> Iterator[None]:
    """Each page that SQLite has read by mapping its file stays in the process's resident memory."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        yield
        return
    with connection.cursor() as cursor:
        [before] = cursor.execute("PRAGMA mmap_size").fetchone() or [0]
        cursor.execute(f"PRAGMA mmap_size = {min(before, megabytes * 2**20):d}")
    try:
        yield
    finally:
        with connection.cursor() as cursor:
            cursor.execute(f"PRAGMA mmap_size = {before:d}")

"""The one lock on the books.

Every change takes it, so changes happen one after another on either database: there is no lock
order to get wrong, and numbers are drawn in commit order. Readers never wait for it. The price is
that long work must come in short batches.
"""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from django.db import connection, transaction

from companies.bulk import chunks

T = TypeVar("T")

LOCK_TIMEOUT_SECONDS = 60
_BOOKS_LOCK_KEY = 0x424F4F4B53
# SQLite's waiting writers retry every 100 ms instead of queueing, so only a pause lets them in.
_PAUSE_SECONDS = 0.105
_TURN_SECONDS = 0.35


@contextmanager
def changing_books() -> Iterator[None]:
    """A transaction that holds the lock. May be nested, and used as a decorator."""
    with transaction.atomic():  # On SQLite this is BEGIN IMMEDIATE, which is the lock.
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute(
                    "SELECT set_config('lock_timeout', %s, true), pg_advisory_xact_lock(%s)",
                    [f"{LOCK_TIMEOUT_SECONDS}s", _BOOKS_LOCK_KEY],
                )
        yield


@contextmanager
def reading_books() -> Iterator[None]:
    """One consistent view of the database, which blocks nobody."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic():
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield
    else:
        sqlite: Any = connection
        sqlite.ensure_connection()
        mode, sqlite.transaction_mode = sqlite.transaction_mode, "DEFERRED"
        try:
            with transaction.atomic():
                yield
        finally:
            sqlite.transaction_mode = mode


def in_turns(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """Batches for a long run of transactions, with room between them for other writers."""
    turn_began = time.monotonic()
    for batch in chunks(items, size):
        crowding = connection.vendor == "sqlite" and not connection.in_atomic_block
        if crowding and time.monotonic() - turn_began > _TURN_SECONDS:
            time.sleep(_PAUSE_SECONDS)
            turn_began = time.monotonic()
        yield batch

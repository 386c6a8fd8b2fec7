"""The one lock on the books.

Every change takes it, so changes happen one after another on either database: there is no lock
order to get wrong, and numbers are drawn in commit order. Readers never wait for it. The price is
that long work must come in short batches.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from django.conf import settings
from django.db import OperationalError, connection, transaction

from companies.db.bulk import chunks
from companies.db.waiting import somebody_waits

T = TypeVar("T")
Arguments = ParamSpec("Arguments")

LOCK_TIMEOUT_SECONDS = 60
BOOKS_LOCK_KEY = 0x424F4F4B53
# SQLite's waiting writers retry every 100 ms instead of queueing, so only a pause lets them in.
_PAUSE_SECONDS = 0.105
_TURN_SECONDS = 0.35


class LockNotHeldError(RuntimeError):
    """A fault in the caller: the function must be called inside `changing_books()`."""


class _Holder(threading.local):
    """Django gives each thread a connection of its own, so the lock is held per thread."""

    holds_lock = False


_this_thread = _Holder()


class Hold(NamedTuple):
    """One turn at the lock, in seconds."""

    waited: float
    held: float  # up to the end of the commit or the rollback; 0 if the wait was in vain


# Each is called after every hold in this process, in the holder's thread. It must be quick, and never raise.
hold_observers: list[Callable[[Hold], None]] = []


@contextmanager
def recording_holds() -> Iterator[list[Hold]]:
    """Collects this process's holds, for tests and benchmarks."""
    holds: list[Hold] = []

    def record(hold: Hold) -> None:
        holds.append(hold)

    hold_observers.append(record)
    try:
        yield holds
    finally:
        hold_observers.remove(record)


@contextmanager
def changing_books() -> Iterator[None]:
    """A transaction that holds the lock. May be nested, and used as a decorator."""
    if _this_thread.holds_lock:
        with transaction.atomic():
            yield
        return
    asked, granted, committed = time.monotonic(), None, []
    commits = not connection.in_atomic_block
    try:
        with transaction.atomic():  # On SQLite this is BEGIN IMMEDIATE, which is the lock.
            if connection.vendor == "postgresql":
                _take_advisory_lock()
            granted = time.monotonic()
            if commits:
                # The first callback, because the others run when the lock is already free.
                transaction.on_commit(lambda: committed.append(time.monotonic()))
            _this_thread.holds_lock = True
            try:
                yield
            finally:
                _this_thread.holds_lock = False
    finally:
        ended = committed[0] if committed else time.monotonic()
        hold = Hold(waited=(granted or ended) - asked, held=ended - (granted or ended))
        for observe in hold_observers:
            observe(hold)


def _take_advisory_lock() -> None:
    """If this process then falls silent, the server ends its session: see also `stuck_lock`."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT set_config('lock_timeout', %s, true), "
            "set_config('idle_in_transaction_session_timeout', %s, true), pg_advisory_xact_lock(%s)",
            [f"{LOCK_TIMEOUT_SECONDS}s", f"{settings.CLEARING_STUCK_LOCK_SECONDS}s", BOOKS_LOCK_KEY],
        )


def needs_lock(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Marks one step of a larger change. It raises unless its caller is inside `changing_books()`."""

    @wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> T:
        if not _this_thread.holds_lock:
            raise LockNotHeldError(f"{function.__qualname__} must be called inside changing_books()")
        return function(*args, **kwargs)

    return checked


def outside_lock(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Marks work that is slow or waits for others. It raises if its caller is inside `changing_books()`."""

    @wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> T:
        if _this_thread.holds_lock:
            raise RuntimeError(f"{function.__qualname__} must not be called inside changing_books()")
        return function(*args, **kwargs)

    return checked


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


@contextmanager
def unless_database_is_busy() -> Iterator[None]:
    """For one write that can be left out: the block ends at once if SQLite's write lock is taken."""
    if connection.vendor != "sqlite":
        yield
        return
    with connection.cursor() as cursor:
        patience = cursor.execute("PRAGMA busy_timeout").fetchone()[0]
        cursor.execute("PRAGMA busy_timeout = 0")
    try:
        with suppress(OperationalError):
            yield
    finally:
        # A new cursor, since django-q replaces an old connection when it queues a task.
        with connection.cursor() as cursor:
            cursor.execute(f"PRAGMA busy_timeout = {patience}")


def in_turns(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """Batches for a long run of transactions, with room between them for other writers."""
    turn_began = time.monotonic()
    for batch in chunks(items, size):
        turn_is_over = time.monotonic() - turn_began > _TURN_SECONDS and not connection.in_atomic_block
        if turn_is_over and somebody_waits():
            time.sleep(_PAUSE_SECONDS)
            turn_began = time.monotonic()
        yield batch

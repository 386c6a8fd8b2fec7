"""The supervisor's watch on the books' lock."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from django.db import DatabaseError, InterfaceError, connection

from companies.db.stuck_lock import Watch

logger = logging.getLogger(__name__)

_COMMANDS = {"clearing", "manage.py"}


@contextmanager
def watching_lock(is_child: Callable[[int], bool]) -> Iterator[None]:
    """From a thread, because the supervisor's own writes wait for a stuck lock like everybody's."""
    watch, done = Watch(lambda pid: is_child(pid) or _is_our_command(pid)), threading.Event()

    def keep_looking() -> None:
        while not done.wait(1):
            try:
                watch.look()
            except (DatabaseError, InterfaceError, OSError) as error:
                logger.warning("The lock cannot be watched: %s", error)
                connection.close()

    threading.Thread(target=keep_looking, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _is_our_command(pid: int) -> bool:
    """Such as an import that was suspended in a terminal. Any other program is left to a person."""
    interpreter_and_script = Path(f"/proc/{pid}/cmdline").read_text(errors="replace").split("\0")[:2]
    return any(Path(word).name in _COMMANDS for word in interpreter_and_script)

"""Batches that are as large as a short hold of the lock allows.

Each commit writes every page that its batch has touched, so large batches cost much less for each row. How
large they may be depends on the machine and on the size of the books, so it is measured on the way.
"""

import time
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

from companies.db.locking import in_turns

T = TypeVar("T")

_SECONDS_PER_BATCH = 0.45  # so that one which takes twice as long as foreseen stays under a second
_FIRST, _FEWEST = 50, 10


def in_paced_turns(items: Iterable[T], most: int) -> Iterator[list[T]]:
    """Like `in_turns`, but each batch is sized by how long the caller took over the one before."""
    remaining, size = iter(items), min(_FIRST, most)
    for [first] in in_turns(remaining, 1):
        began = time.monotonic()
        yield [first, *islice(remaining, size - 1)]
        growth = _SECONDS_PER_BATCH / max(time.monotonic() - began, _SECONDS_PER_BATCH / 2)
        size = min(max(int(size * growth), _FEWEST), most)

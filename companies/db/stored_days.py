"""SQLite keeps dates as text. Parsing each anew takes a quarter of the time of reading many invoices."""

import sqlite3
from datetime import date
from functools import lru_cache
from typing import Any

from django.utils.dateparse import parse_date


def remember_days(**_signal: Any) -> None:
    """For the signal `connection_created`, by when Django has registered the converter that this replaces."""
    sqlite3.register_converter("date", _day)


@lru_cache(maxsize=8192)
def _day(stored: bytes) -> date | None:
    return parse_date(stored.decode())

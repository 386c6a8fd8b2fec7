"""Books of a country's size in a throwaway data folder, and the table that a benchmark prints."""

import atexit
import os
import random
import resource
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import django

from benchmarks.graphs import numbered_debts
from companies.tax_ids import with_check_digit
from invoices.money import plain

COMPANIES, PAIRS, INVOICES = 15_000, 50_000, 200_000


def open_books(kept: Path | None = None) -> Path:
    """Set Django up on empty books: a new SQLite folder, or the empty database that DATABASE_URL names.

    Or on a copy of the books that `benchmarks.release --keep` left in a folder.
    """
    folder = Path(tempfile.mkdtemp(prefix="clearing-benchmark-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if kept:
        shutil.copytree(kept, folder, dirs_exist_ok=True)
    os.environ.update(
        CLEARING_DATA_DIR=str(folder), CLEARING_DEMO="1", DJANGO_SETTINGS_MODULE="clearing.site.settings"
    )
    django.setup()

    from clearing.site.database import ensure_database

    ensure_database()
    return folder


def ledger(scale: float = 1, seed: int = 1) -> bytes:
    """A CSV of 200,000 invoices between 15,000 companies of heavy-tailed sizes, times `scale`."""
    chance, numbers = random.Random(seed), count(1)
    debts = numbered_debts("hubs", int(COMPANIES * scale), int(PAIRS * scale), seed)
    tax_ids = [with_check_digit(970_000_000 + company) for company in range(int(COMPANIES * scale))]
    parts = [1] * len(debts)
    for _invoice in range(int(INVOICES * scale) - len(debts)):
        parts[chance.randrange(len(debts))] += 1
    lines = ["debtor,creditor,amount,number,issue_date,due_date,currency"]
    for (debtor, creditor, total), invoices in zip(debts, parts, strict=True):
        for low, high in pairwise([0, *sorted(chance.sample(range(1, total), invoices - 1)), total]):
            issued = date(2026, 1, 1) + timedelta(chance.randrange(240))
            parties, dates = f"{tax_ids[debtor]},{tax_ids[creditor]}", f"{issued},{issued + timedelta(30)}"
            lines.append(f"{parties},{plain(high - low)},B{next(numbers)},{dates},RON")
    return "\n".join(lines).encode()


def with_payments(content: bytes) -> bytes:
    """The same list again, which now says that a tenth of the invoices are paid."""
    header, *lines = content.splitlines()
    paid = (line + (b"," if number % 10 else b",0.00") for number, line in enumerate(lines))
    return b"\n".join([header + b",unpaid", *paid])


def import_ledger(content: bytes) -> None:
    """The ministry's import, vouched for, as `import_invoices --confirmed --create-companies` does it."""
    from clearing import jobs
    from clearing.uploads.actions import confirm_import, start_import
    from companies.permissions import SYSTEM

    batch = start_import(SYSTEM, None, [("ledger.csv", content)], vouch=True, create_companies=True)
    jobs.see_through(batch.pk, "check_import")
    confirm_import(SYSTEM, batch)
    jobs.see_through(batch.pk, "save_import")
    batch.refresh_from_db()
    if batch.error:
        raise SystemExit(batch.error)


def signed_in(user: Any) -> Any:
    """A client for the pages, without a server."""
    from django.test import Client

    client = Client(headers={"host": "localhost"})
    client.force_login(user)
    return client


def report(what: str, value: float, unit: str, target: float | None = None) -> None:
    """One line of results. A target is the most that the value should be."""
    verdict = (
        "" if target is None else f"  target {target:g} {unit}: {'met' if value <= target else 'MISSED'}"
    )
    print(f"{what:<62}{value:>10,.1f} {unit:<3}{verdict}", flush=True)


@contextmanager
def timed(what: str, target_seconds: float | None = None) -> Iterator[None]:
    began = time.perf_counter()
    yield
    report(what, time.perf_counter() - began, "s", target_seconds)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

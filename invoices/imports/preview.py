"""Keeping an import's counts, totals and sample rows."""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext as _

from companies.db.bulk import insert_rows
from invoices.imports.omissions import Omitted, totals
from invoices.imports.rows import Match
from invoices.imports.versions import booked_invoices, describe
from invoices.models import Import, ImportRow, Invoice
from invoices.readers import InvoiceRecord

SAMPLES = 50
_ALWAYS_KEPT = frozenset([*ImportRow.REJECTED, *ImportRow.NOTICES])


class Preview:
    def __init__(self, batch: Import) -> None:
        self.batch = batch
        self.counts: Tally[str] = Tally()
        self.totals: dict[str, Tally[str]] = defaultdict(Tally)
        self._unwritten: list[Match] = []
        self._omitted: dict[str, Any] = {}
        self._first_omitted: list[int] = []

    def add(self, matches: list[Match]) -> None:
        wrong, counts, sums = ImportRow.Outcome.WRONG, self.counts, dict[tuple[str, str], int]()
        for match in matches:
            outcome, row = match.outcome, match.row
            counts[outcome] = count = counts.get(outcome, 0) + 1
            if outcome is not wrong and isinstance(row, InvoiceRecord):
                key = row.currency, outcome
                sums[key] = sums.get(key, 0) + (match.doubt or match.payment or row.amount)
            if count <= SAMPLES or match.message or outcome in _ALWAYS_KEPT:
                self._unwritten.append(match)
        for (currency, outcome), total in sums.items():
            self.totals[currency][outcome] += total

    @property
    def has_unwritten_rows(self) -> bool:
        return bool(self._unwritten)

    def write_rows(self) -> None:
        names = ["outcome", "file", "row", "message", "cells", "read", "existing"]
        insert_rows(ImportRow, names, map(_row, self._unwritten), batch=self.batch.pk)
        self._unwritten = []

    def note_omitted(self, omitted: list[Omitted]) -> None:
        """Only the first few get a row. The reconciliation page has them all."""
        self._omitted = totals(omitted)
        self._first_omitted = [each.pk for each in omitted if not each.is_note][:SAMPLES]

    def _write_omitted(self) -> None:
        if self.batch.complete:
            message = _("Invoice %(number)s is not in the list, so it counts as paid.")
        else:
            message = _(
                "Invoice %(number)s is not in the list. It is not netted until you say whether it is paid."
            )
        invoices = booked_invoices(Invoice.objects.filter(pk__in=self._first_omitted).order_by("pk"))
        rows = ((message % {"number": booked.number}, describe(booked)) for booked in invoices)
        shared = {"batch": self.batch.pk, "outcome": ImportRow.Outcome.MISSING.value, "file": ""}
        insert_rows(ImportRow, ["message", "read"], rows, **shared)

    def fill_in(self) -> None:
        if self._first_omitted:
            self._write_omitted()
        doubt = ImportRow.Outcome.DOUBT
        self.batch.doubts = {"complete": self._omitted} if self._omitted else {}
        if self.counts[doubt]:
            in_doubt = {
                currency: each[doubt] for currency, each in sorted(self.totals.items()) if each[doubt]
            }
            self.batch.doubts["shows_set_offs"] = {"invoices": self.counts[doubt], "totals": in_doubt}
        self.batch.counts = dict(self.counts)
        self.batch.totals = {currency: dict(totals) for currency, totals in sorted(self.totals.items())}


def _row(match: Match) -> tuple[object, ...]:
    row = match.row
    written: Sequence[str] = ()
    read = {}
    if isinstance(row, InvoiceRecord):
        read = describe(row) | {"debtor_name": row.debtor_name, "creditor_name": row.creditor_name}
    else:
        written = row.cells
    file, message, *cells = (storable(text) for text in (row.file, match.message, *written))
    return str(match.outcome), file, row.row, message, cells, read, match.existing or {}


def storable(text: str) -> str:
    """PostgreSQL takes neither NUL nor half a surrogate pair."""
    return text.replace("\0", "").encode(errors="replace").decode()

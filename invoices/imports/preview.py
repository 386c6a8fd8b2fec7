"""Keeping an import's counts, totals and sample rows."""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext as _

from companies.db.bulk import insert_rows
from invoices.imports.omissions import Omitted, totals
from invoices.imports.remarked_rows import KeptRow, pack
from invoices.imports.rows import Match
from invoices.imports.versions import booked_invoices, describe
from invoices.models import Import, ImportRow, Invoice, PackedRows
from invoices.readers import InvoiceRecord

SAMPLES = 50
# Of each outcome's rejected rows, notices or remarks. The others are packed.
MOST_REMARKED = 1000
_MOST_CHARACTERS = 1_000_000  # in the cells of the whole sample
_REJECTED = frozenset(ImportRow.REJECTED)
_ALWAYS_KEPT = frozenset([*ImportRow.REJECTED, *ImportRow.NOTICES])


class Preview:
    def __init__(self, batch: Import) -> None:
        self.batch = batch
        self.counts: Tally[str] = Tally()
        self.totals: dict[str, Tally[str]] = defaultdict(Tally)
        self._remarked: Tally[str] = Tally()
        self._characters = 0
        self._unwritten: list[KeptRow] = []
        self._unwritten_packs: list[PackedRows] = []
        self._omitted: dict[str, Any] = {}
        self._first_omitted: list[int] = []

    def add(self, matches: list[Match]) -> None:
        wrong, counts, sums = ImportRow.Outcome.WRONG, self.counts, dict[tuple[str, str], int]()
        beyond: dict[bool, list[KeptRow]] = defaultdict(list)  # by whether they are rejected
        for match in matches:
            outcome, row = match.outcome, match.row
            counts[outcome] = count = counts.get(outcome, 0) + 1
            if outcome is not wrong and isinstance(row, InvoiceRecord):
                key = row.currency, outcome
                sums[key] = sums.get(key, 0) + (match.doubt or match.payment or row.amount)
            if match.message or outcome in _ALWAYS_KEPT:
                kept = _row(match)
                (self._unwritten if self._fits_sample(kept) else beyond[outcome in _REJECTED]).append(kept)
            elif count <= SAMPLES:
                self._unwritten.append(_row(match))
        for (currency, outcome), total in sums.items():
            self.totals[currency][outcome] += total
        self._unwritten_packs += [
            PackedRows(batch=self.batch, are_rejected=rejected, packed=pack(rows))
            for rejected, rows in beyond.items()
        ]

    @property
    def has_unwritten_rows(self) -> bool:
        return bool(self._unwritten or self._unwritten_packs)

    def write_rows(self) -> None:
        if self._unwritten:
            insert_rows(ImportRow, KeptRow._fields, self._unwritten, batch=self.batch.pk)
        PackedRows.objects.bulk_create(self._unwritten_packs)
        self._unwritten, self._unwritten_packs = [], []

    def _fits_sample(self, row: KeptRow) -> bool:
        self._remarked[row.outcome] += 1
        if self._remarked[row.outcome] > MOST_REMARKED:
            return False
        self._characters += sum(map(len, row.cells))
        return not row.cells or self._characters <= _MOST_CHARACTERS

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
        self.batch.options["remarks"] = {
            outcome: count for outcome, count in self._remarked.items() if outcome not in _ALWAYS_KEPT
        }
        self.batch.counts = dict(self.counts)
        self.batch.totals = {currency: dict(totals) for currency, totals in sorted(self.totals.items())}


def _row(match: Match) -> KeptRow:
    row = match.row
    written: Sequence[str] = ()
    read = {}
    if isinstance(row, InvoiceRecord):
        read = describe(row) | {"debtor_name": row.debtor_name, "creditor_name": row.creditor_name}
    else:
        written = row.cells
    file, message, *cells = (storable(text) for text in (row.file, match.message, *written))
    return KeptRow(
        outcome=str(match.outcome),
        file=file,
        row=row.row,
        message=message,
        cells=cells,
        read=read,
        existing=match.existing or {},
    )


def storable(text: str) -> str:
    """PostgreSQL takes neither NUL nor half a surrogate pair."""
    return text.replace("\0", "").encode(errors="replace").decode()

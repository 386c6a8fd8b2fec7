"""An import's preview as people see it, and the tables that they download."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Count
from django.utils.translation import gettext as _

from companies.tables.spreadsheets import Table
from invoices.imports import remarked_rows
from invoices.imports.doubts import missing_invoices
from invoices.models import Import, ImportRow
from invoices.money import to_decimal

Outcome = ImportRow.Outcome

TEMPLATE_HEADERS = (
    "debtor", "debtor_name", "creditor", "creditor_name", "number", "issue_date", "due_date", "currency",
    "amount", "unpaid",
)  # fmt: skip
_READ_KEYS = (*TEMPLATE_HEADERS[:-2], "face", "amount")


class OutcomeLine(NamedTuple):
    outcome: str
    label: str
    rows: int
    totals: list[tuple[int, str]]


def summary(batch: Import) -> list[OutcomeLine]:
    """A line for each outcome that occurs, the rejected first, and one for the invoices that are missing."""
    lines = [
        OutcomeLine(
            outcome.value,
            str(outcome.label),
            batch.counts[outcome],
            [(totals[outcome], code) for code, totals in sorted(batch.totals.items()) if outcome in totals],
        )
        for outcome in sorted(Outcome, key=lambda outcome: outcome not in ImportRow.REJECTED)
        if batch.counts.get(outcome)
    ]
    if missing := missing_invoices(batch):
        totals = [(total, code) for code, total in batch.doubts["complete"]["totals"].items()]
        lines.append(OutcomeLine(Outcome.MISSING.value, str(Outcome.MISSING.label), missing, totals))
    return lines


def with_dates(document: dict[str, Any]) -> dict[str, Any]:
    """A stored description of a document, with its dates as dates again."""
    return document | {
        name: date.fromisoformat(document[name]) for name in ("issue_date", "due_date") if document.get(name)
    }


def rejected_rows(batch: Import) -> Iterator[list[Any]]:
    """Each with its reason, and as it was read or, failing that, as it was written."""
    yield [_("File"), _("Row"), _("Reason"), *TEMPLATE_HEADERS, _("Cells as written")]
    for kept in remarked_rows.rejected(batch):
        read = with_dates(kept.read)
        values = [read.get(key) for key in _READ_KEYS]
        if read:
            values[-2:] = to_decimal(read["face"]), to_decimal(read["amount"])
        yield [kept.file, kept.row, kept.message, *values, *kept.cells]


def remark_counts(batch: Import) -> dict[str, int]:
    """By outcome, the accepted rows that have a remark. An import of an earlier release kept them all."""
    remarked = batch.rows.exclude(message="").exclude(outcome__in=ImportRow.REJECTED + ImportRow.NOTICES)
    return batch.options.get("remarks") or dict(remarked.values_list("outcome").annotate(Count("pk")))


def template_sheets() -> dict[str, Table]:
    """An empty list, and a sheet that explains its columns."""
    meanings = (
        _("The tax id of the customer, who owes."),
        _("The customer’s name. Optional."),
        _("The tax id of the supplier, who issued the invoice."),
        _("The supplier’s name. Optional."),
        _("The series and number of the invoice."),
        _("The date of issue."),
        _("The due date. Optional."),
        _("A code such as RON or EUR. Empty means RON."),
        _("The total with VAT. Negative for a credit note."),
        _("What is still to be paid. Empty means all of it."),
    )
    return {
        _("Invoices"): [TEMPLATE_HEADERS],
        _("Help"): [(_("Column"), _("What to write")), *zip(TEMPLATE_HEADERS, meanings, strict=True)],
    }

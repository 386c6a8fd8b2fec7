"""Reading the stored files of an import."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, partial
from itertools import islice
from typing import Any

from django.db.models import Q
from django.utils.formats import number_format
from django.utils.translation import gettext as _

from companies.db.bulk import chunks
from companies.errors import RuleError
from companies.models import Company
from companies.search import fold
from invoices.imports.answers import options_for, remembered_columns
from invoices.imports.preview import storable
from invoices.models import Import, Invoice
from invoices.readers import (
    ColumnUse,
    InvoiceRecord,
    Problem,
    Question,
    SagaPartners,
    limits,
    may_list_partners,
    read_invoices,
)

_TABLES_SHOWN = 20
_COMPANY_PREFIX = re.compile(r"^s\.? ?c\.? ")
# By import, within `reading_once`.
_rows_read: ContextVar[dict[int, list[InvoiceRecord | Problem]] | None] = ContextVar(
    "rows_read", default=None
)


class OpenQuestion(Exception):
    """A reader's question, in the form in which the import keeps it."""

    def __init__(self, batch: Import, file_id: int, question: Question) -> None:
        suggested = batch.options.get("suggested", {})
        self.stored: dict[str, Any] = {
            "file_id": file_id,
            "file": storable(question.file),
            "option": question.option,
            "message": storable(str(question.message)),
            "choices": [[storable(value), storable(str(label))] for value, label in question.choices],
            "headers": question.headers,
            "samples": [[storable(cell[:200]) for cell in row] for row in question.samples],
            "guess": question.guess | {h: suggested[h] for h in question.headers if h in suggested},
        }


@contextmanager
def reading_once() -> Iterator[None]:
    """For a process that checks an import and saves it at once: saving takes the rows that checking read."""
    token = _rows_read.set({})
    try:
        yield
    finally:
        _rows_read.reset(token)


def read_files(batch: Import, progress: Callable[[float], None]) -> Iterator[InvoiceRecord | Problem]:
    """Raises OpenQuestion where a person must decide, and RuleError if the files have too many rows."""
    kept = _rows_read.get()
    if kept is None:
        yield from _read_within_limit(batch, progress)
    elif batch.pk in kept:
        for rows in chunks(kept.pop(batch.pk)):
            progress(1)  # It also renews the job's lease.
            yield from rows
    else:
        read = []
        for rows in chunks(_read_within_limit(batch, progress)):
            read += rows
            yield from rows
        kept[batch.pk] = read


def _read_within_limit(batch: Import, progress: Callable[[float], None]) -> Iterator[InvoiceRecord | Problem]:
    items = _read_each(batch, progress)
    yield from islice(items, limits.MAX_ROWS)
    if next(items, None) is not None:
        message = _("The files together have more than the limit of %(limit)s rows. Upload fewer at a time.")
        raise RuleError(message % {"limit": number_format(limits.MAX_ROWS, force_grouping=True)}, "too_large")


def _read_each(batch: Import, progress: Callable[[float], None]) -> Iterator[InvoiceRecord | Problem]:
    files = sorted(batch.files.all(), key=lambda file: not may_list_partners(file.name))
    partners, saga_partners = _Partners(batch.company), SagaPartners() if len(files) > 1 else None
    batch.options["tables"] = []
    total, done = sum(file.size for file in files) or 1, 0

    def file_progress(before: int, size: int, fraction: float) -> None:
        progress((before + size * fraction) / total)

    for file in files:
        try:
            yield from read_invoices(
                file.read(),
                file.name,
                options_for(batch, file.pk),
                progress=partial(file_progress, done, file.size),
                remembered_columns=partial(remembered_columns, batch),
                find_partner=partners.find,
                with_cancelled=True,
                on_columns=partial(_note_columns, batch.options["tables"]),
                partners=saga_partners,
            )
        except Question as question:
            raise OpenQuestion(batch, file.pk, question) from question
        done += file.size


def _note_columns(tables: list[dict[str, Any]], table: ColumnUse) -> None:
    """For the preview. Of the tables that are read alike, the first stands for all."""
    columns = [{"header": storable(header), "field": field} for header, field in table.fields.items()]
    if len(tables) < _TABLES_SHOWN and all(known["columns"] != columns for known in tables):
        tables.append({"file": storable(table.file), "columns": columns})


class _Partners:
    """A name stands for a tax id only among the company's own partners, and only if it is unique."""

    def __init__(self, company: Company | None) -> None:
        self.company = company

    def find(self, name: str) -> str | None:
        key = _name_key(fold(name))
        return self._by_name.get(key) if key else None

    @cached_property
    def _by_name(self) -> dict[str, str | None]:
        known = Company.objects.all()
        if self.company:
            own = Invoice.objects.booked().of(self.company)
            known = known.filter(Q(pk__in=own.values("debtor")) | Q(pk__in=own.values("creditor")))
        found: dict[str, str | None] = {}
        for name, tax_id in known.values_list("search_name", "tax_id").iterator():
            key = _name_key(name)
            found[key] = None if key in found else tax_id
        return found


def _name_key(folded: str) -> str:
    """
    >>> _name_key("s.c. alfa s.r.l.") == _name_key("alfa srl")
    True
    """
    return "".join(filter(str.isalnum, _COMPANY_PREFIX.sub("", folded)))

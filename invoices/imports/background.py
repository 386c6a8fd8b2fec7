"""The two background steps of an import. Either may be cut off anywhere and run again.

Saving adds new documents in short transactions, so that others can keep working. They stay hidden
(see `DocumentQuerySet.saved`) until one last transaction marks the import done.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache, partial
from typing import Protocol

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from companies import audit
from companies.errors import BusyError, RuleError
from companies.locking import in_turns
from companies.models import Company, Counter
from companies.permissions import SYSTEM
from companies.search import fold
from invoices.imports.mappings import remembered_columns
from invoices.imports.matching import Match, Matcher, Outcome
from invoices.imports.preview import Preview
from invoices.imports.writing import Writer
from invoices.models import CreditNote, Import, ImportRow, Invoice
from invoices.readers import InvoiceRecord, Problem, Question, ReadOptions, read_invoices

BATCH_ROWS = 4000


class Lease(Protocol):
    """The right to do this work, which another worker takes over if this one stalls."""

    def changing_books(self) -> AbstractContextManager[None]:
        """A transaction on the books that raises unless the work is still ours."""

    def progress_due(self) -> bool:
        """Whether it is time to show progress again. Raises if the work is no longer ours."""


def check_import(batch: Import, lease: Lease) -> None:
    """Read the files and say what saving them would do."""
    this_import = Import.objects.filter(pk=batch.pk, state=Import.State.CHECKING)
    with lease.changing_books():
        if not this_import.exists():
            return
        batch.rows.all().delete()
    matcher, preview = Matcher.for_import(batch), Preview(batch)
    try:
        for rows in in_turns(_read(batch, lease), BATCH_ROWS):
            preview.add(matcher.match(rows))
            if preview.has_unwritten_rows:
                with lease.changing_books():
                    preview.write_rows()
    except Question as question:
        with lease.changing_books():
            this_import.update(state=Import.State.QUESTION, question=_stored(question))
        return
    preview.fill_in()
    with lease.changing_books():
        this_import.update(state=Import.State.PREVIEW, counts=batch.counts, totals=batch.totals, question={})


def save_import(batch: Import, lease: Lease) -> None:
    """Put a confirmed import into the books, whole."""
    if batch.state != Import.State.SAVING:
        return
    small = batch.accepted + batch.rejected <= BATCH_ROWS
    rows = list(_read(batch, lease)) if small else _read(batch, lease)
    actor = batch.confirmed_by or SYSTEM
    matcher, preview = Matcher.for_import(batch), Preview(batch)
    writer = Writer(actor, batch.company, matcher, batch)
    # A small import is one transaction, so it need not wait for a large one to end.
    with lease.changing_books() if small else nullcontext():
        with lease.changing_books():
            _begin_saving(batch, alone=not small)
        for chunk in in_turns(rows, BATCH_ROWS):
            with lease.changing_books():
                matches = matcher.match(chunk)
                _mind_staged_rows(batch, matches)
                _require_as_previewed(batch, matches)
                writer.add(matches)
                preview.add(matches)
                preview.write_rows()
        with lease.changing_books():
            changes = writer.rejudge_changes()
            if any(match.booked is None for match in changes):
                raise RuleError(_("An invoice was withdrawn during the import. Upload the file again."))
            _require_as_previewed(batch, changes)
            preview.fill_in()
            batch.state, batch.finished_at = Import.State.DONE, timezone.now()
            batch.save()
            writer.finish()
            audit.record(actor, "import.saved", batch, batch.company, counts=batch.counts)


def fail_import(import_id: int, message: str) -> None:
    """End an import that cannot finish, and free the numbers of what it had staged."""
    unfinished = Import.objects.filter(pk=import_id, state__in=[Import.State.CHECKING, Import.State.SAVING])
    if unfinished.update(state=Import.State.FAILED, error=message, finished_at=timezone.now()):
        for model in (Invoice, CreditNote):
            model.objects.filter(source=import_id).update(withdrawn=True, identity=None)


def being_saved() -> set[int]:
    return set(Import.objects.filter(state=Import.State.SAVING).values_list("pk", flat=True))


def _begin_saving(batch: Import, *, alone: bool) -> None:
    begun = Import.objects.filter(state=Import.State.SAVING, first_revision__isnull=False)
    # Two imports that had each staged a row which the other needs would wait for ever.
    if alone and begun.exclude(pk=batch.pk).exists():
        raise BusyError(_("Another large import is being saved."))
    if batch.first_revision is None:
        batch.first_revision = Counter.next_revision()
        batch.save(update_fields=["first_revision"])
    batch.rows.all().delete()


def _mind_staged_rows(batch: Import, matches: list[Match]) -> None:
    saving = being_saved()
    for match in matches:
        if match.booked and match.booked.source in saving:
            if match.booked.source != batch.pk:
                raise BusyError(_("Another import is saving the same invoices."))
            match.outcome, match.payment, match.confirms = Outcome.NEW, 0, False


def _require_as_previewed(batch: Import, matches: list[Match]) -> None:
    rejected = next((match for match in matches if match.outcome in ImportRow.REJECTED), None)
    if rejected and not batch.valid_only:
        row = ImportRow(file=rejected.row.file, row=rejected.row.row, message=rejected.message)
        raise RuleError(
            _("The books changed after the preview, so nothing was saved. %(row)s") % {"row": row}
        )


def _read(batch: Import, lease: Lease) -> Iterator[InvoiceRecord | Problem]:
    files = list(batch.files.order_by("pk"))
    options = ReadOptions(**batch.options)

    def show_progress(files_done: int, fraction: float) -> None:
        if lease.progress_due():
            Import.objects.filter(pk=batch.pk).update(progress=(files_done + fraction) / len(files))

    for files_done, file in enumerate(files):
        yield from read_invoices(
            file.read(),
            file.name,
            options,
            progress=partial(show_progress, files_done),
            remembered_columns=partial(remembered_columns, batch.company),
            find_partner=_partner_finder(batch.company),
        )


def _partner_finder(company: Company | None) -> Callable[[str], str | None]:
    """A name stands for a tax id only among the company's own partners, and only if it is unique."""

    @cache
    def find(name: str) -> str | None:
        named = Company.objects.filter(search_name=fold(name))
        if company:
            own = Invoice.objects.booked().of(company)
            named = named.filter(Q(pk__in=own.values("debtor")) | Q(pk__in=own.values("creditor")))
        found = list(named.values_list("tax_id", flat=True)[:2])
        return found[0] if len(found) == 1 and name.strip() else None

    return find


def _stored(question: Question) -> dict[str, object]:
    return {
        "file": question.file,
        "option": question.option,
        "message": str(question.message),
        "choices": [[value, str(label)] for value, label in question.choices],
        "headers": question.headers,
        "samples": question.samples,
        "guess": question.guess,
    }

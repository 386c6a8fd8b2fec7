"""The two background steps of an import. Either may be cut off anywhere and run again.

Saving adds documents and words in short transactions, so that others can keep working. They stay hidden (see
`DocumentQuerySet.saved`) until `finishing` marks the import done, and `catching_up` then does what follows.
"""

import gc
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import partial
from itertools import chain
from operator import attrgetter
from typing import Protocol

from django.utils import timezone
from django.utils.translation import gettext as _

from companies.db.bulk import chunks, refresh_statistics
from companies.db.locking import in_turns, needs_lock
from companies.errors import BusyError
from companies.models import Company, Counter, StoredFile
from companies.permissions import SYSTEM
from invoices.imports.catching_up import catch_up, catch_up_if_small, lagging_for
from invoices.imports.finishing import Finisher, require_as_previewed
from invoices.imports.matching import Matcher
from invoices.imports.omissions import Coverage
from invoices.imports.preview import Preview
from invoices.imports.remarked_rows import delete_rows
from invoices.imports.rows import Match
from invoices.imports.sources import OpenQuestion, read_files
from invoices.imports.steps import Work, id_range, ids_of, leave_steps
from invoices.imports.writing import Writer
from invoices.models import Import, ImportRow, ImportStep, Invoice, Word
from invoices.readers import InvoiceRecord, Problem
from invoices.readers.lists.collector import collector_paused

BATCH_ROWS = 4000
_READING_SHARE = 0.25  # of the progress bar while saving


class Lease(Protocol):
    """The right to do this work, which another worker takes over if this one stalls."""

    def changing_books(self) -> AbstractContextManager[None]:
        """A transaction on the books that raises unless the work is still ours."""

    def progress_due(self) -> bool:
        """Whether it is time to show progress again. Raises if the work is no longer ours."""


class _Discarded(Exception):
    pass


def check_import(batch: Import, lease: Lease) -> None:
    """Read the files and say what saving them would do."""
    this_import = Import.objects.filter(pk=batch.pk, state=Import.State.CHECKING)
    with lease.changing_books():
        if not this_import.exists():
            return
        batch.refresh_from_db()
        delete_rows(batch)
    matcher, preview = Matcher.for_import(batch), Preview(batch)
    coverage = Coverage(batch, matcher.voice)
    try:
        with collector_paused():
            for rows in chunks(_read(batch, lease), BATCH_ROWS):
                matches = matcher.mind_tombstones(matcher.match(rows))
                preview.add(matches)
                coverage.add(matches)
                if preview.has_unwritten_rows:
                    with lease.changing_books():
                        if not this_import.exists():
                            return
                        preview.write_rows()
                del rows, matches
                gc.collect(0)  # Only what this batch has left behind.
    except OpenQuestion as question:
        with lease.changing_books():
            this_import.update(state=Import.State.QUESTION, question=question.stored, options=batch.options)
        return
    except (_Discarded, StoredFile.DoesNotExist):
        return
    _doubt_completeness(batch, preview)
    preview.note_omitted(coverage.omitted(coverage.scopes()))
    with lease.changing_books():
        if this_import.exists():
            preview.fill_in()
            found = {name: getattr(batch, name) for name in ("counts", "totals", "doubts", "options")}
            this_import.update(state=Import.State.PREVIEW, question={}, **found)


def save_import(batch: Import, lease: Lease) -> None:
    """Put a confirmed import into the books, whole."""
    if batch.state == Import.State.SAVING:
        with collector_paused():
            _write(batch, lease).finish(partial(_turn, lease))
    catch_up([batch.pk], partial(_turn, lease))
    if _is_large(batch):
        refresh_statistics(Company, Invoice, Word)


@needs_lock
def fail_import(import_id: int, message: str) -> None:
    """End an import that cannot finish. Freeing the numbers of what it had written may leave steps."""
    unfinished = Import.objects.filter(pk=import_id, state__in=[Import.State.CHECKING, Import.State.SAVING])
    if unfinished.update(state=Import.State.FAILED, error=message, finished_at=timezone.now()):
        batch = Import.objects.get(pk=import_id)
        if not batch.counts:
            delete_rows(batch)
        work = Work(new_invoices=id_range(batch.invoices.all()), new_notes=id_range(batch.creditnotes.all()))
        leave_steps(SYSTEM, batch, ImportStep.Cause.FAILED, work)
        catch_up_if_small(batch, work)


def being_saved() -> set[int]:
    """The imports whose hidden documents occupy their numbers."""
    failed = ImportStep.objects.filter(cause=ImportStep.Cause.FAILED).values_list("batch", flat=True)
    return {
        *Import.objects.filter(state=Import.State.SAVING).values_list("pk", flat=True),
        *failed.distinct(),
    }


def _write(batch: Import, lease: Lease) -> Finisher:
    """Add its documents and words, which stay hidden."""
    large = _is_large(batch)
    if large:
        _require_no_other_large(batch)
    failed_before = Import.objects.filter(
        pk__in=being_saved(), company=batch.company, state=Import.State.FAILED
    )
    catch_up(ids_of(failed_before), partial(_turn, lease))
    matcher, preview = Matcher.for_import(batch), Preview(batch)
    rows = chunks(_read(batch, lease, _READING_SHARE), BATCH_ROWS)
    unsaved = list(chain.from_iterable(map(matcher.match_among_themselves, rows)))
    if large:
        # A transaction then writes to few pages of each index, however large the books have grown.
        unsaved.sort(key=attrgetter("identity"))
    writer = Writer(batch.confirmed_by or SYSTEM, batch.company, matcher, batch)
    coverage, total = Coverage(batch, matcher.voice), len(unsaved)
    catch_up(lagging_for(batch.company), partial(_turn, lease))
    with lease.changing_books():
        _begin_saving(batch, alone=large)
    # A small import writes all its rows in one transaction, so it need not wait for a large one to end.
    for matches in in_turns(_drained(unsaved), BATCH_ROWS):
        with matcher.histories_afterwards(), lease.changing_books():
            matcher.mind_tombstones(matcher.match_with_books(matches))
            _wait_for_other_imports(batch, matches)
            require_as_previewed(batch, matches)
            writer.add(matches)
            preview.write_rows()
            done = _READING_SHARE + (1 - _READING_SHARE) * preview.counts.total() / total
            Import.objects.filter(pk=batch.pk).update(progress=done)
        coverage.add(matches)
        preview.add(matches)
        matches.clear()
        gc.collect(0)
    _doubt_completeness(batch, preview)
    return Finisher(batch, writer, coverage, preview)


def _turn(lease: Lease) -> AbstractContextManager[None]:
    """One of many transactions. A few rows can leave much work, which the lease may then move elsewhere."""
    lease.progress_due()
    return lease.changing_books()


def _is_large(batch: Import) -> bool:
    return batch.accepted + batch.rejected > BATCH_ROWS


def _drained(matches: list[Match]) -> Iterator[Match]:
    """Each leaves the list as it is taken, so that what the books hold of it is not kept in memory."""
    matches.reverse()
    while matches:
        yield matches.pop()


def _require_no_other_large(batch: Import) -> None:
    """Two imports that had each written a row which the other needs would wait for ever."""
    begun = Import.objects.filter(state=Import.State.SAVING, first_revision__isnull=False)
    if any(map(_is_large, begun.exclude(pk=batch.pk))):
        raise BusyError(_("Another large import is being saved."))


def _begin_saving(batch: Import, *, alone: bool) -> None:
    if alone:
        _require_no_other_large(batch)
    if batch.first_revision is None:
        batch.first_revision = Counter.next_revision()
        batch.save(update_fields=["first_revision"])
    delete_rows(batch)


def _doubt_completeness(batch: Import, preview: Preview) -> None:
    """An invoice that seems to be missing may stand in a row that was rejected."""
    if batch.complete and any(preview.counts[outcome] for outcome in ImportRow.REJECTED):
        batch.complete = None


def _wait_for_other_imports(batch: Import, matches: list[Match]) -> None:
    others = being_saved() - {batch.pk}
    if others and any(match.booked and match.booked.source in others for match in matches):
        raise BusyError(_("Another import is saving the same invoices."))


def _read(batch: Import, lease: Lease, share: float = 1) -> Iterator[InvoiceRecord | Problem]:
    under_way = Import.objects.filter(pk=batch.pk, state=batch.state)

    def show_progress(fraction: float) -> None:
        if lease.progress_due() and not under_way.update(progress=share * fraction):
            raise _Discarded

    return read_files(batch, show_progress)

"""The end of saving: the one moment at which all of an import's hidden rows and words begin to count.

All long reading is done before, without the lock. Under it, only what others have changed since is read.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager

from django.utils import timezone
from django.utils.translation import gettext as _

from companies import audit
from companies.db.bulk import CHUNK, chunks
from companies.db.locking import in_turns, needs_lock
from companies.errors import RuleError
from invoices.imports.catching_up import catch_up, catch_up_if_small, lagging_for, spoken_of
from invoices.imports.consequences import has_earlier_lists
from invoices.imports.omissions import Coverage, Omitted, record_omissions
from invoices.imports.preview import Preview
from invoices.imports.rows import Match
from invoices.imports.steps import Changed, Work, credited_pairs, last_revision, leave_steps, pairs_with_notes
from invoices.imports.writing import Writer
from invoices.models import Import, ImportRow, ImportStep, OpenItemsList, Word

Hold = Callable[[], AbstractContextManager[None]]


class Finisher:
    def __init__(self, batch: Import, writer: Writer, coverage: Coverage, preview: Preview) -> None:
        self._batch, self._writer, self._coverage, self._preview = batch, writer, coverage, preview
        self._scopes = coverage.scopes()
        self._omitted: dict[tuple[bool, int], Omitted] = {}  # by whether it is a note, and id

    def finish(self, hold: Hold) -> None:
        batch = self._batch
        while True:
            catch_up(lagging_for(batch.company), hold)
            revision, hidden = last_revision(), _being_written()
            work = self._prepare(hold)
            with hold():
                # Revisions do not show what another import has uncovered since, or has still to change.
                if hidden <= _being_written() and not lagging_for(batch.company):
                    self._let_words_count(work, Changed.since(revision, batch))
                    return

    def _prepare(self, hold: Hold) -> Work:
        batch = self._batch
        changed = Changed.since((batch.first_revision or 1) - 1, batch)
        self._require_rows_still_fit(changed)
        for omitted in in_turns(self._coverage.omitted(self._scopes), CHUNK):
            with hold():
                self._record(omitted)
        work = self._writer.work()
        left_out = (pk for is_note, pk in self._omitted if not is_note)
        work.invoices = sorted({*work.invoices, *left_out})
        self._add_changed(work, changed)
        self._preview.note_omitted(list(self._omitted.values()))
        return work

    @needs_lock
    def _let_words_count(self, work: Work, changed: Changed) -> None:
        batch, actor = self._batch, self._writer.actor
        self._require_rows_still_fit(changed)
        if self._record(self._coverage.omitted(self._scopes, among=changed)):
            self._preview.note_omitted(list(self._omitted.values()))
        self._add_changed(work, changed)
        if not has_earlier_lists(batch):
            work.new_invoices = ()
        self._preview.write_rows()
        self._preview.fill_in()
        batch.state, batch.finished_at, batch.progress = Import.State.DONE, timezone.now(), 1
        batch.save()
        OpenItemsList.objects.bulk_create(
            OpenItemsList(source=batch, company_id=scope.company, side=scope.side, as_of=scope.as_of)
            for scope in self._scopes
            if scope.company
        )
        leave_steps(actor, batch, ImportStep.Cause.SAVED, work)
        catch_up_if_small(batch, work)
        audit.record(actor, "import.saved", batch, batch.company, counts=batch.counts)

    def _require_rows_still_fit(self, changed: Changed) -> None:
        for ids in chunks(changed.invoices):
            matches = self._writer.rejudge(ids)
            if any(match.booked is None for match in matches):
                raise RuleError(_("An invoice was withdrawn during the import. Upload the file again."))
            require_as_previewed(self._batch, matches)

    @needs_lock
    def _record(self, omitted: list[Omitted]) -> bool:
        """Returns whether any of them was not known yet."""
        new = [each for each in omitted if (each.is_note, each.pk) not in self._omitted]
        self._omitted |= {(each.is_note, each.pk): each for each in new}
        self._writer.pairs |= {(each.debtor, each.creditor, each.currency) for each in new}
        written: set[int | None] = set()
        if self._writer.resumed:
            words = self._writer.words.filter(kind=Word.Kind.MISSING, invoice__in=[each.pk for each in new])
            written.update(words.values_list("invoice", flat=True))
        unwritten = [each for each in new if each.is_note or each.pk not in written]
        record_omissions(self._writer.speaker, unwritten, vouches=self._batch.vouch)
        return bool(new)

    def _add_changed(self, work: Work, changed: Changed) -> None:
        """A row that seemed to change nothing may do so after what others have done."""
        moved = spoken_of(self._batch.pk, changed.invoices)
        credited = (pairs_with_notes(None, pk__in=ids) & self._writer.pairs for ids in chunks(changed.notes))
        work.pairs = sorted(credited_pairs(moved).union(work.pairs, *credited))
        if moved:
            work.invoices = list(dict.fromkeys([*work.invoices, *moved]))


def require_as_previewed(batch: Import, matches: list[Match]) -> None:
    rejected = next((match for match in matches if match.outcome in ImportRow.REJECTED), None)
    if rejected and not batch.valid_only:
        row = ImportRow(file=rejected.row.file, row=rejected.row.row, message=rejected.message)
        raise RuleError(
            _("The books changed after the preview, so nothing was saved. %(row)s") % {"row": row}
        )


def _being_written() -> set[int]:
    begun = Import.objects.filter(state=Import.State.SAVING, first_revision__isnull=False)
    return set(begun.values_list("pk", flat=True))

"""Credit notes that a list gives as used up, whether that list came before them or after."""

from collections.abc import Iterable, Iterator

from django.db.models import Q, Sum

from companies.db.bulk import chunks, listed
from companies.db.locking import needs_lock
from invoices import credits
from invoices.agreement.complete_lists import omitted_notes
from invoices.agreement.facts import Said
from invoices.agreement.refreshing import refresh_notes
from invoices.agreement.words import Speaker, add_words
from invoices.imports.tombstones import said_to_be_used
from invoices.models import CreditNote, Import, LedgerEntry
from invoices.models.invoice import CreditNoteQuerySet


@needs_lock
def hold_unexplained_use(speaker: Speaker, used_up: dict[int, int]) -> None:
    """Calling a waiting credit used raises the pair's debt, unless lists lowered its invoices as much."""
    for chunk in chunks(used_up):
        for note in CreditNote.objects.filter(pk__in=chunk).order_by("pk"):
            if (unexplained := used_up[note.pk] - _lowered_by_lists_since(note)) > 0:
                credits.hold_pair_rise(speaker, note.pair, unexplained)


@needs_lock
def recall_own_use(batch: Import | None, note_ids: set[int]) -> None:
    """A new note is not assigned, and does not wait, if its importer has given it as used up before."""
    for notes in _new_and_waiting(batch, note_ids):
        _store(each for each in said_to_be_used(notes) if batch and each[1].company_id == batch.company_id)


@needs_lock
def recall_use(batch: Import | None, note_ids: set[int]) -> None:
    """Nor does it wait if another list has, or has left it out, and the invoices are lower by as much."""
    for notes in _new_and_waiting(batch, note_ids):
        if said := [*said_to_be_used(notes), *omitted_notes(notes)]:
            spoken_of = notes.filter(pk__in=listed([pk for pk, _lister, _word in said]))
            used = {note.pk for note in spoken_of if _lowered_by_lists_since(note) >= note.unassigned}
            _store(each for each in said if each[0] in used)


def _new_and_waiting(batch: Import | None, note_ids: set[int]) -> Iterator[CreditNoteQuerySet]:
    for chunk in chunks(note_ids if batch else ()):
        yield CreditNote.objects.filter(pk__in=listed(chunk), source=batch, unassigned__gt=0)


def _store(said: Iterable[tuple[int, Speaker, Said]]) -> None:
    ids = set()
    for pk, lister, word in said:
        add_words(lister, [(pk, word)], "credit_note")
        ids.add(pk)
    refresh_notes(ids)


def _lowered_by_lists_since(note: CreditNote) -> int:
    """Less what has risen again since, by an undo or an agreement. Typed payments explain no note."""
    of_typed_payment = Q(reverses__isnull=False, reverses__source=None)
    changes = LedgerEntry.objects.filter(
        Q(source__isnull=False) | Q(~of_typed_payment, amount__lt=0),
        invoice__debtor=note.debtor_id,
        invoice__creditor=note.creditor_id,
        invoice__currency=note.currency,
        invoice__withdrawn=False,
        kind__in=[LedgerEntry.Kind.PAYMENT, LedgerEntry.Kind.ADJUSTMENT],
        date__gte=note.issue_date,
    )
    return max(int(changes.aggregate(total=Sum("amount", default=0))["total"]), 0)

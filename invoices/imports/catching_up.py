"""Bringing the books up to date with an import, in short transactions.

All words of an import begin to count at one moment, and all cease to when it is undone. The amounts and flags
stored on its documents then lag behind until its steps are taken. That is safe because:

- the steps are stored in that same moment, so any process can take them after a crash;
- whoever changes or sets off a lagging invoice first does that invoice's share, with `catch_up_on`;
- a reservation made on a lagging amount becomes void at the latest then;
- no second import begins to lag on the same company's documents.
"""

from collections.abc import Callable, Collection, Iterable
from contextlib import AbstractContextManager
from itertools import count
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from companies.db.bulk import among_pairs, chunks, listed
from companies.db.locking import changing_books, in_turns, needs_lock
from companies.errors import BusyError
from companies.models import Company
from companies.permissions import SYSTEM
from invoices.agreement.words import Speaker
from invoices.imports import consequences, steps, taking_back
from invoices.imports.steps import Work, credited_pairs, ids_of, of_import, pairs_with_notes
from invoices.models import CreditNote, Import, ImportStep, Invoice, Pair, Word

Cause = ImportStep.Cause
_MOST_AT_ONCE = 3000  # invoices beyond those asked for; with more, the caller must wait


def catch_up(
    import_ids: Collection[int], hold: Callable[[], AbstractContextManager[None]] = changing_books
) -> None:
    """Take all steps that these imports have left. Several processes may do so side by side."""
    left = ImportStep.objects.filter(batch__in=import_ids).select_related("batch__company", "actor")
    for _turn in in_turns(count(), 1):
        if not left.exists():
            return
        with hold():
            if step := left.order_by("pk").first():
                _do(step, Work.from_json(step.work))
                step.delete()


@needs_lock
def catch_up_if_small(batch: Import, work: Work) -> None:
    """So that most imports never lag."""
    if work.size <= steps.STEP_SIZE:
        catch_up([batch.pk])


@needs_lock
def catch_up_on(invoice_ids: Iterable[int] = (), pairs: Iterable[Pair] = (), **_signal: Any) -> None:
    """Call before changing or setting off these invoices, or changing the credit notes of these pairs."""
    lagging = set(ImportStep.objects.exclude(cause=Cause.FAILED).values_list("batch", flat=True).distinct())
    if not lagging:
        return
    wanted = set(invoice_ids)
    credited = credited_pairs(wanted).union(pairs)
    # A credit note can move between the invoices of its pair, and holds back all of them.
    of_pairs = {
        pk
        for some in chunks(credited)
        for pk in ids_of(Invoice.objects.filter(_between(Invoice, some), withdrawn=False))
    }
    for import_id in sorted(lagging):
        others = spoken_of(import_id, of_pairs - wanted)
        if len(others) > _MOST_AT_ONCE:
            raise BusyError(_("This invoice is being imported right now. Try again in a minute."))
        ids = spoken_of(import_id, wanted) + others
        notes = _notes_between(credited, _spoken_of_by(import_id)[1])
        if ids or notes:
            concerned = credited_pairs(ids).union(
                *(pairs_with_notes(None, pk__in=some) for some in chunks(notes))
            )
            step = ImportStep.objects.filter(batch=import_id).earliest("pk")
            _do(step, Work(invoices=ids, new_invoices=ids, pairs=sorted(concerned)))


def lagging_for(company: Company | None) -> list[int]:
    """The imports that lag on some documents of this company, or on any."""
    lagging = ImportStep.objects.exclude(cause=Cause.FAILED).values_list("batch", flat=True).distinct()
    return [
        pk
        for pk in lagging
        if company is None or any(documents.of(company).exists() for documents in _spoken_of_by(pk))
    ]


def require_caught_up(company: Company | None) -> None:
    if lagging_for(company):
        raise BusyError(_("Another import is saving the same invoices."))


def lagging_documents() -> tuple[set[int], set[int]]:
    """The ids of the invoices and of the credit notes whose stored amounts need not be up to date."""
    lagging = lagging_for(None)
    if not lagging:
        return set(), set()
    words = Word.objects.filter(source__in=lagging)
    notes = CreditNote.objects.filter(pk__in=words.values("credit_note"))
    invoices = Invoice.objects.filter(
        Q(pk__in=words.values("invoice")) | Q(pk__in=notes.values("entries__invoice"))
    )
    return set(ids_of(invoices)), set(ids_of(notes))


def spoken_of(import_id: int, invoice_ids: Iterable[int]) -> list[int]:
    """Those of these invoices on which the import has a word."""
    invoices, _notes = _spoken_of_by(import_id)
    return [pk for chunk in chunks(invoice_ids) for pk in ids_of(invoices.filter(pk__in=listed(chunk)))]


def _spoken_of_by(import_id: int) -> tuple[Any, Any]:
    words = of_import(Word.objects.all(), import_id)
    return (
        Invoice.objects.filter(Exists(words.filter(invoice=OuterRef("pk")))),
        CreditNote.objects.filter(Exists(words.filter(credit_note=OuterRef("pk")))),
    )


def _do(step: ImportStep, work: Work) -> None:
    batch = step.batch
    speaker = Speaker(step.actor or SYSTEM, batch.company, batch.pk)
    words = of_import(Word.objects.all(), batch.pk)
    notes = _notes_between(work.pairs, _spoken_of_by(batch.pk)[1])
    match step.cause:
        case Cause.SAVED:
            consequences.of_saving(speaker, batch, words, work, notes)
        case Cause.ANSWERED:
            consequences.of_words(speaker, batch, words, work.invoices, notes, set(work.pairs))
        case Cause.UNDONE:
            taking_back.take_back(Speaker(speaker.actor, batch.company), batch, work, notes)
        case Cause.FAILED:
            taking_back.free_numbers(batch, work)


def _notes_between(pairs: Collection[Pair], notes: QuerySet[CreditNote]) -> set[int]:
    wanted = set(pairs)
    rows = notes.filter(withdrawn=False).values_list("pk", "debtor", "creditor", "currency")
    return {
        row[0]
        for some in chunks(wanted)
        for row in rows.filter(_between(CreditNote, some))
        if row[1:] in wanted
    }


def _between(model: type[Invoice | CreditNote], pairs: list[Pair]) -> Q:
    return Q(among_pairs(model, ("debtor", "creditor"), (pair[:2] for pair in pairs)))

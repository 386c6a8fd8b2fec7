"""Taking an import back. Nothing is deleted: its words stop counting, and amounts follow from the rest."""

from collections.abc import Callable

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from companies import audit
from companies.db.bulk import CHUNK, raw_rows
from companies.db.locking import changing_books
from companies.errors import RuleError
from companies.permissions import Actor, require_preparer
from invoices.access import IMPORT
from invoices.imports.catching_up import catch_up, catch_up_if_small, lagging_for, require_caught_up
from invoices.imports.steps import (
    Work,
    credited_pairs,
    last_revision,
    last_word_id,
    leave_steps,
    of_import,
    pairs_with_notes,
)
from invoices.models import Import, ImportStep, Invoice, InvoiceEvent, LedgerEntry, Pair, Word


def undo_import(actor: Actor, batch: Import) -> None:
    """A document that anybody has also reported or confirmed in another way stays, as their report.

    This returns when the books are up to date, which for a large import is too long for a web request.
    """
    require_preparer(actor, batch.company, IMPORT)
    catch_up(lagging_for(batch.company))
    begin_undo(actor, batch)
    catch_up([batch.pk])


def begin_undo(actor: Actor, batch: Import, then: Callable[[Import], None] = lambda batch: None) -> None:
    """Its words stop counting here and now. `then` is called in that transaction, to see to the steps left.

    The long reading comes before the lock is taken; under it, only what has changed since is read.
    """
    require_preparer(actor, batch.company, IMPORT)
    if not _is_to_be_undone(batch):
        return
    revision, last_word = last_revision(), last_word_id()
    _require_unused(invoice_in_the_way(batch))
    invoice_ids = sorted(_invoices_of(batch.words.all()))
    with changing_books():
        if not _is_to_be_undone(batch):
            return
        require_caught_up(batch.company)
        if revision != last_revision():
            _require_unused(_in_the_way(batch).filter(revision__gt=revision).first())
        invoice_ids += _invoices_of(of_import(Word.objects.filter(pk__gt=last_word), batch.pk))
        batch.state, batch.finished_at = Import.State.UNDONE, timezone.now()
        batch.save()
        audit.record(actor, "import.undone", batch, batch.company)
        work = Work(invoices=invoice_ids, pairs=sorted(_credited_pairs(batch, invoice_ids)))
        leave_steps(actor, batch, ImportStep.Cause.UNDONE, work)
        catch_up_if_small(batch, work)
        then(batch)


def invoice_in_the_way(batch: Import) -> Invoice | None:
    """An invoice that the import made or changed, and that a circuit now depends on."""
    return _in_the_way(batch).first()


def _in_the_way(batch: Import) -> QuerySet[Invoice]:
    in_use = Invoice.objects.of(batch.company).filter(Q(reserved__gt=0) | Q(set_off__gt=0))
    events, entries = (
        of_import(model.objects.filter(invoice=OuterRef("pk")), batch.pk)
        for model in (InvoiceEvent, LedgerEntry)
    )
    return in_use.filter(Q(source=batch) | Exists(events) | Exists(entries))


def _is_to_be_undone(batch: Import) -> bool:
    batch.refresh_from_db()
    if batch.state not in (Import.State.DONE, Import.State.UNDONE):
        raise RuleError(_("Only a finished import can be undone."), "state")
    return batch.state == Import.State.DONE


def _require_unused(obstacle: Invoice | None) -> None:
    if obstacle:
        message = _("This import cannot be undone: invoice %(number)s is reserved or has been set off.")
        raise RuleError(message % {"number": obstacle.number}, "in_use")


def _invoices_of(words: QuerySet[Word]) -> set[int]:
    return {pk for (pk,) in raw_rows(words.values_list("invoice")) if pk}


def _credited_pairs(batch: Import, invoice_ids: list[int]) -> set[Pair]:
    """For a large import, it is quicker to take all that it could concern."""
    if len(invoice_ids) > CHUNK:
        return pairs_with_notes(batch.company)
    return credited_pairs(invoice_ids) | pairs_with_notes(None, pk__in=batch.words.values("credit_note"))

"""What follows for the books once the words of an import, or of a typed invoice, count.

All of it is worked out from stored rows, so any share can be done by any process, and twice.
"""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Iterable, Sequence

from django.db.models import Exists, OuterRef, QuerySet

from companies import audit
from companies.db.bulk import chunks, listed, set_rows
from companies.db.locking import needs_lock
from companies.models import Company
from companies.names import drop_hearsay_names
from companies.permissions import SYSTEM, Actor
from companies.search import fold
from invoices import credits
from invoices.agreement.complete_lists import recall_omissions
from invoices.agreement.refreshing import announce, refresh_invoices, refresh_notes
from invoices.agreement.words import Speaker, add_words
from invoices.imports.omissions import later_unanswered_lists
from invoices.imports.steps import Work, ids_of
from invoices.imports.tombstones import NEW_INVOICE_COLUMNS, said_to_be_paid
from invoices.imports.used_notes import hold_unexplained_use, recall_own_use, recall_use
from invoices.models import (
    Import,
    Invoice,
    InvoiceEvent,
    LedgerEntry,
    OpenItemsList,
    Pair,
    Party,
    Tombstone,
    Word,
)
from invoices.signals import confirmations_wanted
from invoices.standing import hold_invoices, write_change


@needs_lock
def of_saving(
    speaker: Speaker, batch: Import | None, words: QuerySet[Word], work: Work, note_ids: set[int]
) -> None:
    """`words` are all those of the import. `note_ids` are the notes of `work.pairs` that it speaks of."""
    recalled = _recall_earlier_lists(speaker, batch, work.new_invoices)
    for chunk in chunks(work.invoices):
        _confirm(speaker, words, chunk, vouches=bool(batch and batch.vouch))
        _hold(speaker, words, chunk)
    of_words(speaker, batch, words, [*work.invoices, *recalled], note_ids, set(work.pairs))
    _take_ministrys_names(work.names)
    _vouch_for_unclaimed(speaker.actor, work.companies)
    if work.to_confirm:
        confirmations_wanted.send(Invoice, counts=Tally(dict(work.to_confirm)))
    announce(Tally(dict(work.to_tell)))


@needs_lock
def of_words(
    speaker: Speaker,
    batch: Import | None,
    words: QuerySet[Word],
    invoice_ids: Iterable[int],
    note_ids: set[int],
    pairs: set[Pair],
) -> None:
    """Work out what these words, on these documents, between these pairs, mean for the amounts."""
    recall_own_use(batch, note_ids)
    used_up = refresh_notes(note_ids)
    invoice_ids = {*invoice_ids, *credits.assigned_invoices(note_ids)}
    overdrawn = refresh_invoices(speaker, invoice_ids, falls_are=LedgerEntry.Kind.PAYMENT)
    for chunk in chunks(set(overdrawn)):
        # A note with a word that has not been applied yet waits for the step of its pair.
        later = set(words.filter(credit_note__in=chunk).values_list("credit_note", flat=True)) - note_ids
        credits.unassign(speaker.actor, credit_note__in=set(chunk) - later)
    if pairs:
        credits.assign_named(speaker.actor, batch, pairs)
        recall_use(batch, note_ids)
        if speaker.company:
            hold_unexplained_use(speaker, {pk: amount for pk, amount in used_up.items() if amount > 0})
        credits.hold_back_waiting(speaker.actor, pairs)


def has_earlier_lists(batch: Import | None) -> bool:
    """Whether any other import may have spoken of an invoice before the books had it."""
    return any(
        model.objects.filter(source__state=Import.State.DONE).exclude(source=batch).exists()
        for model in (OpenItemsList, Tombstone)
    )


def _recall_earlier_lists(speaker: Speaker, batch: Import | None, ids: Sequence[int]) -> set[int]:
    """Lists that gave a new invoice as paid, or left it out, so that the order of uploads does not matter."""
    if not (ids and has_earlier_lists(batch)):
        return set()
    recalled, unanswered = set[int](), later_unanswered_lists(batch) if batch else []
    for chunk in chunks(ids):
        invoices = Invoice.objects.filter(pk__in=listed(chunk), withdrawn=False)
        rows = invoices.values_list(*NEW_INVOICE_COLUMNS, "source", named=True)
        new = [row for row in rows if row.source == speaker.source]
        by_source = defaultdict(list)
        for source, pk, word in said_to_be_paid(speaker.company, new):
            by_source[source].append((pk, word))
            recalled.add(pk)
        for source, said in by_source.items():
            add_words(Speaker(SYSTEM, source.company, source.pk), said)
        recalled |= recall_omissions([row.pk for row in new], also=unanswered)
    return recalled


def _confirm(speaker: Speaker, words: QuerySet[Word], ids: list[int], *, vouches: bool) -> None:
    """A list that repeats an invoice does not end the dispute that its own company has opened on it."""
    stated = words.filter(invoice=OuterRef("pk"), kind__in=Word.STATING)
    invoices = Invoice.objects.filter(Exists(stated), pk__in=listed(ids), withdrawn=False)
    if speaker.company:
        unanswered = {
            f"{side}_agrees": invoices.filter(
                **{side: speaker.company, f"{side}_agrees": False, f"{side}_disputes": False}
            )
            for side in (Party.DEBTOR.value, Party.CREDITOR.value)
        }
    else:
        unanswered = {"vouched": invoices.filter(vouched=False)} if vouches else {}
    event = {"kind": InvoiceEvent.Kind.CONFIRMED, "source": speaker.source}
    for flag, found in unanswered.items():
        if confirmed := ids_of(found):
            write_change(speaker.actor, speaker.company, confirmed, event, **{flag: True})


def _hold(speaker: Speaker, words: QuerySet[Word], ids: list[int]) -> None:
    """Unless the invoice is held already, or the ministry has released it before."""
    released = InvoiceEvent.objects.filter(invoice=OuterRef("invoice"), kind=InvoiceEvent.Kind.RELEASED)
    reasons = words.filter(invoice__in=listed(ids)).exclude(hold="")
    holding = reasons.filter(~Exists(released), invoice__hold="", invoice__withdrawn=False)
    hold_invoices(speaker.actor, speaker.company, dict(holding.order_by("pk").values_list("invoice", "hold")))


def _take_ministrys_names(names: Sequence[tuple[int, str]]) -> None:
    for chunk in chunks(names):
        hearsay = set(ids_of(Company.objects.filter(pk__in=dict(chunk), name_is_hearsay=True)))
        rows = ((name, fold(name), pk) for pk, name in chunk if pk in hearsay)
        set_rows(Company, ["name", "search_name"], rows, name_is_hearsay=False)


def _vouch_for_unclaimed(actor: Actor, ids: Sequence[int]) -> None:
    for chunk in chunks(ids):
        unclaimed = Company.objects.filter(pk__in=listed(chunk), status=Company.Status.UNCLAIMED)
        found = ids_of(unclaimed)
        drop_hearsay_names(actor, found)
        unclaimed.update(status=Company.Status.ACTIVE)
        audit.record_many(actor, "company.imported", Company, ((pk, pk) for pk in found))

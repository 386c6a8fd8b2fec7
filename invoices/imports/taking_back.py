"""What follows for the books once an import is undone or has failed. Any share of it can be done twice."""

from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from companies.db.bulk import chunks, listed, set_rows
from companies.db.locking import needs_lock
from companies.models import Counter
from invoices import credits, ledger
from invoices.agreement.refreshing import announce_to_partners, refresh_invoices, refresh_notes
from invoices.agreement.words import Speaker
from invoices.imports.steps import Work, ids_of, of_import
from invoices.models import CreditNote, Import, Invoice, InvoiceEvent, LedgerEntry, Party, Word
from invoices.signals import Undercut
from invoices.standing import record_change


@needs_lock
def take_back(speaker: Speaker, batch: Import, work: Work, note_ids: set[int]) -> None:
    """`note_ids` are the notes of `work.pairs` that the import had spoken of."""
    for chunk in chunks(note_ids):
        notes = CreditNote.objects.filter(pk__in=listed(chunk), withdrawn=False)
        _withdraw_unsupported(speaker, notes, "credit_note")
        _pass_to_next_reporter(of_import(notes, batch.pk), "credit_note")
    for chunk in chunks(work.invoices):
        _take_back_from_invoices(speaker, batch, chunk)
    left = {
        pk
        for chunk in chunks(note_ids)
        for pk in ids_of(CreditNote.objects.filter(pk__in=listed(chunk), withdrawn=False))
    }
    refresh_notes(left)
    refresh_invoices(speaker, {*work.invoices, *credits.assigned_invoices(left)}, words_lost=True)
    if work.pairs:
        credits.hold_back_waiting(speaker.actor, set(work.pairs))


@needs_lock
def free_numbers(batch: Import, work: Work) -> None:
    """Of the documents that a failed import had added, and that nobody ever saw."""
    for model, ids in ((Invoice, work.new_invoices), (CreditNote, work.new_notes)):
        if ids:
            added = model.objects.filter(source=batch, pk__range=(ids[0], ids[-1]))
            added.update(withdrawn=True, identity=None)


def _take_back_from_invoices(speaker: Speaker, batch: Import, ids: list[int]) -> None:
    invoices = Invoice.objects.filter(pk__in=listed(ids), withdrawn=False)
    _withdraw_unsupported(speaker, invoices, "invoice")
    if not invoices.exists():
        return
    _pass_to_next_reporter(of_import(invoices, batch.pk), "invoice")
    _unconfirm(speaker, batch, invoices)
    reasons = of_import(Word.objects.filter(invoice=OuterRef("pk")), batch.pk).exclude(hold="")
    _lift_holds(speaker, invoices.filter(Exists(reasons)))
    entries = of_import(LedgerEntry.objects.filter(invoice__in=listed(ids_of(invoices))), batch.pk)
    payments = (e for e in entries.filter(kind=LedgerEntry.Kind.PAYMENT, reversal=None) if not e.reverses_id)
    ledger.append(
        speaker.actor, LedgerEntry.Kind.PAYMENT, ledger.opposites(payments), company=batch.company_id
    )


def _reports(name: str) -> QuerySet[Word]:
    """The standing words by which somebody reports the outer query's document."""
    return Word.objects.standing().filter(kind__in=Word.STATING, **{name: OuterRef("pk")})


def _withdraw_unsupported(speaker: Speaker, documents: QuerySet[Any], name: str) -> None:
    unsupported = documents.filter(~Exists(_reports(name)))
    if name == "invoice":
        _void_circuits(speaker, unsupported)
    credits.unassign(speaker.actor, **{f"{name}__in": unsupported})
    if speaker.company:
        announce_to_partners(speaker, unsupported.values_list("debtor", "creditor").iterator())
    unsupported.update(withdrawn=True, identity=None, revision=Counter.next_revision())


def _pass_to_next_reporter(documents: QuerySet[Any], name: str) -> None:
    first = _reports(name).order_by("pk")
    rows = documents.values_list(
        "pk", "debtor", "creditor", Subquery(first.values("source")[:1]), Subquery(first.values("party")[:1])
    )
    successors = [
        (source, {Party.DEBTOR: debtor, Party.CREDITOR: creditor}.get(party), pk)
        for pk, debtor, creditor, source, party in rows
    ]
    set_rows(documents.model, ["source", "reported_by"], successors)


def _unconfirm(speaker: Speaker, batch: Import, invoices: QuerySet[Invoice]) -> None:
    if batch.company:
        sides = {
            f"{side}_agrees": (Q(**{side: batch.company}), Q(party=side))
            for side in (Party.DEBTOR, Party.CREDITOR)
        }
    else:
        sides = {"vouched": (Q(), Q(vouches=True))}
    for flag, (own, own_word) in sides.items():
        unsaid = invoices.filter(own, ~Exists(_reports("invoice").filter(own_word)), **{flag: True})
        _void_circuits(speaker, unsaid)
        record_change(speaker, ids_of(unsaid), InvoiceEvent.Kind.UNCONFIRMED, "", **{flag: False})


def _lift_holds(speaker: Speaker, invoices: QuerySet[Invoice]) -> None:
    still_held = Word.objects.standing().filter(invoice=OuterRef("pk")).exclude(hold="")
    lifted = ids_of(invoices.exclude(hold="").filter(~Exists(still_held)))
    record_change(speaker, lifted, InvoiceEvent.Kind.UNHELD, "", hold="")


def _void_circuits(speaker: Speaker, invoices: QuerySet[Invoice]) -> None:
    reserved = dict.fromkeys(ids_of(invoices.filter(reserved__gt=0)), 0)
    ledger.undercut(speaker.actor, Undercut.WITHDRAWAL, reserved)

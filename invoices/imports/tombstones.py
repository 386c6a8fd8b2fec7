"""Documents that are out of the books on purpose, and that a later file must not bring back unnoticed."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.db.models import Q
from django.utils import timezone

from companies.db.bulk import chunks, listed
from companies.models import Company
from companies.permissions import SYSTEM
from invoices.agreement.facts import Said
from invoices.agreement.words import Speaker, party_of
from invoices.imports.rows import ISSUE, kind_of
from invoices.imports.similar import lacks_series, without_series
from invoices.imports.versions import booked_invoices, booked_notes, differences_between
from invoices.models import CreditNote, Import, ImportRow, Invoice, Tombstone, Word
from invoices.models.invoice import CreditNoteQuerySet
from invoices.readers import InvoiceRecord

Outcome = ImportRow.Outcome
NEW_INVOICE_COLUMNS = ("pk", "identity", "debtor", "creditor", "issue_date")


def left_out(company: Company | None, new: dict[str, InvoiceRecord]) -> dict[str, str]:
    """The outcome for each of these identities that was withdrawn, or that this importer gave as paid."""
    own_imports = Import.objects.filter(company=company, state=Import.State.DONE)
    withdrawals = Q(source=None) & (Q(only_for=None) | Q(only_for=company))
    binding = Tombstone.objects.filter(Q(source__in=own_imports) | withdrawals)
    found: dict[str, str] = {}
    for chunk in chunks(new):
        columns = ("identity", "invoice", "credit_note", "as_of")
        stones = list(binding.filter(identity__in=listed(chunk)).values_list(*columns, named=True))
        invoices = Invoice.objects.filter(pk__in=[stone.invoice for stone in stones if stone.invoice])
        notes = CreditNote.objects.filter(pk__in=[stone.credit_note for stone in stones if stone.credit_note])
        withdrawn = {(b.pk, None): b for b in booked_invoices(invoices)}
        withdrawn_notes = {(None, b.pk): b for b in booked_notes(notes)}
        for stone in stones:
            record, key = new[stone.identity], (stone.invoice, stone.credit_note)
            if document := withdrawn.get(key) or withdrawn_notes.get(key):
                if not differences_between(record, document):
                    found[stone.identity] = Outcome.WITHDRAWN
            elif record.face < 0:
                continue  # A credit note is kept, as used up, so that it counts if that list is undone.
            elif kind_of(record) == ISSUE or (record.as_of or date.max) < (stone.as_of or date.min):
                found[stone.identity] = Outcome.PAID
    return found


def said_to_be_paid(importer: Company | None, invoices: Sequence[Any]) -> Iterator[tuple[Import, int, Said]]:
    """What others' lists said of new invoices, given as named rows with the columns NEW_INVOICE_COLUMNS.

    Yields the import that said it, the invoice's id and the word.
    """
    by_identity: dict[str, list[Any]] = {}
    for invoice in invoices:
        for identity in {invoice.identity, without_series(invoice.identity)} - {""}:
            by_identity.setdefault(identity, []).append(invoice)
    paid = Tombstone.objects.filter(source__state=Import.State.DONE).select_related("source")
    for chunk in chunks(by_identity):
        # A number without its series stands for the same one with a series, and the other way round.
        bare = [identity for identity in chunk if lacks_series(identity)]
        found = paid.filter(Q(identity__in=listed(chunk)) | Q(without_series__in=listed(bare))).order_by("pk")
        stones = [(stone, _invoices_of(stone, by_identity)) for stone in found]
        ids = [invoice.pk for _stone, invoices in stones for invoice in invoices]
        said = Word.objects.filter(invoice__in=listed(list(set(ids))), kind=Word.Kind.PAID)
        recalled = set(said.values_list("invoice", "source")) if ids else set()
        for stone, its_invoices in stones:
            source = stone.source
            assert source is not None
            speaker = source.company_id
            for pk, identity, debtor, creditor, issued, *_more in its_invoices:
                is_partner = speaker in (None, debtor, creditor) and speaker != (
                    importer.pk if importer else None
                )
                is_same = identity == stone.identity or issued == stone.issue_date
                if is_partner and is_same and (pk, source.pk) not in recalled:
                    day = stone.as_of or timezone.localdate(source.created_at)
                    word = Said(
                        party_of(speaker, debtor), Word.Kind.PAID, max(day, min(issued, timezone.localdate()))
                    )
                    yield source, pk, word


def _invoices_of(stone: Tombstone, by_identity: dict[str, list[Any]]) -> list[Any]:
    similar = by_identity.get(stone.without_series, []) if stone.without_series != stone.identity else []
    bare = [invoice for invoice in similar if invoice.identity == stone.without_series]
    return [*by_identity.get(stone.identity, []), *bare]


def said_to_be_used(notes: CreditNoteQuerySet) -> list[tuple[int, Speaker, Said]]:
    """For credit notes that have only just arrived: the words of the lists that gave them as used up."""
    stones = Tombstone.objects.filter(identity__in=notes.values("identity"), source__state=Import.State.DONE)
    found = []
    for stone in stones.select_related("source__company").order_by("pk"):
        source = stone.source
        assert source is not None
        day = stone.as_of or timezone.localdate(source.created_at)
        for note in notes.filter(identity=stone.identity).of(source.company):
            party = party_of(source.company_id, note.debtor_id)
            as_recent = Q(source=source) | Q(party=party, kind=Word.Kind.LIST, as_of__gte=day)
            if not note.words.standing().filter(as_recent).exists():
                lister = Speaker(SYSTEM, source.company, source.pk)
                found.append((note.pk, lister, Said(party, Word.Kind.LIST, day)))
    return found

"""Finding the documents that the rows of an import are about, among those that the importer may know of."""

from collections.abc import Container, Mapping
from operator import attrgetter

from django.db.models import Q

from companies.db.bulk import among_pairs, chunks, listed, raw_rows
from invoices.imports.rows import Voice
from invoices.imports.similar import lacks_series, looks_the_same, without_series
from invoices.imports.versions import Booked, booked_invoices, booked_notes
from invoices.models import CreditNote, Invoice, Word
from invoices.readers import InvoiceRecord


def find_booked(voice: Voice, records: Mapping[str, InvoiceRecord | None]) -> dict[str, Booked]:
    """By identity: the document with the record's debtor, or else one that occupies the issuer's number.

    Only the issuer and the ministry meet the second kind, and only if one of them has reported it.
    """
    given = list(filter(None, records.values()))
    dated = any(map(attrgetter("as_of"), given))
    holding = len(given) < len(records) or any(map(attrgetter("hold"), given))
    found: dict[str, Booked] = {}
    has_notes = CreditNote.objects.exists()
    for chunk in chunks(records):
        documents = booked_invoices(
            Invoice.objects.filter(identity__in=listed(chunk)), _answered(voice), dated=dated, holding=holding
        )
        if has_notes:
            documents += booked_notes(CreditNote.objects.filter(identity__in=listed(chunk)))
        for booked in documents:
            record = records[booked.identity]
            if record is None or record.debtor == booked.debtor:
                found[booked.identity] = booked
            elif booked.backed and voice.importer in ("", booked.creditor):
                found.setdefault(booked.identity, booked)
    return found


def find_similar(
    voice: Voice, records: Mapping[str, InvoiceRecord], company_ids: Mapping[str, int], taken: Container[str]
) -> dict[str, Booked]:
    """By a record's identity, an invoice that differs only in the series and is not `taken`."""
    bare = {identity: record for identity, record in records.items() if lacks_series(identity)}
    shortened = {without_series(identity) for identity in records.keys() - bare.keys()} - {""}
    conditions = [Q(identity__in=listed(chunk)) for chunk in chunks(shortened)]
    for some in chunks(bare.values()):
        parties = ((company_ids[record.debtor], company_ids[record.creditor]) for record in some)
        days = {record.issue_date for record in some}
        conditions.append(Q(among_pairs(Invoice, ("debtor", "creditor"), parties), issue_date__in=days))
    candidates: dict[str, list[Booked]] = {}
    for condition in conditions:
        invoices = Invoice.objects.filter(condition, withdrawn=False).order_by("pk")
        for booked in booked_invoices(invoices, _answered(voice), dated=True, holding=True):
            if booked.identity not in taken:
                candidates.setdefault(without_series(booked.identity), []).append(booked)
    candidates.pop("", None)
    found: dict[str, Booked] = {}
    for identity, record in records.items() if candidates else ():
        for booked in candidates.get(without_series(identity), ()):
            if lacks_series(identity) != lacks_series(booked.identity) and looks_the_same(record, booked):
                found.setdefault(identity, booked)
    return found


def values_given(invoice_ids: list[int]) -> dict[int, list[int]]:
    """By invoice, the values that its parties have given it."""
    values: dict[int, list[int]] = {pk: [] for pk in invoice_ids}
    for chunk in chunks(invoice_ids):
        words = Word.objects.standing().filter(invoice__in=listed(chunk), face__isnull=False)
        for pk, value in raw_rows(words.values_list("invoice", "face")):
            values[pk].append(value)
    return values


def _answered(voice: Voice) -> Q | None:
    """A list that repeats an invoice does not end the dispute that its own company has opened on it."""
    if not voice.importer:
        return Q(vouched=True) if voice.vouches else None
    as_debtor = Q(debtor__tax_id=voice.importer) & (Q(debtor_agrees=True) | Q(debtor_disputes=True))
    as_creditor = Q(creditor__tax_id=voice.importer) & (Q(creditor_agrees=True) | Q(creditor_disputes=True))
    return as_debtor | as_creditor

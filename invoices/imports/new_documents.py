"""Inserting the companies, invoices and credit notes that an import brings for the first time.

There may be millions, so rows are tuples in the order of the field names here, and each invoice is born with
the amounts that `invoices.agreement` would work out from its one word.
"""

from companies.db.bulk import insert_rows
from companies.db.locking import needs_lock
from companies.models import Company, Counter
from companies.permissions import user_id
from companies.search import fold
from invoices.agreement.words import Speaker, add_word_rows, add_words
from invoices.imports.matching import Matcher
from invoices.imports.rows import ISSUE, Match, Voice, kind_of
from invoices.models import CreditNote, Invoice, LedgerEntry
from invoices.models.flags import FLAG_BITS, HOLD_CODES
from invoices.readers import InvoiceRecord

Row = tuple[Match, InvoiceRecord]

_DOCUMENT_FIELDS = ("identity", "debtor", "creditor", "number", "issue_date", "currency", "face", "hold")
_INVOICE_FIELDS = ("due_date", "face_known", "paid", "open_amount", "debtor_balance", "creditor_balance")
_FLAGS = ("debtor_agrees", "creditor_agrees", "first_flags")
_BY_DEBTOR, _BY_CREDITOR, _VOUCHED = (FLAG_BITS[flag] for flag in (*_FLAGS[:2], "vouched"))
_CREDIT_FIELDS = ("credited_number", "used_before", "unassigned", "creditor_agrees")
_PLAIN_WORD_FIELDS = ("invoice", "party", "kind", "as_of", "amount", "face", "due_date")


@needs_lock
def register_companies(matcher: Matcher, records: list[InvoiceRecord]) -> None:
    """They stay unclaimed until the import is whole, so that one that fails lets no company take part."""
    ids, names = matcher.company_ids, dict[str, str]()
    for record in records:
        for tax_id, name in ((record.debtor, record.debtor_name), (record.creditor, record.creditor_name)):
            if tax_id not in ids and not names.get(tax_id):
                names[tax_id] = name[: Company.NAME_LENGTH]
    # Somebody may have registered one since an earlier batch found it missing.
    matcher.find_companies(names)
    rows = [(tax_id, name, fold(name)) for tax_id, name in names.items() if tax_id not in ids]
    shared = {"status": Company.Status.UNCLAIMED.value, "name_is_hearsay": matcher.company is not None}
    insert_rows(Company, ["tax_id", "name", "search_name"], rows, **shared)
    matcher.find_companies(row[0] for row in rows)


@needs_lock
def insert_documents(speaker: Speaker, matcher: Matcher, new: list[Row]) -> None:
    """With their words. Each match is given the id of its document."""
    if not new:
        return
    ids, voice = matcher.company_ids, matcher.voice
    invoices, notes = [], []
    for match, r in new:
        face = abs(r.face)
        owed = face if r.unpaid is None else abs(r.unpaid)
        head = (
            match.identity,
            ids[r.debtor],
            ids[r.creditor],
            r.number,
            r.issue_date,
            r.currency,
            face,
            r.hold,
        )
        by_debtor, by_creditor = r.debtor == voice.importer, r.creditor == voice.importer
        if r.face < 0:
            notes.append((*head, r.credited_number, face - owed, owed, not by_debtor))
            continue
        balances = (
            owed if by_debtor or voice.vouches else None,
            owed if by_creditor or voice.vouches else None,
        )
        flags = by_debtor * _BY_DEBTOR + by_creditor * _BY_CREDITOR + voice.vouches * _VOUCHED
        flags += HOLD_CODES[r.hold]
        invoices.append(
            (*head, r.due_date, r.face_known, face - owed, owed, *balances, by_debtor, by_creditor, flags)
        )

    shared = {
        "source": speaker.source,
        "reported_by": speaker.company_id,
        "first_source": speaker.source,
        "first_reporter": speaker.company_id,
        "revision": Counter.next_revision(),
    }
    invoice_ids = insert_rows(
        Invoice, _DOCUMENT_FIELDS + _INVOICE_FIELDS + _FLAGS, invoices, vouched=voice.vouches, **shared
    )
    note_ids = insert_rows(CreditNote, _DOCUMENT_FIELDS + _CREDIT_FIELDS, notes, **shared)
    invoice_rows = list(zip(invoice_ids, (row for row in new if row[1].face > 0), strict=True))
    note_rows = list(zip(note_ids, (row for row in new if row[1].face < 0), strict=True))
    for pk, (match, _record) in invoice_rows + note_rows:
        match.inserted = pk
    add_row_words(speaker, voice, invoice_rows)
    add_words(speaker, ((pk, voice.word(*row)) for pk, row in note_rows), "credit_note")
    insert_rows(
        LedgerEntry,
        ["invoice", "amount"],
        (
            (pk, r.face - r.amount)
            for pk, (_match, r) in invoice_rows
            if r.unpaid is not None and r.unpaid < r.face
        ),
        kind=LedgerEntry.Kind.PAYMENT.value,
        source=speaker.source,
        company=speaker.company_id,
        actor=user_id(speaker.actor),
    )


def add_row_words(speaker: Speaker, voice: Voice, rows: list[tuple[int, Row]]) -> None:
    """The words of rows, each with its invoice's id. Most rows need only a few of a word's columns."""
    plain, others, today = list[tuple[object, ...]](), [], voice.today
    for pk, (match, r) in rows:
        if r.hold or r.set_off or match.similar:
            others.append((pk, voice.word(match, r)))
        elif r.unpaid is None and r.face_known and r.issue_date < today:  # The commonest, spelt out.
            plain.append((pk, voice.party(r), ISSUE, r.issue_date, r.face, r.face, r.due_date))
        else:
            face = r.face if r.face_known else None
            plain.append((pk, voice.party(r), kind_of(r), voice.day(r), r.amount, face, r.due_date))
    add_word_rows(speaker, _PLAIN_WORD_FIELDS, plain, vouches=voice.vouches)
    add_words(speaker, others)

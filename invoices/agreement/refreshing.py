"""Writing to invoices and credit notes what their words and ledger entries now imply."""

from collections import Counter as Tally
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

from django.utils import timezone

from companies.db.bulk import chunks, listed, set_rows
from companies.db.locking import needs_lock
from companies.models import Counter
from invoices import ledger
from invoices.agreement.balances import STORED_FIELDS, Assessment, assess
from invoices.agreement.complete_lists import recall_omissions
from invoices.agreement.facts import Facts, Said, load_facts
from invoices.agreement.notes import NoteAssessment, assess_notes
from invoices.agreement.words import Speaker, add_words
from invoices.models import CreditNote, Invoice, LedgerEntry, Party, Word
from invoices.signals import Undercut, debts_changed


class Assessed(NamedTuple):
    row: Any  # the invoice as stored: pk, debtor, creditor, currency, reserved and STORED_FIELDS
    facts: Facts
    result: Assessment

    @property
    def differs(self) -> bool:
        return bool(self.row[-len(STORED_FIELDS) :] != self.result[: len(STORED_FIELDS)])

    @property
    def rises(self) -> bool:
        row, result = self.row, self.result
        return bool(
            result.agreed > row.open_amount - row.in_doubt
            or (result.debtor_balance or 0) > (row.debtor_balance or 0)
            or (result.creditor_balance or 0) > (row.creditor_balance or 0)
        )


def assess_invoices(ids: Iterable[int]) -> Iterator[list[Assessed]]:
    """In batches, passing over withdrawn invoices. It changes nothing."""
    columns = ("pk", "debtor", "creditor", "currency", "reserved", *STORED_FIELDS)
    for chunk in chunks(sorted(set(ids))):
        rows = Invoice.objects.filter(pk__in=listed(chunk), withdrawn=False).order_by("pk")
        facts = load_facts(chunk)
        yield [
            Assessed(row, facts[row.pk], assess(facts[row.pk], row.face))
            for row in rows.values_list(*columns, named=True)
        ]


@needs_lock
def refresh_invoices(
    speaker: Speaker,
    ids: Iterable[int],
    cause: str = Undercut.PAYMENT,
    *,
    falls_are: str = LedgerEntry.Kind.ADJUSTMENT,
    tell: bool = True,
    words_lost: bool = False,
) -> list[int]:
    """Call this after adding words or ledger entries, and then `credits.hold_back_waiting` for their pairs.

    Circuits that no longer fit become void, and the other party is told. A fall that the ledger lacks
    gets an entry of the kind `falls_are`. `words_lost` says that some words have stopped counting. Returns
    the credit notes that are now overdrawn.
    """
    overdrawn, told = [], Tally[int]()
    for batch in assess_invoices(ids):
        batch = _with_omissions(batch, words_lost)
        _balance_ledger(speaker, batch, falls_are)
        changed = [each for each in batch if each.differs]
        _void_what_no_longer_fits(speaker, changed, cause)
        if changed:
            rows = ((*each.result[: len(STORED_FIELDS)], each.row.pk) for each in changed)
            set_rows(Invoice, STORED_FIELDS, rows, revision=Counter.next_revision())
        overdrawn += [note for each in batch for note in each.result.overdrawn_notes]
        told.update(company for each in changed if tell for company in _to_be_told(speaker, each))
    announce(told)
    return overdrawn


@needs_lock
def refresh_notes(ids: Iterable[int]) -> dict[int, int]:
    """The same for credit notes. Returns by how much less each of the changed ones now waits."""
    fallen = {}
    for chunk in chunks(set(ids)):
        results = assess_notes(chunk)
        stored = CreditNote.objects.filter(pk__in=listed(chunk))
        changed = []
        for row in stored.values_list("pk", *NoteAssessment._fields, named=True):
            if row[1:] != results[row.pk]:
                changed.append((*results[row.pk], row.pk))
                fallen[row.pk] = row.unassigned - results[row.pk].unassigned
        if changed:
            set_rows(CreditNote, NoteAssessment._fields, changed, revision=Counter.next_revision())
    return fallen


@needs_lock
def hold_rises(speaker: Speaker, ids: Collection[int], unless_stated_after: int | None = None) -> None:
    """Call before refreshing, if a company took back a payment or credit: the rise waits for its partner.

    It need not where the partner has stood by its own figure since the word with the given id.
    """
    if speaker.company is None:
        return
    ceilings = {}
    for batch in assess_invoices(ids):
        for row, facts, result in batch:
            own, before = speaker.party(row.debtor), row.open_amount - row.in_doubt
            theirs = [word.pk for word in facts.words if word.party != own and word.kind in Word.STATING]
            stood_by_it = unless_stated_after is not None and max(theirs, default=0) > unless_stated_after
            if result.agreed > before and theirs and not stood_by_it:
                ceilings[row.pk] = (row.debtor, before)
    cap_until_agreed(speaker, ceilings)


def cap_until_agreed(speaker: Speaker, ceilings: dict[int, tuple[int, int]]) -> None:
    """By invoice id: (its debtor's id, the most that may be netted until the other party has spoken)."""
    today = timezone.localdate()
    add_words(
        speaker,
        (
            (pk, Said(speaker.party(debtor), Word.Kind.RISE, today, ceiling))
            for pk, (debtor, ceiling) in ceilings.items()
        ),
    )


def announce(counts: Tally[int]) -> None:
    if counts:
        debts_changed.send(Invoice, counts=counts)


def announce_to_partners(speaker: Speaker, parties: Iterable[tuple[int, int]]) -> None:
    """For documents, given as (debtor id, creditor id), that were added or withdrawn."""
    announce(Tally(company for pair in parties for company in pair if company != speaker.company_id))


def _with_omissions(batch: list[Assessed], words_lost: bool) -> list[Assessed]:
    """An invoice that opens again may have been left out of complete lists while it was closed."""
    reopened = [each for each in batch if words_lost or each.rises]
    if not (left_out := recall_omissions([each.row.pk for each in reopened])):
        return batch
    again = {each.row.pk: each for some in assess_invoices(left_out) for each in some}
    return [again.get(each.row.pk, each) for each in batch]


def _balance_ledger(speaker: Speaker, batch: list[Assessed], falls_are: str) -> None:
    gaps = [
        ledger.Posting(each.row.pk, each.result.paid - each.facts.paid)
        for each in batch
        if each.result.paid != each.facts.paid
    ]
    by = {"company": speaker.company_id, "source": speaker.source}
    ledger.append(speaker.actor, falls_are, [gap for gap in gaps if gap.amount > 0], **by)
    ledger.append(speaker.actor, LedgerEntry.Kind.ADJUSTMENT, [gap for gap in gaps if gap.amount < 0], **by)


def _void_what_no_longer_fits(speaker: Speaker, changed: list[Assessed], cause: str) -> None:
    short = [each for each in changed if each.row.reserved > each.result.agreed]
    lowered = {row.pk: result.agreed for row, _facts, result in short if row.reserved > result.open_amount}
    ledger.undercut(speaker.actor, cause, lowered)
    doubted = {row.pk: result.agreed for row, _facts, result in short if row.pk not in lowered}
    ledger.undercut(speaker.actor, Undercut.DOUBT, doubted)


def _to_be_told(speaker: Speaker, assessed: Assessed) -> Iterator[int]:
    """A partner that has a figure of its own, unless the speaker has only come round to that figure."""
    row, _facts, result = assessed
    if not result.discrepancy and (row.open_amount, row.due_date) == (result.open_amount, result.due_date):
        return
    for party, company in ((Party.DEBTOR, row.debtor), (Party.CREDITOR, row.creditor)):
        had_figure = getattr(row, f"{party}_balance") is not None
        if company != speaker.company_id and (had_figure or result.figure_of(party)):
            yield company

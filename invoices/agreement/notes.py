"""How much of a credit note still waits to be used, by what the parties have said of it."""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q

from companies.db.bulk import listed
from invoices.agreement.facts import Said, creditor_accepts, standing_words
from invoices.models import CreditNote, Import, Invoice, LedgerEntry, OpenItemsList, Pair, Party, Word

Kind = Word.Kind


class NoteAssessment(NamedTuple):
    """The fields of CreditNote of the same names."""

    used_before: int
    unassigned: int
    debtor_excess: int
    creditor_excess: int
    creditor_agrees: bool


def assess_notes(ids: Collection[int]) -> dict[int, NoteAssessment]:
    """For up to a few thousand notes."""
    words, assigned = defaultdict(list), defaultdict(list)
    for pk, word in standing_words("credit_note", ids):
        words[pk].append(word)
    entries = LedgerEntry.objects.filter(credit_note__in=listed(list(ids)))
    for pk, entry, amount in entries.values_list("credit_note", "pk", "amount"):
        assigned[pk].append((entry, amount))
    faces = CreditNote.objects.filter(pk__in=listed(list(ids))).values_list("pk", "face")
    return {pk: _assess(face, words[pk], assigned[pk]) for pk, face in faces}


def moved_onto_unconfirmed() -> Tally[Pair]:
    """Credits that still hold back their pair, although a party has assigned them.

    Otherwise it could free the confirmed invoices of a credit by moving it onto one that it made up. An
    invoice that is paid may never be confirmed, so its partner's next complete list also ends this.
    """
    moved = LedgerEntry.objects.filter(by_hand=True, company__isnull=False, reversal=None)
    moved = moved.exclude(invoice__state=Invoice.State.CONFIRMED)
    held: Tally[Pair] = Tally()
    if not moved.exists():
        return held
    still_listed = Word.objects.filter(
        source=OuterRef("source"), credit_note=OuterRef(OuterRef("credit_note")), amount__gt=0
    )
    of_a_party = Q(side=Party.DEBTOR, company=OuterRef("invoice__debtor")) | Q(
        side=Party.CREDITOR, company=OuterRef("invoice__creditor")
    )
    partners_lists = OpenItemsList.objects.filter(
        of_a_party,
        ~Q(company=OuterRef("company")),
        ~Exists(still_listed),
        as_of__gte=OuterRef("date"),
        source__state=Import.State.DONE,
        source__complete=True,
    )
    columns = ("invoice__debtor", "invoice__creditor", "invoice__currency", "amount")
    for debtor, creditor, currency, amount in moved.filter(~Exists(partners_lists)).values_list(*columns):
        held[debtor, creditor, currency] += amount
    return held


def _assess(face: int, words: list[Said], assigned: list[tuple[int, int]]) -> NoteAssessment:
    """Once either party has used a note, the invoices in its list are lower by it, so it waits no longer."""
    left = face - sum(amount for _entry, amount in assigned)
    unused: dict[str, int] = {}
    for word in sorted(words, key=lambda word: (word.as_of, word.pk)):
        if word.kind == Kind.LIST or (word.kind == Kind.MISSING and word.complete):
            since = sum(amount for entry, amount in assigned if entry > word.last_entry)
            parties = (Party.DEBTOR, Party.CREDITOR) if word.party == Party.MINISTRY else (word.party,)
            unused |= dict.fromkeys(parties, max(min(word.amount - since, left), 0))
    waiting = min(unused.values(), default=left)
    # See `credits.doubt_used_notes`.
    perhaps_unused = min(sum(word.amount for word in words if word.kind == Kind.RISE), left)
    return NoteAssessment(
        used_before=left - waiting,
        unassigned=waiting,
        debtor_excess=unused.get(Party.DEBTOR, waiting) - waiting,
        creditor_excess=unused.get(Party.CREDITOR, max(waiting, perhaps_unused)) - waiting,
        creditor_agrees=creditor_accepts(words),
    )

"""Credit notes: assigning them to invoices, and holding back netting while they wait."""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import F, Min, Q, QuerySet, Sum
from django.utils import timezone
from django.utils.translation import gettext as _

from companies import audit
from companies.db.bulk import CHUNK, chunks
from companies.db.locking import changing_books, needs_lock
from companies.errors import NotAllowedError, RuleError
from companies.models import Company, Counter
from companies.permissions import Actor, require_preparer
from invoices import ledger
from invoices.access import MANAGE, invoices_for
from invoices.agreement.balances import assess
from invoices.agreement.facts import Said, load_facts
from invoices.agreement.notes import moved_onto_unconfirmed
from invoices.agreement.refreshing import (
    announce_to_partners,
    assess_invoices,
    cap_until_agreed,
    hold_rises,
    refresh_invoices,
    refresh_notes,
)
from invoices.agreement.words import Speaker, add_words
from invoices.identity import identity_of
from invoices.models import FREE, CreditNote, Import, Invoice, LedgerEntry, Pair, Party, Tombstone, Word
from invoices.signals import Undercut, about_to_change

# A credit names an invoice by its number alone; the year has to be searched for.
_YEARS_BACK = 5
_CREDIT = LedgerEntry.Kind.CREDIT
_PAIR = ("debtor", "creditor", "currency")
_NOT_BALANCES = (Word.Kind.ISSUE, Word.Kind.PAYMENT, Word.Kind.CARRIED)


@changing_books()
def assign_credit(actor: Actor, company: Company | None, note: CreditNote, invoice: Invoice) -> int:
    """Lower an invoice by as much of a waiting credit as fits. Returns that amount."""
    [invoice] = invoices_for(actor, company, [invoice.pk])
    note = _note_for(actor, company, note)
    if note.withdrawn:
        raise RuleError(_("This credit note has been withdrawn."), "state")
    if note.pair != invoice.pair:
        raise RuleError(_("The credit and the invoice must have the same parties and currency."), "pair")
    amount = 0 if _was_just_assigned(note, invoice) else min(note.unassigned, invoice.open_amount)
    if amount:
        _assign(Speaker(actor, company), [_posting(note, invoice, amount)], by_hand=True)
        audit.record(actor, "invoice.credited", invoice, company, amount=amount, currency=note.currency)
        hold_back_waiting(actor, {note.pair})
    return amount


@changing_books()
def withdraw_credit(actor: Actor, company: Company | None, note: CreditNote) -> None:
    """Take a wrongly reported credit note out of the books. What rises by it waits for the other party."""
    note, speaker = _note_for(actor, company, note), Speaker(actor, company)
    if company and company.pk not in (note.creditor_id, note.reported_by_id):
        raise NotAllowedError(_("Only its issuer, its reporter or the ministry can withdraw a credit note."))
    if note.withdrawn:
        return
    by_debtor, held_before = speaker.company_id == note.debtor_id, _held_back(note.pair)
    Tombstone.objects.create(
        identity=note.identity or "", credit_note=note, only_for=company if by_debtor else None
    )
    invoice_ids, _notes = _reverse(speaker, credit_note=note)
    CreditNote.objects.filter(pk=note.pk).update(
        withdrawn=True, identity=None, revision=Counter.next_revision()
    )
    # A creditor that has stood by its figure since the debtor's note has agreed to the debt without it.
    reported = (
        note.words.aggregate(first=Min("pk"))["first"] if by_debtor and not note.creditor_agrees else None
    )
    hold_rises(speaker, invoice_ids, unless_stated_after=reported)
    refresh_invoices(speaker, invoice_ids, tell=False)
    refresh_notes([note.pk])
    hold_pair_rise(speaker, note.pair, max(note.unassigned, held_before - _held_back(note.pair)), tell=False)
    announce_to_partners(speaker, [note.pair[:2]])
    hold_back_waiting(actor, {note.pair})
    audit.record(actor, "credit.withdrawn", note, company)


@changing_books()
def accept_credit(actor: Actor, company: Company | None, note: CreditNote) -> None:
    """Its issuer, or the ministry, agrees to a note that only the debtor has reported."""
    note, speaker = _note_for(actor, company, note), Speaker(actor, company)
    if speaker.company_id == note.debtor_id:
        raise NotAllowedError(_("Only its issuer or the ministry can accept a credit note."))
    if note.withdrawn:
        raise RuleError(_("This credit note has been withdrawn."), "state")
    if not note.creditor_agrees:
        word = Said(
            speaker.party(note.debtor_id), Word.Kind.CONFIRMATION, timezone.localdate(), note.unassigned
        )
        add_words(speaker, [(note.pk, word)], "credit_note")
        refresh_notes([note.pk])
        refresh_invoices(speaker, assigned_invoices([note.pk]), Undercut.CREDIT)
        hold_back_waiting(actor, {note.pair})
        audit.record(actor, "credit.accepted", note, company)


@needs_lock
def withdraw_notes(actor: Actor, **which: Any) -> None:
    notes = CreditNote.objects.filter(withdrawn=False, **which)
    unassign(actor, credit_note__in=notes)
    notes.update(withdrawn=True, identity=None, revision=Counter.next_revision())


@needs_lock
def unassign(actor: Actor, **which: Any) -> None:
    """Reverse the credit entries that match, so that their notes wait again."""
    speaker = Speaker(actor, None)
    invoice_ids, note_ids = _reverse(speaker, **which)
    refresh_notes(note_ids)
    refresh_invoices(speaker, invoice_ids, tell=False)


def assigned_invoices(note_ids: Iterable[int]) -> set[int]:
    """The ids of the invoices that these notes lower, or once did."""
    entries = LedgerEntry.objects.values_list("invoice", flat=True)
    return {pk for chunk in chunks(note_ids) for pk in entries.filter(credit_note__in=chunk)}


@needs_lock
def assign_named(actor: Actor, batch: Import | None, pairs: set[Pair]) -> None:
    """Assign these pairs' waiting credits to the invoices that they name, where that is certain."""
    named = _waiting_notes(pairs).filter(hold="").exclude(credited_number="")
    in_order = named.select_related("creditor", "reported_by").order_by("pk")
    for notes in chunks((note for note in in_order if note.pair in pairs), CHUNK // 10):
        identities = [identity for note in notes for identity in _identities_named(note)]
        known = {(i.identity, i.pair): i for i in Invoice.objects.booked().filter(identity__in=identities)}
        taken: Tally[int] = Tally()
        by_reporter = defaultdict(list)
        for note in notes:
            found = [known[key, note.pair] for key in _identities_named(note) if (key, note.pair) in known]
            if (
                len(found) == 1
                and (amount := min(note.unassigned, _room(found[0], note) - taken[found[0].pk])) > 0
            ):
                taken[found[0].pk] += amount
                by_reporter[note.reported_by].append(_posting(note, found[0], amount))
        for reporter, postings in by_reporter.items():
            _assign(Speaker(actor, reporter, batch.pk if batch else None), postings)


def waiting_credits(pairs: set[Pair] | None = None) -> dict[Pair, int]:
    """By how much credit notes hold back the netting of these pairs, or of all."""
    held: Tally[Pair] = Tally()
    excesses = {}
    notes = _notes_of(pairs).filter(Q(unassigned__gt=0) | Q(debtor_excess__gt=0) | Q(creditor_excess__gt=0))
    sums = Sum("unassigned"), Sum("debtor_excess"), Sum("creditor_excess")
    for debtor, creditor, currency, waiting, *excess in notes.values_list(*_PAIR).annotate(*sums):
        held[debtor, creditor, currency] = waiting
        if any(excess):
            excesses[debtor, creditor, currency] = excess
    for pair, excess in excesses.items():
        # A party that still lists a note as unused has, as a rule, left its invoices higher by as much.
        higher = _certain_beyond_agreed(pair)
        held[pair] += max(excess[0] - higher[Party.DEBTOR], excess[1] - higher[Party.CREDITOR], 0)
    held.update(moved_onto_unconfirmed())
    return {pair: amount for pair, amount in held.items() if amount and (pairs is None or pair in pairs)}


@needs_lock
def hold_pair_rise(speaker: Speaker, pair: Pair, amount: int, *, tell: bool = True) -> None:
    """A company has stopped a credit from waiting. That much of the pair's debt now waits for its partner."""
    ceilings = {}
    for pk, agreed in _confirmed(pair).order_by(FREE.desc(), "pk").values_list("pk", FREE + F("reserved")):
        if amount <= 0 or speaker.company is None:
            break
        ceilings[pk] = (pair[0], max(agreed - amount, 0))
        amount -= agreed
    cap_until_agreed(speaker, ceilings)
    refresh_invoices(speaker, ceilings, tell=tell)


@needs_lock
def doubt_used_notes(speaker: Speaker, invoice: Invoice, rise: int, figure_of: date) -> None:
    """The debtor has raised its figure to the one that its creditor gave on an earlier day.

    A later note that only the debtor's list gives as used may have been that very difference. It would now
    count nowhere, so it holds back the pair until the creditor says what became of it.
    """
    used = _notes_of({invoice.pair}).filter(
        creditor=invoice.creditor_id,
        currency=invoice.currency,
        used_before__gt=0,
        issue_date__gt=figure_of,
        issue_date__gte=invoice.issue_date,
    )
    ids = list(used.values_list("pk", flat=True))
    word = Said(Party.DEBTOR, Word.Kind.RISE, timezone.localdate(), rise)
    add_words(speaker, [(pk, word) for pk in ids], "credit_note")
    refresh_notes(ids)


@needs_lock
def hold_back_waiting(actor: Actor, pairs: set[Pair]) -> None:
    """Void circuits until what each pair has reserved fits its confirmed debt less its waiting credits.

    Call it after anything that adds to a pair's waiting credits or lowers its confirmed debt.
    """
    waiting = waiting_credits(pairs)
    confirmed = Invoice.objects.booked().filter(state=Invoice.State.CONFIRMED)
    in_circuits = confirmed.filter(reserved__gt=0).values_list("debtor", "creditor", "currency")
    reserved = {
        pair for chunk in chunks({p[0] for p in waiting}) for pair in in_circuits.filter(debtor__in=chunk)
    }
    for pair in sorted(reserved & waiting.keys()):
        owed = _confirmed(pair)
        while invoice := owed.filter(reserved__gt=0).order_by("-reserved").first():
            short = waiting[pair] - owed.aggregate(free=Sum(FREE))["free"]
            if short <= 0:
                break
            ledger.undercut(actor, Undercut.CREDIT, {invoice.pk: max(invoice.reserved - short, 0)})


def _held_back(pair: Pair) -> int:
    return waiting_credits({pair}).get(pair, 0)


def _certain_beyond_agreed(pair: Pair) -> Tally[str]:
    """By party: how far its figures exceed what may be netted, without any part that is in doubt."""
    higher: Tally[str] = Tally()
    differing = _confirmed(pair).exclude(discrepancy="").values_list("pk", flat=True)
    for batch in assess_invoices(differing):
        for _row, _facts, result in batch:
            for party in (Party.DEBTOR, Party.CREDITOR):
                if figure := result.figure_of(party):
                    higher[party] += figure.certain - result.agreed
    return higher


def _confirmed(pair: Pair) -> QuerySet[Invoice]:
    return Invoice.objects.booked().filter(
        state=Invoice.State.CONFIRMED, **dict(zip(_PAIR, pair, strict=True))
    )


def _waiting_notes(pairs: set[Pair] | None) -> QuerySet[CreditNote]:
    return _notes_of(pairs).filter(unassigned__gt=0)


def _notes_of(pairs: set[Pair] | None) -> QuerySet[CreditNote]:
    """At least those of these pairs."""
    notes = CreditNote.objects.booked()
    debtors = {pair[0] for pair in pairs or ()}
    return notes if pairs is None or len(debtors) > CHUNK else notes.filter(debtor__in=debtors)


def _room(invoice: Invoice, note: CreditNote) -> int:
    """What was open before the note's day: a list since then may have fallen by this very note."""
    if invoice.open_amount >= note.unassigned or not invoice.paid:
        return invoice.open_amount
    last_listed = note.words.standing().filter(kind=Word.Kind.LIST).order_by("as_of", "pk").last()
    if last_listed and last_listed.amount:
        return invoice.open_amount
    facts = load_facts([invoice.pk])[invoice.pk]
    facts.words = [word for word in facts.words if word.as_of < note.issue_date or word.kind in _NOT_BALANCES]
    return max(
        min(assess(facts, invoice.face).open_amount, invoice.open_amount + invoice.paid), invoice.open_amount
    )


def _was_just_assigned(note: CreditNote, invoice: Invoice) -> bool:
    """An invoice whose list already showed the note stays open, and would take more of it at every click."""
    last = invoice.entries.exclude(kind=LedgerEntry.Kind.ADJUSTMENT).order_by("pk").last()
    if not (last and last.by_hand and last.credit_note_id == note.pk and last.amount > 0):
        return False
    return not invoice.words.filter(last_entry__gte=last.pk).exists()


def _identities_named(note: CreditNote) -> list[str]:
    years = range(note.issue_date.year - _YEARS_BACK, note.issue_date.year + 1)
    return [identity_of(note.creditor.tax_id, year, note.credited_number) for year in years]


def _posting(note: CreditNote, invoice: Invoice, amount: int) -> ledger.Posting:
    return ledger.Posting(invoice.pk, amount, note.number, note.pk)


def _assign(speaker: Speaker, postings: list[ledger.Posting], *, by_hand: bool = False) -> None:
    ledger.append(
        speaker.actor, _CREDIT, postings, company=speaker.company_id, source=speaker.source, by_hand=by_hand
    )
    refresh_notes(posting.credit_note for posting in postings if posting.credit_note)
    # The other party has been told of the note itself.
    refresh_invoices(speaker, (posting.invoice for posting in postings), Undercut.CREDIT, tell=by_hand)


def _reverse(speaker: Speaker, **which: Any) -> tuple[set[int], set[int]]:
    """Returns the ids of the invoices and of the notes, which the caller refreshes."""
    entries = list(LedgerEntry.objects.filter(kind=_CREDIT, reverses=None, reversal=None, **which))
    ledger.append(speaker.actor, _CREDIT, ledger.opposites(entries), company=speaker.company_id)
    return {e.invoice_id for e in entries}, {e.credit_note_id for e in entries if e.credit_note_id}


def _note_for(actor: Actor, company: Company | None, note: CreditNote) -> CreditNote:
    require_preparer(actor, company, MANAGE)
    about_to_change.send(CreditNote, pairs=[note.pair])
    if found := CreditNote.objects.saved().of(company).filter(pk=note.pk).first():
        return found
    raise NotAllowedError(_("There is no such credit note in your books."))

"""Credit notes: assigning them to invoices, and holding back netting while they wait."""

from collections.abc import Iterable
from typing import Any

from django.db.models import F, Sum
from django.utils.translation import gettext as _

from companies import audit
from companies.bulk import update_rows
from companies.errors import NotAllowedError, RuleError
from companies.locking import changing_books
from companies.models import Company, Counter
from companies.permissions import Actor, require_preparer
from invoices import ledger
from invoices.access import MANAGE, invoices_for
from invoices.identity import identity_of
from invoices.models import CreditNote, Import, Invoice, LedgerEntry, Pair

# A credit names an invoice by its number alone; the year has to be searched for.
_YEARS_BACK = 5
_CREDIT = LedgerEntry.Kind.CREDIT


@changing_books()
def assign_credit(actor: Actor, company: Company | None, note: CreditNote, invoice: Invoice) -> int:
    """Lower an invoice by as much of a waiting credit as fits. Returns that amount."""
    [invoice] = invoices_for(actor, company, [invoice.pk])
    note = _note_for(actor, company, note)
    if note.withdrawn:
        raise RuleError(_("This credit note has been withdrawn."), "state")
    if note.pair != invoice.pair:
        raise RuleError(_("The credit and the invoice must have the same parties and currency."), "pair")
    amount = _assign(actor, note, invoice, company=company.pk if company else None)
    if amount:
        audit.record(actor, "invoice.credited", invoice, company, amount=amount, currency=note.currency)
        hold_back_waiting(actor, {note.pair})
    return amount


@changing_books()
def withdraw_credit(actor: Actor, company: Company | None, note: CreditNote) -> None:
    """Take a wrongly reported credit note out of the books. What it had lowered rises again."""
    note = _note_for(actor, company, note)
    if company and company.pk != note.reported_by_id:
        raise NotAllowedError(_("Only its reporter or the ministry can withdraw a credit note."))
    if not note.withdrawn:
        withdraw_notes(actor, pk=note.pk)
        audit.record(actor, "credit.withdrawn", note, company)


def withdraw_notes(actor: Actor, **which: Any) -> None:
    notes = CreditNote.objects.filter(withdrawn=False, **which)
    unassign(actor, credit_note__in=notes)
    notes.update(withdrawn=True, identity=None, revision=Counter.next_revision())


def unassign(actor: Actor, **which: Any) -> None:
    """Reverse the credit entries that match, so that their notes wait again."""
    entries = list(LedgerEntry.objects.filter(kind=_CREDIT, reverses=None, reversal=None, **which))
    ledger.reverse(actor, _CREDIT, entries)
    _give_back((entry.credit_note_id, entry.amount) for entry in entries)


def assign_named(actor: Actor, batch: Import | None, pairs: set[Pair]) -> None:
    """Assign these pairs' waiting credits to the invoices that they name, where that is certain."""
    waiting = CreditNote.objects.booked().filter(unassigned__gt=0, hold="").exclude(credited_number="")
    for note in waiting.select_related("creditor").order_by("pk"):
        if note.pair not in pairs:
            continue
        years = range(note.issue_date.year - _YEARS_BACK, note.issue_date.year + 1)
        identities = [identity_of(note.creditor.tax_id, year, note.credited_number) for year in years]
        named = [i for i in Invoice.objects.booked().filter(identity__in=identities) if i.pair == note.pair]
        if len(named) == 1:
            _assign(actor, note, named[0], source=batch.pk if batch else None, company=note.reported_by_id)


def waiting_credits() -> dict[Pair, int]:
    waiting = CreditNote.objects.booked().filter(unassigned__gt=0)
    totals = waiting.values_list("debtor", "creditor", "currency").annotate(total=Sum("unassigned"))
    return {(debtor, creditor, currency): total for debtor, creditor, currency, total in totals}


def hold_back_waiting(actor: Actor, pairs: set[Pair]) -> None:
    """Void circuits until what each pair has reserved fits its confirmed debt less its waiting credits.

    Call it after anything that adds to a pair's waiting credits or lowers its confirmed debt.
    """
    for pair, waiting in waiting_credits().items():
        if pair not in pairs:
            continue
        confirmed = Invoice.objects.booked().filter(
            debtor=pair[0], creditor=pair[1], currency=pair[2], state=Invoice.State.CONFIRMED
        )
        while invoice := confirmed.filter(reserved__gt=0).order_by("-reserved").first():
            short = waiting - confirmed.aggregate(free=Sum(F("open_amount") - F("reserved")))["free"]
            if short <= 0:
                break
            ledger.undercut(actor, _CREDIT, {invoice.pk: max(invoice.reserved - short, 0)})


def _assign(actor: Actor, note: CreditNote, invoice: Invoice, **shared: Any) -> int:
    amount = min(note.unassigned, invoice.open_amount)
    if amount:
        ledger.post(actor, _CREDIT, [ledger.Posting(invoice.pk, amount, note.number, note.pk)], **shared)
        _give_back([(note.pk, -amount)])
    return amount


def _give_back(amounts: Iterable[tuple[int | None, int]]) -> None:
    revision = Counter.next_revision()
    changes = ((amount, revision, pk) for pk, amount in amounts)
    update_rows(CreditNote, "unassigned = unassigned + %s, revision = %s", changes)


def _note_for(actor: Actor, company: Company | None, note: CreditNote) -> CreditNote:
    require_preparer(actor, company, MANAGE)
    if found := CreditNote.objects.saved().of(company).filter(pk=note.pk).first():
        return found
    raise NotAllowedError(_("There is no such credit note in your books."))

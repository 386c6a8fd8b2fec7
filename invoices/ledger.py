"""Appending to the ledger, and reserving. Its callers check permissions.

After `append`, `invoices.agreement.refreshing` brings the invoices up to date.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from django.db.models import Max
from django.utils.translation import gettext as _

from companies.db.bulk import add_to_rows, chunks, insert_rows, listed
from companies.db.locking import needs_lock
from companies.errors import RuleError
from companies.models import Counter
from companies.permissions import Actor, user_id
from invoices.models import FREE, Invoice, LedgerEntry
from invoices.money import localised
from invoices.signals import reservations_undercut

RUNNING_TOTAL = {
    LedgerEntry.Kind.PAYMENT: "paid",
    LedgerEntry.Kind.CREDIT: "credited",
    LedgerEntry.Kind.SET_OFF: "set_off",
}
_OWED = ("open_amount", "debtor_balance", "creditor_balance")


class Posting(NamedTuple):
    invoice: int
    amount: int
    reference: str = ""
    credit_note: int | None = None
    reverses: int | None = None


@needs_lock
def append(actor: Actor, kind: str, postings: Sequence[Posting], **shared: Any) -> list[int]:
    """Add entries, and return their ids."""
    if not postings:
        return []
    return list(
        insert_rows(LedgerEntry, Posting._fields, postings, kind=kind, actor=user_id(actor), **shared)
    )


def last_entry_id() -> int:
    return LedgerEntry.objects.aggregate(last=Max("pk"))["last"] or 0


def opposites(entries: Iterable[LedgerEntry]) -> list[Posting]:
    return [
        Posting(entry.invoice_id, -entry.amount, entry.reference, entry.credit_note_id, entry.pk)
        for entry in entries
    ]


@needs_lock
def post(actor: Actor, kind: str, postings: Sequence[Posting], **shared: Any) -> list[int]:
    """Append entries that lower both parties' figures alike, as set-offs do, and lower their invoices.

    This needs no refreshing. It voids the circuits that it undercuts, and returns the entries' ids.
    """
    if not postings:
        return []
    totals = _by_invoice((posting.invoice, posting.amount) for posting in postings)
    allowed = {}
    for chunk in chunks(totals):
        invoices = Invoice.objects.filter(pk__in=listed(chunk))
        for pk, number, reserved, free in invoices.values_list("pk", "number", "reserved", FREE):
            require_within(totals[pk], free + reserved, number)
            if totals[pk] > free:
                allowed[pk] = free + reserved - totals[pk]
    undercut(actor, kind, allowed)
    entry_ids = append(actor, kind, postings, **shared)
    names = [RUNNING_TOTAL[LedgerEntry.Kind(kind)], *_OWED]
    changes = ((amount, -amount, -amount, -amount, pk) for pk, amount in totals.items())
    add_to_rows(Invoice, names, changes, revision=Counter.next_revision())
    return entry_ids


@needs_lock
def set_off_reserved(actor: Actor, postings: Sequence[Posting]) -> list[int]:
    """Release these amounts and post them as set-offs, in one step. Returns the entries' ids.

    What is free stays the same, so no circuit is undercut. The database refuses more than is reserved.
    """
    totals = _by_invoice((posting.invoice, posting.amount) for posting in postings)
    entry_ids = append(actor, LedgerEntry.Kind.SET_OFF, postings)
    changes = ((amount, -amount, -amount, -amount, -amount, pk) for pk, amount in totals.items())
    add_to_rows(Invoice, ["set_off", "reserved", *_OWED], changes, revision=Counter.next_revision())
    return entry_ids


def reverse(actor: Actor, kind: str, entries: Iterable[LedgerEntry], **shared: Any) -> list[int]:
    """Post the opposite of each entry."""
    return post(actor, kind, opposites(entries), **shared)


def require_within(amount: int, open_amount: int, number: str) -> None:
    if amount > open_amount:
        raise RuleError(
            _("Only %(amount)s is still open on invoice %(number)s.")
            % {"amount": localised(open_amount), "number": number},
            "over_open",
        )


@needs_lock
def reserve(amounts: Iterable[tuple[int, int]]) -> None:
    """Hold (invoice id, amount) pairs. The database refuses more than is agreed."""
    changes = ((amount, pk) for pk, amount in _by_invoice(amounts).items())
    add_to_rows(Invoice, ["reserved"], changes, revision=Counter.next_revision())


def release(amounts: Iterable[tuple[int, int]]) -> None:
    reserve((pk, -amount) for pk, amount in amounts)


@needs_lock
def undercut(actor: Actor, cause: str, allowed: Mapping[int, int]) -> None:
    """Have circuits voided until no more than the allowed amount is reserved on each invoice."""
    if allowed:
        reservations_undercut.send(Invoice, actor=actor, cause=cause, allowed=allowed)


def _by_invoice(amounts: Iterable[tuple[int, int]]) -> dict[int, int]:
    totals: dict[int, int] = defaultdict(int)
    for pk, amount in amounts:
        totals[pk] += amount
    return totals

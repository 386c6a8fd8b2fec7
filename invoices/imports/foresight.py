"""What a row would do to the amounts of an invoice that is in the books."""

from django.utils.translation import gettext as _

from invoices.agreement.balances import Assessment, assess
from invoices.agreement.facts import load_facts
from invoices.imports.rows import ISSUE, Match, Voice, kind_of
from invoices.imports.versions import Booked
from invoices.models import Discrepancy, ImportRow, Party
from invoices.money import localised
from invoices.readers import InvoiceRecord

Outcome = ImportRow.Outcome
_PAYMENT = Outcome.PAYMENT  # Looking up an enum's member is slow.
Booking = tuple[Match, InvoiceRecord, Booked]


def foresee_plain(voice: Voice, rows: list[Booking], shows_set_offs: bool | None) -> list[Booking]:
    """Set each match's outcome, where its row is more than a confirmation. Returns the other rows."""
    return [row for row in rows if not _judge_plain(voice, *row, shows_set_offs)]


def foresee_from_history(voice: Voice, intricate: list[Booking], shows_set_offs: bool | None) -> None:
    """The same for those other rows. It is slow, and decides only what the preview says of them."""
    facts = load_facts({booked.pk for _match, _record, booked in intricate}) if intricate else {}
    for match, record, booked in intricate:
        known = facts[booked.pk]
        before = assess(known, booked.face)
        known.words.append(voice.word(match, record)._replace(shows_set_offs=shows_set_offs))
        _judge(match, record, voice.party(record), before, assess(known, booked.face))


def _judge_plain(
    voice: Voice, match: Match, record: InvoiceRecord, booked: Booked, shows_set_offs: bool | None
) -> bool:
    """Most rows of a monthly list say what both parties said before, or less. Those need no history."""
    due, amount, debtors, creditors = (
        record.due_date,
        booked.amount,
        booked.debtor_balance,
        booked.creditor_balance,
    )
    if booked.discrepancy or match.similar or not (due is None or due == booked.due_date):
        return False
    if record.face_known and not (booked.face_known and record.face == booked.face):
        return False
    # Both figures can be above the open amount, where a set-off has fixed the value at a lower one.
    if not ((debtors == amount or debtors is None) and (creditors == amount or creditors is None)):
        return False
    if importer := voice.importer:
        has_spoken = not match.confirms and (debtors if importer == booked.debtor else creditors) is not None
    else:
        has_spoken = not match.confirms and bool(booked.backed)
    if kind_of(record) is ISSUE:
        match.inert = has_spoken and record.unpaid is None
        return record.unpaid is None
    is_latest = booked.last_word_on is None or booked.last_word_on <= voice.day(record)
    if booked.credited or record.set_off or not is_latest:
        return False
    unpaid = record.amount
    if unpaid == amount and not (booked.set_off and (shows_set_offs is False or record.as_of)):
        match.inert = has_spoken
        return True
    if unpaid < amount and not booked.set_off:
        _note_payment(match, amount - unpaid)
        return True
    return False


def _judge(match: Match, record: InvoiceRecord, party: str, before: Assessment, after: Assessment) -> None:
    own = None if party == Party.MINISTRY else after.figure_of(party)
    balance = own.balance if own else after.open_amount
    if after.open_amount < before.open_amount and after.face == before.face:
        _note_payment(match, before.open_amount - after.open_amount)
    if after.discrepancy == Discrepancy.SET_OFFS and (own is None or own.certain < own.balance):
        match.outcome, match.doubt = Outcome.DOUBT, after.in_doubt
        match.message = _(
            "If the list already shows the set-offs, %(high)s is unpaid; if it does not, %(low)s. "
            "Until you say which, only %(low)s is netted."
        ) % {"high": localised(after.open_amount), "low": localised(after.agreed)}
    elif kind_of(record) != ISSUE and balance > before.open_amount and not match.hold:
        match.outcome = Outcome.HIGHER
        message = _("By this file %(file)s is unpaid, but so far the books said %(books)s.")
        match.message = message % {"file": localised(balance), "books": localised(before.open_amount)}


def _note_payment(match: Match, amount: int) -> None:
    match.payment = amount
    if not match.hold:
        match.outcome = _PAYMENT

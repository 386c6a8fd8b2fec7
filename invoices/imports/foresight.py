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
    same_terms = record.due_date in (None, booked.due_date) and (
        not record.face_known or (booked.face_known and record.face == booked.face)
    )
    # Both figures can be above the open amount, where a set-off has fixed the value at a lower one.
    all_alike = {booked.debtor_balance, booked.creditor_balance} <= {None, booked.amount}
    if booked.discrepancy or match.similar or not (same_terms and all_alike):
        return False
    own = booked.debtor_balance if voice.importer == booked.debtor else booked.creditor_balance
    has_spoken = not match.confirms and (own is not None or not voice.importer)
    if kind_of(record) == ISSUE:
        match.inert = has_spoken and record.unpaid is None and bool(booked.backed or voice.importer)
        return record.unpaid is None
    is_latest = booked.last_word_on is None or booked.last_word_on <= voice.day(record)
    if booked.credited or record.set_off or not is_latest:
        return False
    if record.amount == booked.amount and not (booked.set_off and (shows_set_offs is False or record.as_of)):
        match.inert = has_spoken and bool(booked.backed or voice.importer)
        return True
    if record.amount < booked.amount and not booked.set_off:
        _note_payment(match, booked.amount - record.amount)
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
        match.outcome = Outcome.PAYMENT

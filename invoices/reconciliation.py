"""Settling an invoice on which the parties differ, or of which a part is in doubt.

The actions take many invoices, pass over those with nothing to settle, and return how many they changed.
"""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Count, F, Max, QuerySet, Sum
from django.db.models.functions import Coalesce, Greatest
from django.utils import timezone
from django.utils.translation import gettext as _

from companies import audit
from companies.db.locking import changing_books
from companies.errors import RuleError
from companies.models import Company, Counter
from companies.permissions import SYSTEM, Actor
from invoices import credits, ledger
from invoices.access import invoices_for
from invoices.agreement.balances import Assessment, Figure
from invoices.agreement.facts import Said, load_facts
from invoices.agreement.refreshing import announce_to_partners, assess_invoices, refresh_invoices
from invoices.agreement.words import Speaker, add_words
from invoices.identity import identity_of
from invoices.models import Discrepancy, Import, Invoice, InvoiceEvent, OpenItemsList, Party, Word
from invoices.readers import normalise_number
from invoices.signals import Undercut
from invoices.standing import changed_meanwhile, record_change

Event, Kind = InvoiceEvent.Kind, Word.Kind
# What a new circuit could use if the higher figure were agreed, beyond what it can now.
KEPT_OUT = (
    Greatest(Coalesce("debtor_balance", "open_amount"), Coalesce("creditor_balance", "open_amount"))
    - F("open_amount")
    + F("in_doubt")
)


class Choices(NamedTuple):
    """What a party's figure becomes if it agrees, and if it contests."""

    agree: int
    contest: int


class KeptOut(NamedTuple):
    currency: str
    invoices: int
    amount: int


def choices_of(party: str, assessed: Assessment) -> Choices:
    """To agree is to take the partner's figure or, where the party's own is in doubt, the lower reading."""
    own, other = _figures(party, assessed)
    if own and own.certain < own.balance:
        return Choices(agree=own.certain, contest=own.balance)
    mine = own.balance if own else assessed.open_amount
    if other is None:
        return Choices(agree=assessed.agreed, contest=mine)
    if other.doubt == Discrepancy.RAISED and other.certain < other.balance:
        return Choices(agree=other.balance, contest=assessed.agreed)
    return Choices(agree=other.certain, contest=mine)


def kept_out(invoices: QuerySet[Invoice]) -> list[KeptOut]:
    """By currency, for a query that starts from `Invoice.objects.to_reconcile()`."""
    totals = invoices.values_list("currency").annotate(Count("pk"), amount=Sum(KEPT_OUT)).order_by("currency")
    return list(map(KeptOut._make, totals))


def last_list_day(company: Company) -> date | None:
    """The latest day that a list of its unpaid invoices spoke of."""
    lists = OpenItemsList.objects.filter(company=company, source__state=Import.State.DONE)
    day: date | None = lists.aggregate(day=Max("as_of"))["day"]
    return day


@changing_books()
def agree_to_figures(
    actor: Actor, company: Company, ids: Iterable[int], seen: Mapping[int, int] | None = None
) -> int:
    """Also takes the partner's value and due date, and a similar number for the same invoice.

    `seen` gives, by id, the amounts that the person was offered. If one has changed since, this refuses.
    """

    def word(party: str, assessed: Assessment) -> Said:
        other = _figures(party, assessed)[1]
        terms: dict[str, Any] = {"face": other.value, "due_date": other.due_date} if other else {}
        return Said(party, Kind.AGREEMENT, timezone.localdate(), choices_of(party, assessed).agree)._replace(
            **terms
        )

    return _say(Speaker(actor, company), ids, word, Event.AGREED, "", seen)


@changing_books()
def contest_figures(
    actor: Actor,
    company: Company,
    ids: Iterable[int],
    reason: str = "",
    seen: Mapping[int, int] | None = None,
) -> int:
    """The party's own figure stands. The lower one is still netted, and the others see the contest."""

    def word(party: str, assessed: Assessment) -> Said:
        return Said(party, Kind.CONTEST, timezone.localdate(), choices_of(party, assessed).contest)

    return _say(Speaker(actor, company), ids, word, Event.CONTESTED, reason, seen)


@changing_books()
def decide_figures(
    actor: Actor, ids: Iterable[int], upheld: str, reason: str, seen: Mapping[int, int] | None = None
) -> int:
    """The ministry upholds the debtor's or the creditor's figure. It stands for both until they speak."""
    if upheld not in (Party.DEBTOR, Party.CREDITOR):
        raise RuleError(_("Choose whose figure stands."), "upheld")
    if not reason.strip():
        raise RuleError(_("Give a reason."), "reason")

    def word(party: str, assessed: Assessment) -> Said:
        said = Said(party, Kind.RULING, timezone.localdate(), assessed.open_amount, vouches=True)
        figure = assessed.figure_of(upheld)
        return (
            said._replace(amount=figure.balance, face=figure.value, due_date=figure.due_date)
            if figure
            else said
        )

    return _say(Speaker(actor, None), ids, word, Event.DECIDED, reason, seen)


@changing_books()
def separate_invoice(actor: Actor, company: Company | None, invoice: Invoice, number: str) -> Invoice:
    """A similar number that was taken for this invoice is another one, and gets what was said of it.

    Whoever has not reported the new invoice must still confirm it.
    """
    [invoice], speaker = invoices_for(actor, company, [invoice.pk]), Speaker(actor, company)
    identity = identity_of(invoice.creditor.tax_id, invoice.issue_date.year, number)
    if (
        earlier := Invoice.objects.filter(identity=identity, debtor=invoice.debtor_id)
        .exclude(pk=invoice.pk)
        .first()
    ):
        return earlier
    words = sorted(load_facts([invoice.pk])[invoice.pk].words, key=lambda word: word.pk)
    moved = [
        word for word in words if word.number and normalise_number(word.number) == normalise_number(number)
    ]
    if not moved:
        raise RuleError(_("No such number was taken for this invoice."), "number")
    add_words(
        speaker,
        [
            (
                invoice.pk,
                Said(speaker.party(invoice.debtor_id), Kind.SEPARATION, timezone.localdate(), number=number),
            )
        ],
    )
    other = _invoice_from(invoice, identity, moved)
    record_change(speaker, [invoice.pk], Event.SEPARATED, moved[0].number)
    audit.record(actor, "invoice.reported", other, company, outcome="separated")
    unsaid = {word.party for word in moved} - {
        w.party for w in words if w not in moved and w.kind in Word.STATING
    }
    for party in sorted(unsaid):
        if getattr(invoice, flag := _flag_of(party)):
            ledger.undercut(actor, Undercut.WITHDRAWAL, {invoice.pk: 0} if invoice.reserved else {})
            record_change(speaker, [invoice.pk], Event.UNCONFIRMED, "", **{flag: False})
    refresh_invoices(speaker, [invoice.pk, other.pk], tell=False)
    announce_to_partners(speaker, [invoice.pair[:2]])
    credits.hold_back_waiting(actor, {invoice.pair})
    other.refresh_from_db()
    return other


def _say(
    speaker: Speaker,
    ids: Iterable[int],
    word_for: Callable[[str, Assessment], Said],
    event: str,
    note: str,
    seen: Mapping[int, int] | None,
) -> int:
    invoices = {i.pk: i for i in invoices_for(speaker.actor, speaker.company, ids) if i.discrepancy}
    said = {}
    for batch in assess_invoices(invoices):
        for row, facts, assessed in batch:
            word = word_for(speaker.party(row.debtor), assessed)
            last = max(facts.words, key=lambda each: each.pk)
            if (last.party, last.kind) == (word.party, word.kind) and last.amount in (
                word.amount,
                (seen or {}).get(row.pk),
            ):
                continue
            if seen and seen.get(row.pk, word.amount) != word.amount:
                raise changed_meanwhile(invoices[row.pk])
            said[row.pk] = word
            _mind_used_notes(speaker, invoices[row.pk], word, facts.words)
    add_words(speaker, said.items())
    record_change(speaker, list(said), event, note)
    # Giving a figure is also confirming the invoice, but it ends no dispute.
    for party in Party.values:
        flag = _flag_of(party)
        new = [pk for pk, word in said.items() if word.party == party and not getattr(invoices[pk], flag)]
        undisputed = [pk for pk in new if not getattr(invoices[pk], f"{party}_disputes", False)]
        record_change(speaker, undisputed, Event.CONFIRMED, "", **{flag: True})
    refresh_invoices(speaker, said)
    credits.hold_back_waiting(speaker.actor, {invoices[pk].pair for pk in said})
    return len(said)


def _mind_used_notes(speaker: Speaker, invoice: Invoice, word: Said, earlier: list[Said]) -> None:
    if word.party != Party.DEBTOR or invoice.debtor_balance is None or word.amount <= invoice.debtor_balance:
        return
    figures = (
        w for w in earlier if w.party != Party.DEBTOR and w.kind in Word.STATING and w.kind != Kind.ISSUE
    )
    last_day = max((figure.as_of for figure in figures), default=date.min)
    credits.doubt_used_notes(speaker, invoice, word.amount - invoice.debtor_balance, last_day)


def _invoice_from(twin: Invoice, identity: str, words: list[Said]) -> Invoice:
    first = words[0]
    face = first.face or twin.face
    invoice = Invoice.objects.create(
        identity=identity,
        number=first.number,
        debtor_id=twin.debtor_id,
        creditor_id=twin.creditor_id,
        issue_date=twin.issue_date,
        currency=twin.currency,
        face=face,
        open_amount=face,
        source_id=first.source,
        reported_by_id={Party.DEBTOR: twin.debtor_id, Party.CREDITOR: twin.creditor_id}.get(
            Party(first.party)
        ),
        revision=Counter.next_revision(),
        **{_flag_of(word.party): True for word in words if word.party != Party.MINISTRY or word.vouches},
    )
    for word in words:
        add_words(Speaker(SYSTEM, None, word.source), [(invoice.pk, word._replace(number="", set_off=0))])
    return invoice


def _flag_of(party: str) -> str:
    return "vouched" if party == Party.MINISTRY else f"{party}_agrees"


def _figures(party: str, assessed: Assessment) -> tuple[Figure | None, Figure | None]:
    """The party's own, and its partner's."""
    both = assessed.debtor, assessed.creditor
    return both if party == Party.DEBTOR else both[::-1]

"""What has happened to an invoice, as one of its parties or the ministry may see it.

One act can leave an event, a word and a ledger entry. They are shown as one step.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from companies.db.bulk import listed
from companies.db.prepared import prepared
from companies.models import Company, User
from invoices.models import Import, Invoice, InvoiceEvent, LedgerEntry, Party, Word
from invoices.money import localised

Event, Entry, Kind = InvoiceEvent.Kind, LedgerEntry.Kind, Word.Kind
# The event that is written with a word which no import brought.
_EVENT_OF: dict[str, tuple[str, ...]] = {
    Kind.ISSUE: (Event.CONFIRMED,),
    Kind.LIST: (Event.CONFIRMED,),
    Kind.CONFIRMATION: (Event.CONFIRMED, Event.RESOLVED),
    Kind.AGREEMENT: (Event.AGREED,),
    Kind.CONTEST: (Event.CONTESTED,),
    Kind.RULING: (Event.DECIDED,),
    Kind.PAID: (Event.DENIED,),
}
# Another step says all that there is to say of these.
_NOT_SHOWN = (Kind.PAYMENT, Kind.CARRIED, Kind.HOLD, Kind.SEPARATION)
_GIVE_A_FIGURE = (Event.AGREED, Event.CONTESTED, Event.DECIDED)


@dataclass
class Step:
    at: datetime
    what: str
    who: str
    note: str = ""
    source: Import | None = None
    entry: LedgerEntry | None = None
    left_open: int | None = None
    reversible: bool = False
    detail: str = ""  # the figure that was given, in words
    by_viewer: bool = False

    @property
    def change(self) -> int | None:
        """What the step did to the open amount."""
        return -self.entry.amount if self.entry else None


def history(invoice: Invoice, viewer: Company | None) -> list[Step]:
    """Oldest first. A company sees neither its partner's people and imports, nor the ministry's."""
    return histories([invoice], viewer)[invoice.pk]


def histories(invoices: Sequence[Invoice], viewer: Company | None) -> dict[int, list[Step]]:
    """By id, in three queries if the invoices come with their companies and their source."""
    found: list[dict[Any, list[Any]]] = []
    for model in (InvoiceEvent, LedgerEntry, Word):
        found.append(defaultdict(list))
        for row in _rows_about(list(invoices), model=model):
            found[-1][row.invoice_id].append(row)
    return {each.pk: _Story(each, viewer).tell(*(rows[each.pk] for rows in found)) for each in invoices}


def reservations(invoice: Invoice) -> QuerySet[Any]:
    """Where circuits hold or have set off part of it. Both its parties are members of each."""
    return invoice.reservations.exclude(state="released").select_related("leg__circuit").order_by("pk")


@prepared
def _rows_about(invoices: list[Invoice], *, model: Any) -> QuerySet[Any]:
    rows = Word.objects.standing() if model is Word else model.objects.select_related("company")
    return rows.select_related("actor", "source__company").filter(invoice__in=listed(invoices)).order_by("pk")


class _Story:
    def __init__(self, invoice: Invoice, viewer: Company | None) -> None:
        self.invoice, self.viewer, self.source = invoice, viewer, invoice.source
        person = self.source.confirmed_by if self.source else None
        self.first = self._step(invoice.created_at, _("Reported"), invoice.reported_by, person, self.source)
        self.first.left_open = invoice.face
        self.events: list[tuple[InvoiceEvent, Step]] = []
        self.entries: list[tuple[LedgerEntry, Step]] = []

    def tell(self, events: list[InvoiceEvent], entries: list[LedgerEntry], words: list[Word]) -> list[Step]:
        self._add_events(events)
        self._add_entries(entries)
        later = [step for word in words if (step := self._add_word(word, is_first=word is words[0]))]
        later += [step for _row, step in (*self.events, *self.entries)]
        by_hand = any(event.kind == Event.WITHDRAWN for event in events)
        if self.invoice.withdrawn and not by_hand and self.source and self.source.finished_at:
            what = _("Withdrawn, because its import was undone")
            later.append(self._step(self.source.finished_at, what, self.source.company, None, self.source))
        return [self.first, *sorted(later, key=lambda each: each.at)]

    def _step(
        self, at: datetime, what: str, company: Company | None, person: User | None, source: Import | None
    ) -> Step:
        who = str(company) if company else _("The ministry")
        if person and self.viewer in (None, company):
            who = f"{who} ({person})"
        shown = source if source and self.viewer in (None, source.company) else None
        return Step(at, what, who, source=shown, by_viewer=company == self.viewer)

    def _add_events(self, events: list[InvoiceEvent]) -> None:
        disputers = {event.company_id for event in events if event.kind == Event.DISPUTED}
        for before, event in zip([None, *events], events, strict=False):
            follows_figure = (
                before and before.kind in _GIVE_A_FIGURE and before.company_id == event.company_id
            )
            # Giving a figure also confirms the invoice, unless the company disputes it.
            if event.kind == Event.CONFIRMED and follows_figure and event.company_id not in disputers:
                continue
            step = self._step(event.at, event.get_kind_display(), event.company, event.actor, event.source)
            step.note = event.note
            self.events.append((event, step))

    def _add_entries(self, entries: list[LedgerEntry]) -> None:
        reversed_ids, left_open = {entry.reverses_id for entry in entries}, self.invoice.face
        for before, entry in zip([None, *entries], entries, strict=False):
            left_open -= entry.amount
            step = self._step(
                entry.created_at, _describe(entry, before), entry.company, entry.actor, entry.source
            )
            step.entry, step.left_open = entry, left_open
            if entry.kind == Entry.PAYMENT:
                step.note = entry.reference
                stands = not (entry.reverses_id or entry.pk in reversed_ids or self.invoice.withdrawn)
                step.reversible = stands and self.viewer in (None, entry.company)
            elif entry.kind in (Entry.CREDIT, Entry.ADJUSTMENT) and not (entry.company or entry.source):
                step.who = ""  # it followed from another step
            self.entries.append((entry, step))

    def _add_word(self, word: Word, *, is_first: bool) -> Step | None:
        """Adds what it says to the step of the same act. Returns a step of its own if there is none."""
        if word.kind in _NOT_SHOWN:
            return None
        parties = {Party.DEBTOR.value: self.invoice.debtor, Party.CREDITOR.value: self.invoice.creditor}
        company, detail = parties.get(word.party), _said(word, self.invoice)
        if is_first and word.source == self.source and word.kind in Word.STATING:
            self.first.detail = detail
            return None
        step = own_step = None
        if not (step := self._step_of_same_act(word, company)):
            if word.kind == Kind.CONFIRMATION:
                return None
            step = own_step = self._step(word.created_at, _title(word), company, word.actor, word.source)
        step.detail = detail
        if step.entry is None:
            self._take_adjustment(step, word, company)
        return own_step

    def _step_of_same_act(self, word: Word, company: Company | None) -> Step | None:
        events = [(e, step) for e, step in self.events if e.company == company and not step.detail]
        entries = [(e, step) for e, step in self.entries if e.company == company and not step.detail]
        if word.source_id:
            found = [s for e, s in entries if e.source_id == word.source_id and e.kind == Entry.PAYMENT]
            found += [s for e, s in events if e.source_id == word.source_id]
        else:
            kinds = _EVENT_OF.get(word.kind, ())
            # A word that corrects a figure is written right after the reversal which called for it.
            found = [s for e, s in events if e.kind in kinds and e.at >= word.created_at]
            if word.kind in (Kind.RISE, Kind.CORRECTION, Kind.RULING):
                found += [s for e, s in entries if e.pk == word.last_entry and e.reverses_id]
        return found[0] if found else None

    def _take_adjustment(self, step: Step, word: Word, company: Company | None) -> None:
        """The entry right after a word, if it only brought the ledger to the figure that the word gave."""
        for at, (entry, own_step) in enumerate(self.entries):
            if entry.pk > word.last_entry:
                same_act = (entry.company, entry.source_id, entry.actor_id) == (
                    company,
                    word.source_id,
                    word.actor_id,
                )
                if entry.kind == Entry.ADJUSTMENT and same_act:
                    step.entry, step.left_open, step.at = entry, own_step.left_open, own_step.at
                    del self.entries[at]
                return


def _title(word: Word) -> str:
    return _("A rise awaits agreement") if word.kind == Kind.RISE else word.get_kind_display()


def _said(word: Word, invoice: Invoice) -> str:
    if word.kind == Kind.MISSING:
        text = {
            True: _("Not in a complete list of %(day)s, so it counts as paid."),
            False: _("Not in a partial list of %(day)s, which changes nothing."),
            None: _("Not in a list of %(day)s, which may or may not be complete."),
        }[word.source.complete if word.source else None]
    elif word.kind == Kind.RISE:
        text = _("Only %(amount)s is netted until the other party agrees.")
    elif word.kind in (Kind.LIST, Kind.PAID):
        text = _("%(amount)s unpaid on %(day)s.")
    elif word.kind in (Kind.ISSUE, Kind.CONFIRMATION) and word.amount == invoice.face:
        text = ""
    else:
        text = _("The figure given: %(amount)s.")
    sentences = [text % {"amount": localised(word.amount, invoice.currency), "day": _short(word.as_of)}]
    if word.face and word.face != invoice.face:
        sentences.append(_("Value: %(amount)s.") % {"amount": localised(word.face, invoice.currency)})
    if word.due_date and word.due_date != invoice.due_date:
        sentences.append(_("Due on %(day)s.") % {"day": _short(word.due_date)})
    if word.number:
        sentences.append(_("Written as “%(number)s”.") % {"number": word.number})
    return " ".join(filter(None, sentences))


def _short(day: Any) -> str:
    return date_format(day, "SHORT_DATE_FORMAT")


def _describe(entry: LedgerEntry, before: LedgerEntry | None) -> str:
    if entry.kind == Entry.ADJUSTMENT:
        is_typed_payment = (
            before and before.kind == Entry.PAYMENT and not (before.source_id or before.reverses_id)
        )
        if before and is_typed_payment and before.company_id == entry.company_id and entry.amount < 0:
            return _("Counted once, since the other party’s figure was already lower")
        return _("Adjusted to the lower of the parties’ figures")
    done, undone = {
        "payment": (_("Payment"), _("Payment reversed")),
        "credit": (_("Credit note %(number)s"), _("Credit note %(number)s taken back")),
        "set_off": (_("Set-off in circuit %(number)s"), _("Set-off in circuit %(number)s reversed")),
    }[entry.kind]
    return (undone if entry.reverses_id else done) % {"number": entry.reference}

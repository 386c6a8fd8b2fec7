"""From the facts of an invoice to its amounts. Nothing here touches the database.

Words, credit notes and set-offs are read in the order of the days that they speak of. Each party's balance is
its latest word less what has happened since, and the open amount is the lower of the two.
"""

from dataclasses import dataclass, field
from datetime import date
from operator import itemgetter
from types import SimpleNamespace
from typing import NamedTuple

from invoices.agreement.facts import Credit, Facts, Said, SetOff
from invoices.agreement.party_books import PartyBooks
from invoices.models import Discrepancy, Party, Word
from invoices.readers.repeats import ROUNDING

# The members of Word.Kind and Party as plain strings. Looking them up in the enums would double the time.
Kind = SimpleNamespace(**{kind.name: kind.value for kind in Word.Kind})
_DEBTOR, _MINISTRY = Party.DEBTOR.value, Party.MINISTRY.value
_RAISED = Discrepancy.RAISED.value


class Figure(NamedTuple):
    """One party's side of an invoice."""

    balance: int
    certain: int  # the part of the balance that is neither in doubt nor raised without agreement
    doubt: str  # the Discrepancy that keeps `certain` below `balance`
    value: int | None
    due_date: date | None
    as_of: date | None  # of its own last word; none where the ministry's stands in


class Assessment(NamedTuple):
    """Up to `contested`, the fields of Invoice of the same names."""

    face: int
    face_known: bool
    due_date: date | None
    paid: int
    credited: int
    set_off: int
    debtor_balance: int | None
    creditor_balance: int | None
    open_amount: int
    in_doubt: int
    discrepancy: str
    contested: bool

    debtor: Figure | None
    creditor: Figure | None
    similar_numbers: list[str]  # that were taken for this invoice
    overdrawn_notes: list[int]  # that a list gives as unused, and that the invoice is too low to bear

    @property
    def agreed(self) -> int:
        """What may be netted."""
        return self.open_amount - self.in_doubt

    def figure_of(self, party: str) -> Figure | None:
        return self.debtor if party == _DEBTOR else self.creditor


STORED_FIELDS = Assessment._fields[: Assessment._fields.index("debtor")]


@dataclass(slots=True)
class _Side:
    books: PartyBooks = field(default_factory=PartyBooks)
    known: bool = False  # the figure is its own, or one that the ministry vouches for
    as_of: date | None = None
    left_out_on: date = date.min  # by a list of which nobody has said whether it is complete
    # Places in the reading: where its figure was last stated, also by the ministry, and last changed.
    stated_at: int = -1
    changed_at: int = -1
    unagreed: int = 0  # by how much it has raised its figure since the other party last spoke
    # Its other rises since then, to a figure that the other party had stood by: (word id, amount).
    met_rises: tuple[tuple[int, int], ...] = ()
    contests: bool = False

    @property
    def certain(self) -> int:
        return min(self.books.low, self.books.high - self.unagreed)


def assess(facts: Facts, stored_face: int) -> Assessment:
    """The value stays `stored_face` once the invoice has been set off, because orders cite it."""
    reading = _Reading()
    for fact in _in_order(facts):
        if isinstance(fact, Said):
            reading.take_word(fact)
        elif isinstance(fact, SetOff):
            for side in reading.sides:
                side.books.take_set_off(fact.amount)
        else:
            reading.take_credit(fact)
    return _conclude(reading, facts, stored_face)


def _in_order(facts: Facts) -> list[Said | SetOff | Credit]:
    """By day. Within one: the invoice as issued, credit notes, and then the order of recording."""
    keyed: list[tuple[tuple[date, int, int, int], Said | SetOff | Credit]] = [
        ((word.as_of, 0 if word.kind == Kind.ISSUE else 2, word.last_entry, word.pk), word)
        for word in facts.words
    ]
    keyed += [((credit.day, 1, credit.entry, 0), credit) for credit in facts.credits]
    keyed += [((set_off.day, 2, set_off.entry, 0), set_off) for set_off in facts.set_offs]
    return [fact for _key, fact in sorted(keyed, key=itemgetter(0))]


class _Reading:
    def __init__(self) -> None:
        self.sides = self.debtor, self.creditor = _Side(), _Side()
        self.place = 0
        self.paid_in_format_1 = 0

    def take_credit(self, credit: Credit) -> None:
        """A note that only the debtor has reported leaves the creditor's own figure as it is.

        That figure is older than the note, though, so no more is netted than would be left of it.
        """
        if credit.creditor_agrees:
            self.creditor.books.take_credit(credit)
        else:
            _adopt(self.debtor, self.creditor)
            self.creditor.books.credits_unaccepted += credit.amount
        self.debtor.books.take_credit(credit)

    def take_word(self, word: Said) -> None:
        self.place += 1
        if word.kind == Kind.HOLD or (word.kind == Kind.MISSING and word.complete is False):
            return
        if word.kind == Kind.CARRIED:
            self._take_carried(word)
        elif word.party == _MINISTRY:
            self._take_ministry_word(word)
        elif word.party == _DEBTOR:
            self._take_own_word(word, self.debtor, self.creditor)
        else:
            self._take_own_word(word, self.creditor, self.debtor)

    def _take_own_word(self, word: Said, side: _Side, other: _Side) -> None:
        if word.kind == Kind.RISE:
            _adopt(side, other)
            side.unagreed = max(side.unagreed, side.books.high - word.amount)
            return
        had_figure, before = side.books.has_figure, max(side.books.high, 0)
        if word.kind in (Kind.PAYMENT, Kind.MISSING):
            _adopt(side, other)
        if word.kind == Kind.PAYMENT:
            side.books.take_payment(word.amount, word.pk)
            # Otherwise a party could take a payment back alone, by raising its figure for an earlier day.
            side.unagreed += sum(rise for pk, rise in side.met_rises if pk > word.pk)
            side.met_rises = tuple(each for each in side.met_rises if each[0] < word.pk)
        elif word.kind == Kind.CONFIRMATION:
            # It only mirrors the other party's figure, so the party's own lower word outlasts it.
            side.books = _lower_of(side.books, self._after(word, side.books.copy()))
        else:
            self._after(word, side.books)
        side.known = side.books.has_figure
        if word.kind == Kind.MISSING and not word.complete:
            side.left_out_on = word.as_of
            return

        rise = max(side.books.high, 0) - before
        # A debtor that accepts its creditor's claim has that party's agreement already.
        accepts_claim = word.kind == Kind.AGREEMENT and side is self.debtor
        if rise > 0 and other.known and other.stated_at < side.changed_at and not accepts_claim:
            side.unagreed += rise
        elif rise > 0 and had_figure and other.known and not accepts_claim:
            side.met_rises += ((word.pk, rise),)
        elif rise < 0 and word.kind != Kind.PAYMENT:
            side.unagreed = max(side.unagreed + rise, 0)
        side.changed_at, side.as_of = self.place, word.as_of
        if word.kind in Word.STATING:
            side.stated_at, other.unagreed, other.met_rises = self.place, 0, ()
            side.contests = word.kind == Kind.CONTEST or (side.contests and word.kind == Kind.LIST)

    def _take_ministry_word(self, word: Said) -> None:
        """It stands in for a party that has said nothing as recent. Otherwise it can only lower a figure."""
        open_before = min((side.books.high for side in self.sides if side.books.has_figure), default=0)
        results = []
        for side in self.sides:
            books = side.books.copy()
            if word.kind == Kind.PAYMENT:
                books.credits_unaccepted = max(books.credits_unaccepted - max(books.high - open_before, 0), 0)
                books.take_payment(max(books.high - open_before + word.amount, 0), word.pk)
            elif not (word.kind == Kind.CONFIRMATION and side.as_of and books.has_figure):
                self._after(word, books)
            results.append(books)
        for side, books in zip(self.sides, results, strict=True):
            is_more_recent = (
                word.kind == Kind.LIST and max(side.as_of or date.min, side.left_out_on) < word.as_of
            )
            # Lists from the two parties that differ by a rounding are no reason to net the higher value.
            rounds_up = 0 < (books.value or 0) - (side.books.value or 0) <= ROUNDING and side.books.has_figure
            if word.kind == Kind.RULING or (word.vouches and is_more_recent and not rounds_up):
                side.books, side.stated_at, side.unagreed, side.as_of = books, self.place, 0, None
                side.contests, side.met_rises = False, ()
            else:
                side.books = _lower_of(side.books, books)
            side.known = side.known or (word.vouches and side.books.has_figure)

    def _take_carried(self, word: Said) -> None:
        self.paid_in_format_1 = word.amount if word.source else self.paid_in_format_1 + word.amount
        for side in self.sides:
            books = side.books
            if books.has_figure:
                left = (
                    (books.value or word.face or 0) - self.paid_in_format_1 - books.credited - books.set_off
                )
                books.take_payment(max(books.high - left, 0))

    def _after(self, word: Said, books: PartyBooks) -> PartyBooks:
        if word.kind == Kind.ISSUE:
            books.take_issue(word)
        elif word.kind == Kind.MISSING and not word.complete:
            books.doubt_all()
        elif word.kind in (Kind.LIST, Kind.PAID, Kind.MISSING):
            agreed = min((side.certain for side in self.sides if side.books.has_figure), default=None)
            books.take_list(word, agreed)
        else:
            books.take_balance(word)
        return books


def _adopt(side: _Side, other: _Side) -> None:
    """A party that acts before it has given a figure starts from the one that it was shown."""
    if not side.books.has_figure and other.books.has_figure:
        side.books, side.known = other.books.copy(), True


def _lower_of(books: PartyBooks, newer: PartyBooks) -> PartyBooks:
    if not books.has_figure:
        return newer
    if newer.low <= books.low and newer.high <= books.high:
        unaccepted = books.credits_unaccepted - (books.high - newer.high)
        newer.credits_unaccepted = max(newer.credits_unaccepted, unaccepted)
        return newer
    if newer.low < books.low:
        books.low, books.doubt = newer.low, newer.doubt
    books.high = min(books.high, newer.high)
    return books


def _conclude(reading: _Reading, facts: Facts, stored_face: int) -> Assessment:
    credited = sum(credit.amount for credit in facts.credits)
    set_off = sum(entry.amount for entry in facts.set_offs)
    sides = [side for side in reading.sides if side.books.has_figure]
    values = [side.books.value for side in sides if side.books.value]
    if facts.set_offs or not sides:
        face = stored_face
    else:
        # Where nobody gave the value, the most that was ever unpaid stands for it.
        stated = (
            min(values) if values else max(word.amount for word in facts.words if word.kind != Kind.CARRIED)
        )
        face = max(stated or stored_face, credited)
    most = face - credited - set_off
    figures = [_figure(side, face) for side in sides]
    open_amount = min([most, *(figure.balance for figure in figures)])
    figures = [_with_unaccepted(figure, side, figures) for figure, side in zip(figures, sides, strict=True)]
    doubtful = min(figures, key=lambda figure: figure.certain, default=None)
    in_doubt = max(open_amount - doubtful.certain, 0) if doubtful else 0
    debtor = figures[0] if reading.debtor.known else None
    creditor = figures[-1] if reading.creditor.known else None

    similar = _similar_numbers(facts.words)
    if doubtful and in_doubt:
        discrepancy = doubtful.doubt
    else:
        discrepancy = _difference(debtor, creditor, facts, open_amount + set_off)
    due_dates = [side.books.due_date for side in sides if side.books.due_date]
    return Assessment(
        face=face,
        face_known=bool(values),
        due_date=max(due_dates, default=None),
        paid=most - open_amount,
        credited=credited,
        set_off=set_off,
        debtor_balance=debtor.balance if debtor else None,
        creditor_balance=creditor.balance if creditor else None,
        open_amount=open_amount,
        in_doubt=in_doubt,
        discrepancy=str(discrepancy),
        contested=bool(discrepancy) and (reading.debtor.contests or reading.creditor.contests),
        debtor=debtor,
        creditor=creditor,
        similar_numbers=similar,
        overdrawn_notes=[
            credit.note
            for side in sides
            if side.books.high < 0
            for entry, credit in side.books.credits.items()
            if entry in side.books.credits_unbooked and any(credit.unused_in.values())
        ],
    )


def _figure(side: _Side, face: int) -> Figure:
    books = side.books
    balance = max(min(books.high, (books.value or face) - books.credited - books.set_off), 0)
    return Figure(
        balance=balance,
        certain=max(min(side.certain, balance), 0),
        doubt=books.doubt if books.low < books.high - side.unagreed else _RAISED,
        value=books.value,
        due_date=books.due_date,
        as_of=side.as_of,
    )


def _with_unaccepted(figure: Figure, side: _Side, both: list[Figure]) -> Figure:
    """Usually the debtor's figure is lower by those credit notes anyway, and nothing is in doubt."""
    if not side.books.credits_unaccepted:
        return figure
    left = max(side.books.low - side.books.credits_unaccepted, 0)
    if left >= min(each.certain for each in both):
        return figure
    return figure._replace(certain=left, doubt=Discrepancy.CREDIT)


def _difference(debtor: Figure | None, creditor: Figure | None, facts: Facts, ever_nettable: int) -> str:
    if debtor and creditor and debtor.balance != creditor.balance:
        if debtor.value and creditor.value and debtor.value != creditor.value:
            return Discrepancy.VALUE
        accepted = all(credit.creditor_agrees for credit in facts.credits)
        return Discrepancy.AMOUNT if accepted else Discrepancy.CREDIT
    if not ever_nettable:
        return ""
    if _has_unchecked_number(facts.words):
        return Discrepancy.DUPLICATE
    if debtor and creditor and debtor.due_date and creditor.due_date and debtor.due_date != creditor.due_date:
        return Discrepancy.DUE_DATE
    return ""


def _similar_numbers(words: list[Said]) -> list[str]:
    return sorted({word.number for word in words if word.number})


def _has_unchecked_number(words: list[Said]) -> bool:
    """Once a person has agreed to the invoice, next month's list may spell it the same way again."""
    first_seen: dict[str, int] = {}
    for word in words:
        if word.number:
            first_seen[word.number] = min(word.pk, first_seen.get(word.number, word.pk))
    if not first_seen:
        return False
    checked = (word.pk for word in words if word.kind in (Kind.AGREEMENT, Kind.RULING))
    return max(first_seen.values()) > max(checked, default=0)

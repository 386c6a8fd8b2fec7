"""What we know of one party's books on one invoice, as its words and our ledger are read day by day."""

from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate
from typing import Self

from invoices.agreement.facts import Credit, Said
from invoices.models import Discrepancy

_CONTAINERS = ("credits", "credits_unbooked", "listed_before", "set_offs_unbooked", "payments")


@dataclass
class PartyBooks:
    """The party's balance lies between `low` and `high`, which differ while something is in doubt.

    Both fall below zero where more was set off or credited than the party turns out to have owed.
    """

    has_figure: bool = False
    low: int = 0
    high: int = 0
    doubt: str = ""
    shown: int = 0  # what its books show, which may lack some set-offs and credits
    value: int | None = None
    due_date: date | None = None
    prepaid: int = 0
    credits: dict[int, Credit] = field(default_factory=dict)  # by ledger entry
    credits_unbooked: dict[int, int] = field(default_factory=dict)  # amounts, by ledger entry
    credits_unaccepted: int = 0  # a creditor's: only the debtor has reported these, dated after its last word
    listed: int | None = None  # the amount in its last list
    listed_before: dict[int, int | None] = field(default_factory=dict)  # the same on each credit's day
    set_off: int = 0
    set_offs_ever: bool = False  # otherwise what an export gives as set off was not set off here
    reversals_ever: bool = False
    set_offs_unbooked: list[int] = field(default_factory=list)  # oldest first
    perhaps_booked: int = 0  # how many of those its last list may already have shown
    payments: dict[int, int] = field(default_factory=dict)  # typed since its last list: amounts, by word

    def copy(self) -> Self:
        twin = object.__new__(type(self))  # `dataclasses.replace` would take a third of an assessment.
        twin.__dict__ = self.__dict__ | {name: getattr(self, name).copy() for name in _CONTAINERS}
        return twin

    @property
    def credited(self) -> int:
        return sum(credit.amount for credit in self.credits.values()) if self.credits else 0

    def take_set_off(self, amount: int) -> None:
        self.set_off += amount
        self.set_offs_ever = True
        self.reversals_ever |= amount < 0
        self.set_offs_unbooked.append(amount)
        if amount < 0 and self.doubt == Discrepancy.MISSING and self.low < self.high:
            self.high -= amount  # An invoice that a list left out stays wholly in doubt after a reversal.
        else:
            self._lower(amount)

    def take_credit(self, credit: Credit) -> None:
        self.credits[credit.entry] = credit
        self.credits_unbooked[credit.entry] = credit.amount
        self.listed_before[credit.entry] = self.listed
        self._lower(credit.amount)

    def take_payment(self, amount: int, word: int = 0) -> None:
        self.shown -= amount
        self._lower(amount)
        if word:
            self.payments[word] = amount

    def take_issue(self, word: Said) -> None:
        """The invoice as it was issued, which says nothing of what happened later."""
        value = word.face or word.amount
        self.prepaid = max(self.prepaid, value - word.amount)
        self._note_terms(word)
        self._start_from(value - self.prepaid)

    def take_list(self, word: Said, agreed: int | None) -> None:
        """An unpaid amount from the party's books. `agreed` is what we could net just before it."""
        self._prepare_for(word)
        unpaid = word.amount - self._payments_not_in(word, dated=True)
        self._book_credits(word, self.shown - unpaid)
        self.listed = word.amount
        self.shown, balance = unpaid, unpaid - sum(self.credits_unbooked.values())
        if not self.set_offs_ever:
            self._settle_on(balance)
            return
        if word.set_off:
            self.set_offs_unbooked = [self.set_off - word.set_off]
            self._settle_on(balance - self.set_off + word.set_off)
            return

        # Set-offs are booked in order, so the list shows the first so many of those that we know of.
        readings = list(accumulate(self.set_offs_unbooked, initial=balance - sum(self.set_offs_unbooked)))
        # An answer outweighs the party's last figure, which may have been too low, but not the value.
        most = max(self.high, self._most_ever_owed()) if word.shows_set_offs else self.high
        possible = [count for count, reading in enumerate(readings) if reading <= most]
        possible = possible or [readings.index(min(readings))]
        equals_ours = possible[-1] == len(readings) - 1 and balance in (self.low, agreed)
        if word.shows_set_offs is False:
            possible = possible[:1]
        elif word.shows_set_offs or equals_ours:
            possible = possible[-1:]
        self.low, self.high = (pick(readings[count] for count in possible) for pick in (min, max))
        self.doubt, self.credits_unaccepted = Discrepancy.SET_OFFS, 0
        self.set_offs_unbooked = self.set_offs_unbooked[possible[0] :]
        self.perhaps_booked = possible[-1] - possible[0]

    def take_balance(self, word: Said) -> None:
        """An amount that a person saw on our page, and so is net of all that our ledger held by then."""
        self._prepare_for(word)
        balance = word.amount - self._payments_not_in(word, dated=False)
        unseen = {entry: amount for entry, amount in self.credits_unbooked.items() if entry > word.last_entry}
        unexplained = self.high + sum(unseen.values()) - balance
        for entry, amount in unseen.items():
            if _explains(self.credits[entry], amount, unexplained, word):
                unexplained -= self.credits_unbooked.pop(entry)
            else:
                balance -= amount
        if self.low < self.high == balance and self.doubt == Discrepancy.SET_OFFS:
            del self.set_offs_unbooked[: self.perhaps_booked]
        self._start_from(balance + self._unbooked())

    def doubt_all(self) -> None:
        self.low, self.doubt = min(self.low, 0), Discrepancy.MISSING

    def _prepare_for(self, word: Said) -> None:
        self._note_terms(word)
        if not self.has_figure:
            self._start_from(word.face or word.amount)

    def _note_terms(self, word: Said) -> None:
        self.value, self.due_date = word.face or self.value, word.due_date or self.due_date

    def _payments_not_in(self, word: Said, *, dated: bool) -> int:
        """Payments typed after the word was given count on top of it, unless it fell by just that much."""
        if not self.payments:
            return 0
        typed_later = {pk: amount for pk, amount in self.payments.items() if pk > word.pk}
        self.payments = {} if dated and word.amount == self.shown else typed_later
        return sum(self.payments.values())

    def _book_credits(self, word: Said, unexplained: int) -> None:
        """A list shows the credit notes dated up to its day, unless it has not fallen enough for that."""
        for entry, credit in self.credits.items():
            if still_listed := credit.unused_in.get(word.source):
                self.credits_unbooked[entry] = min(credit.amount, still_listed)
            elif (amount := self.credits_unbooked.get(entry)) and (
                self._gives_as_used(word, credit) or _explains(credit, amount, unexplained, word)
            ):
                unexplained -= self.credits_unbooked.pop(entry)

    def _gives_as_used(self, word: Said, credit: Credit) -> bool:
        """A complete list without the note does too, unless the invoice has not moved since before the note.

        Otherwise a figure that was once too low would have the note count twice for ever.
        """
        if word.source in credit.unused_in:
            return True
        has_not_moved = word.amount == self.listed_before[credit.entry] and not self.reversals_ever
        return bool(word.complete) and word.source not in credit.mentioned_in and not has_not_moved

    def _most_ever_owed(self) -> int:
        return (self.value or 0) - self.prepaid - self.credited - self.set_off

    def _unbooked(self) -> int:
        return sum(self.credits_unbooked.values()) + sum(self.set_offs_unbooked)

    def _start_from(self, shown: int) -> None:
        self.has_figure, self.shown = True, shown
        self._settle_on(shown - self._unbooked())

    def _settle_on(self, balance: int) -> None:
        self.low = self.high = balance
        self.perhaps_booked = self.credits_unaccepted = 0

    def _lower(self, amount: int) -> None:
        self.low -= amount
        self.high -= amount


def _explains(credit: Credit, amount: int, unexplained: int, word: Said) -> bool:
    """Whether a figure that is lower than expected by `unexplained` already shows a credit.

    A note that stands beside the invoice in the same list, or that a person assigned on seeing the figure, is
    meant to lower it further, unless the figure fell by just that much.
    """
    if word.source in credit.mentioned_in or (credit.by_hand and credit.entry > word.last_entry):
        return amount == unexplained
    return amount <= unexplained

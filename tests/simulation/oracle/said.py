"""What each party has told the product, and the most that may therefore be set off.

The oracle knows which set-offs a list really shows, so it need not infer that. It departs from the truth
only where the rules accept a reading: an unanswered amount that equals ours shows the set-offs, and a list
shows the credit notes dated up to its day.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import count

MINISTRY = 0
ISSUED, LISTED, LEFT_OUT, SEEN, CONFIRMED, PAID = "issued", "listed", "left out", "seen", "confirmed", "paid"
_order = count()


@dataclass(eq=False)
class Upload:
    company: int
    complete: bool | None
    shows_set_offs: bool | None
    true_answers: dict = field(default_factory=dict)
    undone: bool = False
    batch: object = None


@dataclass(eq=False)
class Word:
    """SEEN is an amount that a person stood by on our page. CONFIRMED does that only for lack of another."""

    speaker: int
    kind: str
    day: date
    amount: int = 0
    set_offs_shown: int = 0  # how many of the debt's set-offs are in the amount
    open_notes: tuple = ()  # the credit notes that the same list gives as unused
    upload: Upload | None = None
    doubted: bool = False  # left out of a list that repeats other open invoices
    accepts_claim: bool = False  # a debtor agrees to its creditor's figure
    taken_back: bool = False
    order: int = field(default_factory=lambda: next(_order))

    @property
    def stands(self):
        if self.taken_back or (self.upload and self.upload.undone):
            return False
        if self.kind == LEFT_OUT:
            return bool(self.upload.complete or (self.doubted and self.upload.complete is None))
        return True

    @property
    def gives_figure(self):
        return self.kind not in (LEFT_OUT, PAID)


@dataclass
class Ceiling:
    """A party's last figure."""

    word: Word
    amount: int  # with the set-offs that it shows added back
    set_offs_shown: int


class Record:
    def __init__(self):
        self.words = defaultdict(list)  # by debt
        self.note_reports = defaultdict(list)  # by credit note: the uploads that gave it
        self.withdrawn_notes = set()
        self.our_figures = defaultdict(set)  # by debt: all that pages have shown, with set-offs added back

    def standing(self, debt):
        words = [word for word in self.words[debt] if word.stands]

        def day(word):
            """A payment typed after a confirmation is not in it, whenever it was made."""
            confirmed = (w for w in words if w.kind == CONFIRMED and w.speaker in (MINISTRY, word.speaker))
            return max([word.day, *(w.day for w in confirmed if word.kind == PAID and w.order < word.order)])

        return sorted(words, key=lambda word: (day(word), word.kind != ISSUED, word.order))

    def has_figure(self, debt, company):
        return any(word.speaker == company and word.gives_figure for word in self.standing(debt))

    def is_reported(self, note):
        return note not in self.withdrawn_notes and any(
            not upload.undone for upload in self.note_reports[note]
        )

    def ceilings(self, debt):
        """By party, for those for which somebody has spoken."""
        found = {}
        for word in self.standing(debt):
            if word.kind == PAID:
                self._take_payment(found, word)
                continue
            for party in debt.pair if word.speaker == MINISTRY else (word.speaker,):
                last = found.get(party)
                if not (last and word.speaker == MINISTRY and _yields_to(word, last.word)):
                    found[party] = self._ceiling(debt, word, last)
        return found

    def most(self, debt, ceiling, notes=()):
        """What the figure leaves after all set-offs, and after those of these notes that it cannot show."""
        word = ceiling.word
        credits = (
            note.amount
            for note in notes
            if self.is_reported(note)
            and (word.kind == ISSUED or note.day > word.day or note in word.open_notes)
        )
        return max(ceiling.amount - sum(change.amount for change in debt.set_offs) - sum(credits), 0)

    def _ceiling(self, debt, word, last):
        amounts, shown = [change.amount for change in debt.set_offs], word.set_offs_shown
        if word.kind in (LISTED, LEFT_OUT):
            counts = [shown, last.set_offs_shown if last else 0]
            by_then = sum(change.day <= word.day for change in debt.set_offs)
            if word.upload.shows_set_offs is None:
                counts += [n for n in range(shown + 1, by_then + 1) if self._is_ours(debt, word, amounts[:n])]
            # Once a set-off has been taken as booked, later lists are taken to show it too.
            counts = [n for n in counts if n >= shown]
            return Ceiling(word, word.amount + max(sum(amounts[:n]) for n in counts), max(counts))
        return Ceiling(word, word.amount + sum(amounts[:shown]), last.set_offs_shown if last else 0)

    def _is_ours(self, debt, word, set_offs):
        gross = word.amount + sum(set_offs)
        credits = {0}
        for note in debt.notes:
            credits |= {total + sign * note.amount for total in credits for sign in (1, -1)}
        return any(gross + total in self.our_figures[debt] for total in credits)

    @staticmethod
    def _take_payment(found, word):
        for party, ceiling in found.items():
            if word.speaker in (party, MINISTRY):
                ceiling.amount -= word.amount


def _yields_to(ministrys, last):
    """The ministry's list stands in only for a party that has said nothing as recent, a ruling for both."""
    if ministrys.kind == LISTED:
        return last.speaker != MINISTRY and last.day == ministrys.day
    return ministrys.kind != SEEN

"""Turning judged rows into words and documents of the books."""

from collections import Counter as Tally
from collections.abc import Iterable

from companies.db.bulk import insert_rows, listed
from companies.db.locking import needs_lock
from companies.models import Company
from companies.permissions import Actor
from invoices.agreement.words import Speaker, add_words
from invoices.imports import consequences
from invoices.imports.matching import NEW, Matcher
from invoices.imports.new_documents import Row, add_row_words, insert_documents, register_companies
from invoices.imports.rows import Match
from invoices.imports.similar import without_series
from invoices.imports.steps import Changed, Work, id_range, ids_of, last_word_id, of_import, pairs_with_notes
from invoices.models import Import, ImportRow, Pair, Tombstone, Word
from invoices.readers import InvoiceRecord
from invoices.readers.repeats import differing_fields

Outcome = ImportRow.Outcome
_PAID = Outcome.PAID  # Looking up an enum's member is slow.
_SAY_NOTHING = frozenset([*ImportRow.REJECTED, Outcome.PAID, Outcome.CANCELLED, Outcome.WITHDRAWN])


class Writer:
    """Adds documents and words batch by batch, and notes the work that they leave for when they count."""

    def __init__(self, actor: Actor, company: Company | None, matcher: Matcher, batch: Import | None) -> None:
        self.actor, self.company, self.matcher, self.batch = actor, company, matcher, batch
        self.speaker = Speaker(actor, company, batch.pk if batch else None)
        self.resumed = bool(batch and batch.first_revision)
        self.pairs: set[Pair] = set()  # whose debts may change
        self.words = of_import(Word.objects.all(), self.speaker.source)
        if batch is None:
            self.words = self.words.filter(pk__gt=last_word_id())
        self._changes: dict[int, tuple[str, InvoiceRecord]] = {}  # by invoice: its identity, and the row
        self._notes: set[int] = set()
        self._typed: list[int] = []
        self._names: dict[str, str] = {}
        self._to_confirm: Tally[int] = Tally()
        self._to_tell: Tally[int] = Tally()

    @needs_lock
    def add(self, matches: list[Match]) -> None:
        voice, ids = self.matcher.voice, self.matcher.company_ids
        rows = [(m, m.row) for m in matches if m.identity and isinstance(m.row, InvoiceRecord)]
        if self.batch:
            paid = (
                (m.identity, without_series(m.identity), r.issue_date, voice.day(r))
                for m, r in rows
                if m.outcome == _PAID
            )
            insert_rows(
                Tombstone, ["identity", "without_series", "issue_date", "as_of"], paid, source=self.batch.pk
            )
        rows = [
            (m, r)
            for m, r in rows
            if m.outcome not in _SAY_NOTHING or (m.cancelled and self._seconds_hold(m))
        ]
        register_companies(self.matcher, [record for match, record in rows if match.outcome == NEW])
        new, known = [], []
        for match, record in rows:
            if match.outcome != NEW:
                known.append((match, record))
                continue
            pair = (ids[record.debtor], ids[record.creditor], record.currency)
            self.pairs.add(pair)
            if record.face < 0:
                own = self.speaker.company_id
                self._to_tell.update(party for party in pair[:2] if own and party != own)
            elif not (voice.vouches or record.hold):
                self._to_confirm.update(party for party in pair[:2] if party != self.speaker.company_id)
            # A new row that is booked already was staged by an attempt that did not finish.
            if not match.booked:
                new.append((match, record))
        insert_documents(self.speaker, self.matcher, new)
        if not self.batch:
            self._typed += [match.inserted for match, record in new if record.face > 0]
        self._add_words_on(known)
        if not self.company:
            self._note_names(record for _match, record in rows)

    def rejudge_changes(self, since: int | None) -> list[Match]:
        """Judge again the rows whose invoices have changed since a revision."""
        if since is None or self.batch is None:
            return []
        return self.rejudge(Changed.since(since - 1, self.batch).invoices)

    def rejudge(self, invoice_ids: Iterable[int]) -> list[Match]:
        """Judge again the rows that would change one of these invoices."""
        return self.matcher.match_again(dict(self._changes[pk] for pk in invoice_ids if pk in self._changes))

    def work(self) -> Work:
        """What its rows leave to do. Once they are many, this is read without the lock."""
        return Work(
            invoices=sorted(self._changes),
            new_invoices=id_range(self.batch.invoices.all()) if self.batch else self._typed,
            pairs=sorted(self.pairs & pairs_with_notes(self.company)),
            names=self._better_names(),
            companies=self._unclaimed(),
            to_confirm=list(self._to_confirm.items()),
            to_tell=list(self._to_tell.items()),
        )

    @needs_lock
    def finish(self) -> None:
        """Do all that work at once, as for a typed invoice. An import leaves it as steps instead."""
        consequences.of_saving(self.speaker, self.batch, self.words, self.work(), self._notes)

    def _seconds_hold(self, match: Match) -> bool:
        """An invoice that is held already stays so if the first import to say why is undone."""
        booked, record = match.booked, match.row
        if not (booked and isinstance(record, InvoiceRecord)):
            return False
        return booked.amount > 0 and not differing_fields(record, booked)

    def _add_words_on(self, rows: list[Row]) -> None:
        """For documents that were there before, or that an earlier row has only now brought."""
        found = self.matcher.look_up([match.identity for match, _record in rows if not match.booked])
        ids, invoices, notes = self.matcher.company_ids, list[tuple[int, Row]](), list[tuple[int, Row]]()
        for match, record in rows:
            # A row that only adds to an earlier one is left out with it.
            if booked := match.booked or found.get(match.identity):
                match.booked = booked
                (invoices if booked.face > 0 else notes).append((booked.pk, (match, record)))
                if booked.face < 0:
                    self._notes.add(booked.pk)
                elif not match.inert or match.hold:
                    self._changes[booked.pk] = booked.identity, record
                if not match.inert:
                    self.pairs.add((ids[booked.debtor], ids[booked.creditor], booked.currency))
        voice = self.matcher.voice
        if self.resumed:
            staged = self.words.filter(invoice__in=listed([pk for pk, _row in invoices]))
            written = set(staged.values_list("invoice", "as_of", "amount", "hold"))
            invoices = [
                (pk, (m, r)) for pk, (m, r) in invoices if (pk, voice.day(r), r.amount, r.hold) not in written
            ]
        add_row_words(self.speaker, voice, invoices)
        add_words(self.speaker, ((pk, voice.word(*row)) for pk, row in notes), "credit_note")

    def _note_names(self, records: Iterable[InvoiceRecord]) -> None:
        for record in records:
            if record.debtor_name:
                self._names[record.debtor] = record.debtor_name
            if record.creditor_name:
                self._names[record.creditor] = record.creditor_name

    def _better_names(self) -> list[tuple[int, str]]:
        """The ministry's names replace what a partner had typed."""
        if not self._names:
            return []
        hearsay = Company.objects.filter(name_is_hearsay=True).values_list("pk", "tax_id")
        return [
            (pk, self._names[tax_id][: Company.NAME_LENGTH])
            for pk, tax_id in hearsay
            if tax_id in self._names
        ]

    def _unclaimed(self) -> list[int]:
        """The import's new companies, and those that a partner happened to name first."""
        if not self.matcher.create_companies:
            return []
        named = {pk for pair in self.pairs for pk in pair[:2]}
        return sorted(named.intersection(ids_of(Company.objects.filter(status=Company.Status.UNCLAIMED))))

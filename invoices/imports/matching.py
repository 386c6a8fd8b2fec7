"""What each row of an import means for the books. The preview and the saving share this judgement."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import repeat
from operator import attrgetter

from django.db.models import Sum
from django.utils import timezone
from django.utils.translation import gettext as _

from companies.db.bulk import chunks, listed
from companies.models import Company
from companies.tax_ids import is_valid_tax_id
from invoices.identity import identities_of
from invoices.imports.foresight import Booking, foresee_from_history, foresee_plain
from invoices.imports.look_up import find_booked, find_similar, values_given
from invoices.imports.rows import ISSUE, Match, Voice, kind_of
from invoices.imports.similar import SimilarRows
from invoices.imports.tombstones import left_out
from invoices.imports.versions import Booked, describe, difference, differences_between, in_words
from invoices.models import CreditNote, Hold, Import, ImportRow, Invoice, Tombstone
from invoices.money import MAX_AMOUNT, localised
from invoices.readers import InvoiceRecord, Problem
from invoices.readers.repeats import ROUNDING, differing_fields

Outcome = ImportRow.Outcome
# Looking up an enum's member is slow, and these are needed for most rows.
NEW, _CONFIRMS, _UNCHANGED = Outcome.NEW, Outcome.CONFIRMS, Outcome.UNCHANGED

# These keep every sum over the books far inside the databases' 64-bit integers.
MAX_IMPORT_TOTAL = 10**17
MAX_COMPANY_TOTAL = 10**16
_TERMS = attrgetter("debtor", "issue_date", "currency", "face")


class Matcher:
    """Judges the rows of one import, batch by batch, remembering those that it has seen."""

    def __init__(
        self, company: Company | None, *, vouch: bool, create_companies: bool, batch: Import | None = None
    ) -> None:
        self.company = company
        self.importer = company.tax_id if company else ""
        self.vouch = vouch
        self.create_companies = create_companies
        self.voice = Voice(self.importer, vouch, timezone.localdate(batch.created_at if batch else None))
        self.company_ids: dict[str, int] = {}
        self._batch = batch
        self._shows_set_offs = batch.shows_set_offs if batch else None
        self._postponed: list[Booking] | None = None
        self._values: dict[int, list[int]] = {}  # that parties have given to invoices of this batch, by id
        self._looked_for: set[str] = set()
        self._known_before: set[str] = set()  # companies that can have invoices from elsewhere
        self._lists: set[str] = set()  # the files that give unpaid amounts
        self._faults: dict[str, str] = {}
        self._seen: dict[str, InvoiceRecord] = {}
        self._similar_rows = SimilarRows(self._seen)
        self._room = MAX_COMPANY_TOTAL - _reported_by(company) if company else MAX_IMPORT_TOTAL

    @classmethod
    def for_import(cls, batch: Import) -> "Matcher":
        return cls(batch.company, vouch=batch.vouch, create_companies=batch.create_companies, batch=batch)

    def match(self, rows: Sequence[InvoiceRecord | Problem]) -> list[Match]:
        return self.match_with_books(self.match_among_themselves(rows))

    def match_among_themselves(self, rows: Sequence[InvoiceRecord | Problem]) -> list[Match]:
        """The half of `match` that needs no lock."""
        records = [row for row in rows if isinstance(row, InvoiceRecord)]
        self._learn_companies(records)
        found = identities_of(records)
        self._similar_rows.expect(found)
        if len(records) == len(rows) and self._take_if_ordinary(records, found):
            matches = list(map(Match, repeat(NEW), records, found))
        else:
            identities = iter(found)
            matches = [
                Match(Outcome.WRONG, row, message=row.message)
                if isinstance(row, Problem)
                else self._match_within_import(row, next(identities))
                for row in rows
            ]
        self._lists |= {record.file for record in records if record.unpaid is not None and record.row}
        for match in matches if self._lists else ():
            match.in_list = match.row.file in self._lists
        return matches

    def match_with_books(self, matches: list[Match]) -> list[Match]:
        sound = [(m, m.row) for m in matches if m.identity and isinstance(m.row, InvoiceRecord)]
        self._part_known_twins(sound)
        records = {match.identity: record for match, record in sound}
        # An issuer that was not registered a moment ago has no invoices, which is sure enough for a preview.
        ids, known = self.company_ids, self._known_before
        is_saving = self._batch is None or self._batch.state == Import.State.SAVING
        booked = find_booked(
            self.voice, records if is_saving else {i: r for i, r in records.items() if r.creditor in ids}
        )
        unmatched = {
            identity: record
            for identity, record in (records.items() if known and len(booked) < len(records) else ())
            if identity not in booked and record.creditor in known and record.debtor in known
        }
        similar = find_similar(self.voice, unmatched, self.company_ids, self._seen)
        self._values = values_given([b.pk for key, b in booked.items() if 0 < b.face != records[key].face])
        own_source, to_foresee = self._batch.pk if self._batch else 0, []
        for match, record in sound:
            found = booked.get(match.identity) or similar.get(match.identity)
            if found and found.source == own_source:
                match.booked = found  # written by an earlier batch or attempt of this very import
            elif found is None and match.outcome is NEW and record.unpaid is None and record.face:
                continue
            elif found and record.exported and self._only_echoes(record, found):
                match.outcome, match.identity = Outcome.UNCHANGED, ""
            elif found or not match.repeats:
                if similar and match.identity in similar:
                    match.similar = True
                if self._judge_terms(match, record, found) and found:
                    to_foresee.append((match, record, found))
        self._foresee(to_foresee)
        return matches

    def match_again(self, records: dict[str, InvoiceRecord]) -> list[Match]:
        """Whether these rows still fit the invoices with these identities. Amounts are not judged."""
        booked, matches = find_booked(self.voice, records), []
        self._values = {}
        for identity, record in records.items():
            matches.append(match := Match(NEW, record, cancelled=record.hold == Hold.CANCELLED))
            self._judge_terms(match, record, booked.get(identity))
        return matches

    @contextmanager
    def histories_afterwards(self) -> Iterator[None]:
        """Rows that need their invoices' histories get their last outcome only as the block ends."""
        self._postponed = []
        yield
        rows, self._postponed = self._postponed, None
        foresee_from_history(self.voice, rows, self._shows_set_offs)

    def mind_tombstones(self, matches: list[Match]) -> list[Match]:
        """Leave out new rows for documents that were withdrawn, or that this importer has given as paid.

        This is for files, which repeat old rows month after month, and not for a typed invoice.
        """
        if not Tombstone.objects.exists():
            return matches
        new = [m for m in matches if m.outcome == NEW and not m.booked]
        outcomes = left_out(
            self.company, {m.identity: m.row for m in new if isinstance(m.row, InvoiceRecord)}
        )
        for match in new if outcomes else ():
            match.outcome = outcomes.get(match.identity, NEW)
        return matches

    def look_up(self, identities: list[str]) -> dict[str, Booked]:
        return find_booked(self.voice, {identity: self._seen.get(identity) for identity in identities})

    def find_companies(self, tax_ids: Iterable[str]) -> None:
        for chunk in chunks(tax_ids):
            self.company_ids.update(
                Company.objects.filter(tax_id__in=listed(chunk)).values_list("tax_id", "pk")
            )

    def judge(self, match: Match, booked: Booked | None) -> None:
        """Compare one sound row with what the books hold under its identity."""
        assert isinstance(match.row, InvoiceRecord)
        if self._judge_terms(match, match.row, booked) and booked:
            self._foresee([(match, match.row, booked)])

    def _foresee(self, rows: list[Booking]) -> None:
        intricate = foresee_plain(self.voice, rows, self._shows_set_offs)
        if self._postponed is None:
            foresee_from_history(self.voice, intricate, self._shows_set_offs)
        else:
            self._postponed += intricate

    def _only_echoes(self, record: InvoiceRecord, booked: Booked) -> bool:
        """An unedited row of our own export is no new word, which could settle a difference or a doubt."""
        own = {booked.debtor: booked.debtor_balance, booked.creditor: booked.creditor_balance}.get(
            self.importer
        )
        is_same = (
            record.amount == (booked.amount if own is None else own) and record.due_date == booked.due_date
        )
        # A complete list must name its invoices, or they would count as paid.
        may_be_silent = not (record.hold or (self._batch and self._batch.complete))
        is_unsettled = bool(booked.discrepancy) or booked.face < 0
        return is_same and may_be_silent and is_unsettled and not self._conflicts(record, booked)

    def _part_known_twins(self, sound: list[tuple[Match, InvoiceRecord]]) -> None:
        """Two similar rows are two invoices where the books hold the later one under its own number."""
        twins = {match.own_identity: record for match, record in sound if match.own_identity}
        booked = find_booked(self.voice, twins) if twins else {}
        for match, record in sound if booked else ():
            if match.own_identity in booked:
                self._seen.setdefault(match.own_identity, record)
                match.identity, match.repeats, match.similar, match.message = (
                    match.own_identity,
                    False,
                    False,
                    "",
                )

    def _judge_terms(self, match: Match, record: InvoiceRecord, booked: Booked | None) -> bool:
        """All but the amounts. Returns whether the row speaks of a booked invoice, which needs those too."""
        match.booked, match.payment, match.confirms, match.hold = booked, 0, False, ""
        if booked is None:
            match.outcome = Outcome.CANCELLED if match.cancelled else NEW if record.amount else Outcome.PAID
            return False
        conflicts = [] if _TERMS(record) == _TERMS(booked) else self._conflicts(record, booked)
        if match.cancelled:
            match.outcome = Outcome.CANCELLED
            if booked.amount > 0 and not conflicts:
                _note_hold(match, record, booked)
            return False
        if conflicts:
            match.outcome, match.existing = Outcome.CONFLICT, describe(booked)
            match.message = _("%(number)s is in the books with other content: %(differences)s.") % {
                "number": record.number,
                "differences": in_words(conflicts, record, booked),
            }
            return False
        match.confirms = not (booked.answered or match.repeats)
        match.outcome = _CONFIRMS if match.confirms else _UNCHANGED
        if match.similar:
            match.message = _("Taken for invoice %(number)s, which differs only in the series.") % {
                "number": booked.number
            }
        if record.hold and booked.face > 0:
            _note_hold(match, record, booked)
        return booked.face > 0

    def _conflicts(self, record: InvoiceRecord, booked: Booked) -> list[str]:
        """What only the debtor has reported never keeps the issuer's own version out."""
        fields = differing_fields(record, booked)
        if not fields or {"debtor", "currency"} & set(fields) or record.face < 0 or booked.face < 0:
            return fields
        if booked.from_debtor and self.importer != booked.debtor:
            fields = [name for name in fields if booked.backed and name != "issue_date"]
        # The invoice has the lower of its parties' values, and either may repeat the other one.
        if "face" in fields and booked.pk not in self._values:
            self._values |= values_given([booked.pk])
        if any(abs(value - record.face) <= ROUNDING for value in self._values.get(booked.pk, ())):
            return [name for name in fields if name != "face"]
        return fields

    def _take_if_ordinary(self, records: list[InvoiceRecord], identities: list[str]) -> bool:
        """A short cut past `_match_within_import`, for a batch of invoices that it would all find new."""
        if self._faults or self._similar_rows.needed or not self._seen.keys().isdisjoint(identities):
            return False
        own, room = self.importer, self._room
        for r in records:
            face, debtor, creditor, due = r.face, r.debtor, r.creditor, r.due_date
            room -= face
            if r.hold or not 0 <= (r.unpaid or 0) <= face <= MAX_AMOUNT or (due and due < r.issue_date):
                return False
            if debtor == creditor or (own and own != debtor and own != creditor):
                return False
        if room < 0 or len(set(identities)) < len(identities):
            return False
        self._room = room
        self._seen.update(zip(identities, records, strict=True))
        return True

    def _match_within_import(self, row: InvoiceRecord, identity: str) -> Match:
        if row.hold and row.hold == Hold.CANCELLED:
            is_own = self.importer in ("", row.debtor, row.creditor)
            return Match(Outcome.CANCELLED, row, identity if is_own else "", cancelled=True)
        if fault := self._fault(row):
            return Match(Outcome.WRONG, row, message=fault)
        if identity in self._seen:
            return self._match_repeat(row, identity)
        if self._similar_rows.needed and (twin := self._similar_rows.find(row, identity)):
            message = _("Taken for invoice %(number)s, which differs only in the series.")
            match = self._match_repeat(row, twin)
            match.identity, match.own_identity, match.repeats, match.similar = twin, identity, True, True
            match.message = message % {"number": self._seen[twin].number}
            return match
        self._seen[identity] = row
        match = Match(NEW, row, identity)
        if warnings := warnings_about(row):
            match.message = " ".join(warnings)
        return match

    def _match_repeat(self, row: InvoiceRecord, identity: str) -> Match:
        first = self._seen[identity]
        differences = differences_between(row, first)
        # An e-invoice says nothing of payments, and a list of another day contradicts nothing either.
        is_news = kind_of(row) != ISSUE and (kind_of(first) == ISSUE or row.as_of != first.as_of)
        if (
            not (differences or is_news)
            and kind_of(row) != ISSUE
            and abs(row.amount - first.amount) > ROUNDING
        ):
            differences = difference(_("unpaid amount"), localised(row.amount), localised(first.amount))
        if differences:
            message = _(
                "%(number)s also stands in %(file)s, row %(row)s, with other content: %(differences)s."
            )
            values = {"number": row.number, "file": first.file, "row": first.row, "differences": differences}
            return Match(Outcome.CONFLICT, row, message=message % values, existing=describe(first))

        match = Match(Outcome.UNCHANGED, row)
        if is_news or row.amount < first.amount:
            match.identity, match.repeats = identity, True
            match.relists = is_news and kind_of(first) != ISSUE
            if self.voice.day(row) >= self.voice.day(first):
                self._seen[identity] = row._replace(number=first.number, hold=first.hold)
                if 0 <= row.amount < first.amount:
                    match.outcome, match.payment = Outcome.PAYMENT, first.amount - row.amount
        if row.hold and not first.hold and row.face > 0:
            self._seen[identity] = self._seen[identity]._replace(hold=row.hold)
            match.outcome, match.identity, match.hold, match.repeats = Outcome.HOLDS, identity, row.hold, True
        return match

    def _fault(self, record: InvoiceRecord) -> str:
        if self.importer not in ("", record.debtor, record.creditor):
            return _("Your company is neither the issuer nor the customer of this invoice.")
        if record.debtor == record.creditor:
            return _("The issuer and the customer are the same company.")
        face, owed = record.face, record.unpaid or 0
        if not -MAX_AMOUNT <= face <= MAX_AMOUNT:
            return _("The amount is over the limit of %(limit)s.") % {"limit": localised(MAX_AMOUNT)}
        if not (0 <= owed <= face or face <= owed <= 0):
            return _("The unpaid amount is not between zero and the invoice's value.")
        self._room -= abs(face)
        if self._room < 0 and self.importer:
            message = _("All that one company reports may total at most %(limit)s.")
            return message % {"limit": localised(MAX_COMPANY_TOTAL)}
        if self._room < 0:
            return _("One import may total at most %(limit)s.") % {"limit": localised(MAX_IMPORT_TOTAL)}
        faults = self._faults
        return faults.get(record.debtor) or faults.get(record.creditor, "") if faults else ""

    def _learn_companies(self, records: list[InvoiceRecord]) -> None:
        named = {record.debtor for record in records} | {record.creditor for record in records}
        fresh = named - self._looked_for
        self._looked_for |= fresh
        self.find_companies(fresh)
        self._known_before |= fresh & self.company_ids.keys()
        for tax_id in fresh:
            if tax_id in self.company_ids:
                continue
            if not is_valid_tax_id(tax_id):
                message = _("“%(tax_id)s” is not a valid tax id. Check its digits.")
                self._faults[tax_id] = message % {"tax_id": tax_id}
            elif not (self.importer or self.create_companies):
                message = _(
                    "No company with the tax id %(tax_id)s is registered. Register it first, or let the "
                    "import register unknown companies (--create-companies)."
                )
                self._faults[tax_id] = message % {"tax_id": tax_id}


def warnings_about(record: InvoiceRecord) -> list[str]:
    """What looks like a slip, but keeps no invoice out: not from a file, and not from any other door."""
    if record.due_date and record.due_date < record.issue_date:
        return [_("The due date is before the date of issue.")]
    return []


def _reported_by(company: Company) -> int:
    own = (model.objects.booked().of(company).filter(reported_by=company) for model in (Invoice, CreditNote))
    return sum(documents.aggregate(total=Sum("face", default=0))["total"] for documents in own)


def _note_hold(match: Match, record: InvoiceRecord, booked: Booked) -> None:
    if record.hold and booked.holdable:
        match.outcome, match.hold = Outcome.HOLDS, record.hold
        match.message = str(Hold(record.hold).label)

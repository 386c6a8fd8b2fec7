"""The open invoices that a list leaves out: paid if it is complete, and in doubt while nobody has said."""

from collections import Counter as Tally
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, Q

from companies.db.bulk import chunks, listed
from companies.models import Company
from invoices.agreement.facts import Said
from invoices.agreement.words import Speaker, add_words
from invoices.imports.rows import LIST, Match, Voice, kind_of
from invoices.imports.steps import Changed, ids_of, of_import
from invoices.models import CreditNote, Import, Invoice, OpenItemsList, Party, Word
from invoices.readers import InvoiceRecord

_SIDES = (Party.CREDITOR.value, Party.DEBTOR.value)


class Scope(NamedTuple):
    """The documents that one list could have held."""

    documents: Q
    as_of: date
    repeats: bool  # it lists some of them that were open before
    company: int | None = None  # none for a list of the ministry's that covers many companies
    side: str = Party.CREDITOR.value


class Omitted(NamedTuple):
    pk: int
    debtor: int
    creditor: int
    currency: str
    amount: int  # what was open
    as_of: date
    is_note: bool


@dataclass
class _Side:
    parties: set[str] = field(default_factory=set)  # the tax ids in this role
    as_of: date = date.min
    repeats: bool = False


class Coverage:
    """Learns, row by row, whose open items an import lists, as of which day, and which of them it names."""

    def __init__(self, batch: Import, voice: Voice) -> None:
        self._batch, self._voice = batch, voice
        self._owner: str = batch.options.get("company", "")
        self._sides = {side: _Side() for side in _SIDES}
        self._repeated_imports: set[int | None] = set()
        # By id, which is negated for a credit note: the day of its last list.
        self._named: dict[int, date] = {}

    def add(self, matches: Iterable[Match]) -> None:
        named, listed_rows, complete = self._named, [], self._batch.complete
        for match in matches:
            record, booked = match.row, match.booked
            if not (match.identity and isinstance(record, InvoiceRecord)):
                continue
            is_listed = record.unpaid is not None and kind_of(record) == LIST
            if pk := booked.pk if booked else match.inserted:
                key = pk if (booked or record).face > 0 else -pk
                day = record.as_of if is_listed and record.as_of else date.max
                if day >= named.get(key, day):
                    named[key] = day
            # An export of ours may have been filtered.
            if (is_listed and not record.exported) or (complete and record.row is not None):
                listed_rows.append((match, record))
        for name in _SIDES:
            self._note_side(name, listed_rows)
        self._repeated_imports |= {
            match.booked.source for match, _record in listed_rows if match.booked and match.booked.amount > 0
        }

    def scopes(self) -> list[Scope]:
        used = {name: side for name, side in self._sides.items() if side.parties}
        if not self._owner and used:
            # The ministry did not say whose list it is. If one company is in every row, it is that one's.
            single = next((name for name, side in used.items() if len(side.parties) == 1), None)
            if single is None:
                return [self._scope_of_many(used[Party.CREDITOR])]
            used = {single: used[single]}
        ids = dict(
            Company.objects.filter(tax_id__in=[min(s.parties) for s in used.values()]).values_list(
                "tax_id", "pk"
            )
        )
        return [
            Scope(Q(**{name: company}), side.as_of, side.repeats, company, name)
            for name, side in used.items()
            if (company := ids.get(min(side.parties)))
        ]

    def omitted(self, scopes: list[Scope], among: Changed | None = None) -> list[Omitted]:
        return [each for scope in scopes for each in _open_documents(self._batch, scope, self._named, among)]

    def _note_side(self, name: str, rows: list[tuple[Match, InvoiceRecord]]) -> None:
        side, party, today = self._sides[name], attrgetter(name), self._voice.today
        if self._owner:
            rows = [row for row in rows if party(row[1]) == self._owner]
        side.parties |= {party(record) for _match, record in rows}
        side.as_of = max([side.as_of, *(min(day or today, today) for day in {row[1].as_of for row in rows})])
        own_figure = attrgetter(f"{name}_balance" if self._voice.importer else "amount")
        side.repeats = side.repeats or any(
            # In one upload, a list of a later day may also repeat one of an earlier day.
            own_figure(match.booked)
            if match.booked and match.booked.source != self._batch.pk
            else match.relists
            for match, _record in rows
        )

    def _scope_of_many(self, creditors: _Side) -> Scope:
        """The ministry's list follows on from those of its imports that it repeats."""
        followed = Import.objects.filter(
            pk__in=[pk for pk in self._repeated_imports if pk and pk != self._batch.pk], company=None
        )
        return Scope(Q(source__in=followed), creditors.as_of, creditors.repeats)


def totals(omitted: Iterable[Omitted]) -> dict[str, Any]:
    """For `Import.doubts`."""
    invoices = [each for each in omitted if not each.is_note]
    by_currency: Tally[str] = Tally()
    for invoice in invoices:
        by_currency[invoice.currency] += invoice.amount
    return {"invoices": len(invoices), "totals": dict(sorted(by_currency.items()))} if invoices else {}


def record_omissions(speaker: Speaker, omitted: list[Omitted], *, vouches: bool) -> None:
    said = [
        (each, Said(speaker.party(each.debtor), Word.Kind.MISSING, each.as_of, vouches=vouches))
        for each in omitted
    ]
    add_words(speaker, ((each.pk, word) for each, word in said if not each.is_note))
    add_words(speaker, ((each.pk, word) for each, word in said if each.is_note), "credit_note")


def omitted_after_all(batch: Import) -> list[Omitted]:
    """For a saved list that is now said to be complete: what it left out beyond what was put in doubt."""
    spoken_of = batch.words.values_list("invoice", "credit_note")
    found, named = [], {invoice or -note: date.max for invoice, note in spoken_of}
    for listing in batch.lists.all():
        scope = Scope(
            Q(**{listing.side: listing.company_id}), listing.as_of, True, listing.company_id, listing.side
        )
        found += _open_documents(batch, scope, named)
    return found


def later_unanswered_lists(batch: Import) -> list[OpenItemsList]:
    """Lists of a later day that were uploaded before this one, and that repeat some of its invoices.

    Had they come after it, they would have put in doubt what they leave out.
    """
    same_items = batch.lists.filter(company=OuterRef("company"), side=OuterRef("side"))
    later = OpenItemsList.objects.filter(
        Exists(same_items.filter(as_of__lt=OuterRef("as_of"))),
        company__in=batch.lists.values("company"),
        source__state=Import.State.DONE,
        source__complete=None,
    )
    in_batch = of_import(Word.objects.filter(invoice=OuterRef("invoice")), batch.pk)
    return [each for each in later if each.source.words.filter(Exists(in_batch)).exists()]


def _open_documents(
    batch: Import, scope: Scope, named: Mapping[int, date], among: Changed | None = None
) -> list[Omitted]:
    """Those in the scope that the import does not name as of its day. See `Coverage._named`."""
    if batch.complete is False or not (batch.complete or scope.repeats):
        return []
    within = Q(scope.documents, issue_date__lte=scope.as_of, withdrawn=False)
    # Its own documents are still hidden, and a later list in the same upload may leave them out.
    within &= ~Q(source__in=Import.objects.unfinished().exclude(pk=batch.pk))
    has_own_figure = Q(**{f"{scope.side}_balance__gt": 0})
    if batch.complete:
        is_open = has_own_figure | Q(open_amount__gt=0)
    else:
        is_open = has_own_figure if batch.company_id else Q(open_amount__gt=0)
    invoices = Invoice.objects.filter(within, is_open)
    notes = CreditNote.objects.filter(within, Q(unassigned__gt=0) | Q(**{f"{scope.side}_excess__gt": 0}))
    omitted = []
    for documents, amount in ((invoices, "open_amount"), (notes, "unassigned")):
        sign = -1 if documents is notes else 1
        if among is None:
            found = ids_of(documents)
        else:
            some = chunks(among.notes if documents is notes else among.invoices)
            found = [pk for chunk in some for pk in ids_of(documents.filter(pk__in=listed(chunk)))]
        ids = [pk for pk in found if named.get(sign * pk, date.min) < scope.as_of]
        columns = ("pk", "debtor", "creditor", "currency", amount)
        for chunk in chunks(sorted(ids)):
            rows = documents.model.objects.filter(pk__in=listed(chunk)).order_by("pk")
            omitted += [
                Omitted(pk, debtor, creditor, currency, left, scope.as_of, is_note=documents is notes)
                for pk, debtor, creditor, currency, left in rows.values_list(*columns)
            ]
    return omitted

"""The work that an import leaves behind at the moment when its words begin, or cease, to count.

That moment is one short transaction. It stores this work as steps, and `catching_up` then takes them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from django.db.models import BigIntegerField, Max, Min, QuerySet
from django.db.models.functions import Coalesce

from companies.db.bulk import chunks, insert_rows, listed, raw_rows
from companies.db.locking import needs_lock
from companies.models import Company, Counter
from companies.permissions import Actor, user_id
from invoices.models import CreditNote, Import, ImportStep, Invoice, Pair, Word

STEP_SIZE = 1000  # invoices, which take about a fifth of a second
_INVOICES_PER_PAIR = 20  # what the credit notes of a pair are reckoned to cost


@dataclass
class Work:
    """Each part can be done twice without harm."""

    invoices: Sequence[int] = ()  # on which it has words, and whose amounts or flags may change
    new_invoices: Sequence[int] = ()  # a run of ids that includes those that it added
    new_notes: Sequence[int] = ()
    pairs: Sequence[Pair] = ()  # that have credit notes
    names: Sequence[tuple[int, str]] = ()  # by company id, to replace what a partner had typed
    companies: Sequence[int] = ()  # unclaimed ones that the ministry vouches for
    to_confirm: Sequence[tuple[int, int]] = ()  # by company id, how many new invoices await it
    to_tell: Sequence[tuple[int, int]] = ()  # by company id, how many new credit notes it has got

    @property
    def size(self) -> int:
        return sum(len(items) * _weight(name) for name, items in vars(self).items())

    def in_steps(self) -> Iterator["Work"]:
        if self.size <= STEP_SIZE:
            yield from [self] if self.size else []
            return
        for name, items in vars(self).items():
            size = max(STEP_SIZE // _weight(name), 1)
            yield from (Work(**{name: items[at : at + size]}) for at in range(0, len(items), size))

    def as_json(self) -> dict[str, Any]:
        return {
            name: {"start": items.start, "stop": items.stop} if isinstance(items, range) else items
            for name, items in vars(self).items()
            if items
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(**{each.name: _restored(stored.get(each.name, [])) for each in fields(cls)})


@dataclass(frozen=True)
class Changed:
    """The ids of the documents that others have changed while an import worked without the lock."""

    invoices: list[int]
    notes: list[int]

    @classmethod
    def since(cls, revision: int, batch: Import) -> Self:
        if revision == last_revision():
            return cls(invoices=[], notes=[])
        invoices, notes = (
            model.objects.of(batch.company).filter(revision__gt=revision).exclude(source=batch)
            for model in (Invoice, CreditNote)
        )
        return cls(invoices=ids_of(invoices), notes=ids_of(notes))


@needs_lock
def leave_steps(actor: Actor, batch: Import, cause: str, work: Work) -> None:
    rows = ([step.as_json()] for step in work.in_steps())
    insert_rows(ImportStep, ["work"], rows, batch=batch.pk, cause=cause, actor=user_id(actor))


def last_revision() -> int:
    return Counter.objects.filter(name="revision").values_list("last", flat=True).first() or 0


def last_word_id() -> int:
    return Word.objects.aggregate(last=Max("pk"))["last"] or 0


def ids_of(rows: QuerySet[Any]) -> list[int]:
    return [pk for (pk,) in raw_rows(rows.values_list("pk"))]


def id_range(rows: QuerySet[Any]) -> range:
    # Asked together, the two would have SQLite read every row.
    first, last = (rows.aggregate(pk_=end("pk"))["pk_"] for end in (Min, Max))
    return range(first, last + 1) if first else range(0)


def of_import(rows: QuerySet[Any], import_id: int | None) -> QuerySet[Any]:
    """For rows that are also narrowed to some invoices.

    With a plain filter, the database might read all of the import's rows, by the index on `source`.
    """
    return rows.alias(import_id=Coalesce("source", 0, output_field=BigIntegerField())).filter(
        import_id=import_id or 0
    )


def pairs_with_notes(company: Company | None, **which: Any) -> set[Pair]:
    notes = CreditNote.objects.of(company).filter(withdrawn=False, **which)
    return set(notes.values_list("debtor", "creditor", "currency").distinct())


def credited_pairs(invoice_ids: Iterable[int]) -> set[Pair]:
    """The pairs of these invoices that have credit notes."""
    found: set[Pair] = set()
    for chunk in chunks(invoice_ids):
        pairs = set(
            Invoice.objects.filter(pk__in=listed(chunk)).values_list("debtor", "creditor", "currency")
        )
        found |= pairs & pairs_with_notes(None, debtor__in={pair[0] for pair in pairs})
    return found


def _weight(name: str) -> int:
    return _INVOICES_PER_PAIR if name == "pairs" else 1


def _restored(stored: Any) -> Any:
    if isinstance(stored, dict):
        return range(stored["start"], stored["stop"])
    return [tuple(item) if isinstance(item, list) else item for item in stored]

"""Noting what companies must be told. This only writes rows, so no mail failure can touch the books."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from django.db.models import Count, Min, QuerySet

from clearing.models import Leg, Notice
from companies.db.bulk import chunks, insert_rows, listed, raw_rows


class Told(NamedTuple):
    company: int
    circuits: int  # how many
    circuit: int | None  # which, if it is only one


def tell_members(kind: str, circuit_ids: Iterable[int]) -> None:
    for chunk in chunks(circuit_ids):
        tell(kind, raw_rows(Leg.objects.filter(circuit__in=listed(chunk)).values_list("debtor", "circuit")))


def tell(kind: str, members: Iterable[tuple[int, int]]) -> None:
    """One notice per company, from (company id, circuit id) pairs."""
    circuits = defaultdict(list)
    for company, circuit in members:
        circuits[company].append(circuit)
    tell_each(kind, (Told(pk, len(ids), ids[0] if len(ids) == 1 else None) for pk, ids in circuits.items()))


def members_on(legs: QuerySet[Leg]) -> list[Told]:
    counts = raw_rows(legs.values_list("debtor").annotate(Count("pk"), Min("circuit")))
    return [Told(company, count, first if count == 1 else None) for company, count, first in counts]


def tell_each(kind: str, members: Iterable[Told]) -> None:
    insert_rows(Notice, ["company", "count", "circuit"], members, kind=kind)


def tell_companies(kind: str, counts: Mapping[int, int], round_id: int | None = None) -> None:
    insert_rows(Notice, ["company", "count"], counts.items(), kind=kind, round=round_id)

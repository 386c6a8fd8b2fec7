"""Storing draft circuits, and proposing them: each leg then reserves its amount on named invoices."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from django.db.models import Max
from django.utils import timezone

from clearing.circuits import consents, terms
from clearing.debts import FreeDebts
from clearing.messaging import notices
from clearing.models import Circuit, Leg, Notice, Offer, Reservation
from clearing.rounds.deadlines import on_working_day
from companies.db.bulk import chunks, insert_rows, listed, raw_rows, set_rows
from companies.db.locking import needs_lock
from companies.models import Counter
from invoices import ledger
from invoices.models import Pair


@needs_lock
def store_drafts(rings: Sequence[tuple[Sequence[int], int]], currency: str, **origin: Any) -> list[int]:
    """Store (company ids, amount) rings as draft circuits."""
    last = Circuit.objects.aggregate(last=Max("pk"))["last"] or 0
    sizes = ((amount, len(ring)) for ring, amount in rings)
    insert_rows(Circuit, ["amount", "length"], sizes, currency=currency, **origin)
    ids = list(Circuit.objects.filter(pk__gt=last).order_by("pk").values_list("pk", flat=True))
    legs = (
        (pk, position, debtor, ring[(position + 1) % len(ring)], ring[position - 1])
        for pk, (ring, _amount) in zip(ids, rings, strict=True)
        for position, debtor in enumerate(ring)
    )
    insert_rows(Leg, ["circuit", "position", "debtor", "creditor", "owed_by"], legs)
    return ids


@needs_lock
def propose(circuit_ids: Sequence[int], deadline: datetime, due_by: date | None = None) -> list[int]:
    """Put the drafts that still fit to their members, and drop the rest."""
    legs = Leg.objects.filter(circuit__in=listed(circuit_ids))
    rows = raw_rows(legs.values_list("circuit", "circuit__round", "debtor", "creditor"))
    debts = FreeDebts(((debtor, creditor) for _circuit, _round, debtor, creditor in rows), due_by)
    proposed = reserve_drafts(circuit_ids, deadline, debts)
    fitting = set(proposed)
    members = [
        (circuit, round_id, debtor) for circuit, round_id, debtor, _creditor in rows if circuit in fitting
    ]
    _open_offers((round_id, company) for _circuit, round_id, company in members if round_id)
    notices.tell(Notice.Kind.PROPOSED, ((company, circuit) for circuit, _round, company in members))
    consents.apply_to(proposed)
    return proposed


@needs_lock
def reserve_drafts(circuit_ids: Sequence[int], deadline: datetime, debts: FreeDebts) -> list[int]:
    """Reserve invoices for the drafts that fit these debts, which fixes their terms. Returns their ids."""
    ids, legs = listed(circuit_ids), defaultdict(list)
    stored = Leg.objects.filter(circuit__in=ids).order_by("circuit", "position")
    for circuit_id, leg, debtor, creditor in raw_rows(
        stored.values_list("circuit", "pk", "debtor", "creditor")
    ):
        legs[circuit_id].append((leg, debtor, creditor))

    proposed, unfit, reservations = [], [], []
    digests: list[tuple[str, int]] = []
    for circuit in Circuit.objects.filter(pk__in=ids).order_by("pk"):
        if circuit.state != Circuit.State.DRAFT:
            continue
        pairs: list[Pair] = [
            (debtor, creditor, circuit.currency) for _leg, debtor, creditor in legs[circuit.pk]
        ]
        lines = debts.take_around(pairs, circuit.amount)
        if lines is None:
            unfit.append(circuit.pk)
            continue
        proposed.append(circuit.pk)
        leg_ids = [leg for leg, _debtor, _creditor in legs[circuit.pk]]
        digests += zip(terms.ring_digests(circuit, lines), leg_ids, strict=True)
        for leg, own in zip(leg_ids, lines, strict=True):
            reservations += [(leg, invoice, amount) for invoice, amount in own]

    drop_circuits(unfit, Circuit.Cause.NO_FIT)
    insert_rows(Reservation, ["leg", "invoice", "amount"], reservations)
    ledger.reserve((invoice, amount) for _leg, invoice, amount in reservations)
    set_rows(Leg, ["terms_digest"], digests)
    Circuit.objects.filter(pk__in=listed(proposed)).update(
        state=Circuit.State.PROPOSED,
        proposed_at=timezone.now(),
        deadline=deadline,
        revision=Counter.next_revision(),
    )
    return proposed


def deadline_after(days: int) -> datetime:
    """The end of that day, so that "by the 5th" means what people take it to, or of the next working day."""
    last_day = timezone.localdate() + timedelta(days)
    return on_working_day(timezone.make_aware(datetime.combine(last_day, time(23, 59, 59))))


@needs_lock
def drop_circuits(circuit_ids: Iterable[int], cause: str) -> None:
    for chunk in chunks(circuit_ids):
        Circuit.objects.filter(pk__in=listed(chunk)).update(state=Circuit.State.DROPPED, cause=cause)


def _open_offers(members: Iterable[tuple[int, int]]) -> None:
    """From (round id, company id). A member's first circuit in a round opens its offer."""
    by_round = defaultdict(set)
    for round_id, company in members:
        by_round[round_id].add(company)
    for round_id, companies in by_round.items():
        offers = Offer.objects.filter(round=round_id).values_list("company", flat=True)
        known = {pk for chunk in chunks(companies) for pk in offers.filter(company__in=listed(chunk))}
        insert_rows(Offer, ["company"], zip(sorted(companies - known)), round=round_id)

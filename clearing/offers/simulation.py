"""Random answers in every company's name, for demonstrations and benchmarks."""

import random
from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from datetime import timedelta
from typing import NamedTuple

from django.conf import settings
from django.db.models import Count, F, Sum
from django.utils import timezone
from django.utils.translation import gettext as _

from clearing import jobs
from clearing.circuits.answer_rows import MEMBER_LEG_COLUMNS, Grounds, MemberLeg
from clearing.circuits.approvals import record_on_grounds
from clearing.circuits.ending import expire_overdue
from clearing.circuits.settlement import countersign
from clearing.models import Approval, Circuit, Leg, Replacements, Round
from clearing.offers.answers import Reply, record_replies
from clearing.offers.content import LeftOut, OfferContent, load_offers
from companies import audit
from companies.db.bulk import chunks, listed, raw_rows
from companies.db.locking import changing_books
from companies.db.memory import ENOUGH_FOR_THE_INVOICES, mapping_little
from companies.db.pacing import in_paced_turns
from companies.errors import NotAllowedError
from companies.models import Company, Counter
from companies.permissions import SYSTEM

_MOST_CIRCUITS_AT_ONCE = 3000
_OFFERS_PER_TRANSACTION = 200
_YES = Grounds(actor=SYSTEM, channel=Approval.Channel.SIMULATED)
_NO = _YES._replace(reason=Approval.Reason.CIRCUIT)


class Outcome(NamedTuple):
    settled: int
    refused: int
    cleared: dict[str, int]  # by currency


@mapping_little(ENOUGH_FOR_THE_INVOICES)
def simulate_answers(
    acceptance: float,
    seed: int | None = None,
    *,
    silent: Collection[str] = (),
    replacements: str = Replacements.NONE,
    deadline: bool = False,
) -> Outcome:
    """Each pending member accepts with this probability; what all have accepted is countersigned.

    The companies with the `silent` tax ids give no answer. The others choose these `replacements`. With
    `deadline`, the published rounds' time then runs out, and they are seen through to their close.
    """
    _require_demo()
    chance = random.Random(seed)
    ids = set(Circuit.objects.filter(state__in=Circuit.OPEN).values_list("pk", flat=True))
    rounds = list(Round.objects.filter(state=Round.State.PUBLISHED).order_by("pk"))
    silent_ids = {c.pk for c in Company.objects.in_bulk(silent, field_name="tax_id").values()}
    refusals: dict[int, set[int]] = defaultdict(set)  # circuit ids, by company
    for batch in chunks(sorted(ids), _MOST_CIRCUITS_AT_ONCE) if acceptance < 1 else ():
        for leg in _pending(batch):
            if chance.random() >= acceptance:
                refusals[leg.company].add(leg.circuit)

    def reply(offer: OfferContent) -> Reply:
        refused = refusals[offer.company].intersection(circuit.circuit for circuit in offer.circuits)
        return Reply(
            content=offer,
            accepts=True,
            replacements=replacements,
            left_out=LeftOut(circuits=frozenset(refused)),
        )

    for round_ in rounds if replacements != Replacements.NONE else ():
        unanswered = set(round_.offers.filter(answer=None).values_list("company", flat=True))
        simulate_replies(round_, unanswered - silent_ids, reply)
    _answer_circuits(sorted(ids), refusals, silent_ids)
    for round_ in rounds if deadline else ():
        pass_deadline(round_)
        ids.update(round_.circuits.filter(in_closing_pass=True).values_list("pk", flat=True))
    countersign(SYSTEM, ids)
    for round_ in rounds if deadline else ():
        jobs.see_through(round_.pk, "closing_statements")
    return _outcome(ids)


def simulate_replies(
    round_: Round, company_ids: Iterable[int], reply: Callable[[OfferContent], Reply]
) -> None:
    """Answer these companies' offers, each with what `reply` makes of it."""
    _require_demo()
    for batch in in_paced_turns(sorted(company_ids), _OFFERS_PER_TRANSACTION):
        with changing_books():
            round_.refresh_from_db()
            if round_.takes_answers:
                replies = [reply(offer) for offer in load_offers(round_.pk, batch).values()]
                record_replies(SYSTEM, round_, replies, Approval.Channel.SIMULATED)


def pass_deadline(round_: Round) -> None:
    """Bring a round's deadline forward to now, and return when its closing pass is over."""
    skip_to_deadline(round_)
    expire_overdue()
    jobs.see_through(round_.pk, "closing_pass")


def skip_to_deadline(round_: Round) -> None:
    _require_demo()
    with changing_books():
        just_now = timezone.now() - timedelta(seconds=1)
        if Round.objects.filter(pk=round_.pk, state=Round.State.PUBLISHED, deadline__gt=just_now).update(
            deadline=just_now
        ):
            round_.circuits.filter(state__in=Circuit.OPEN).update(
                deadline=just_now, revision=Counter.next_revision()
            )
            audit.record(SYSTEM, "round.deadline_skipped", round_)


def _answer_circuits(circuit_ids: list[int], refusals: dict[int, set[int]], silent_ids: set[int]) -> None:
    for batch in in_paced_turns(circuit_ids, _MOST_CIRCUITS_AT_ONCE):
        with changing_books():
            yes: list[MemberLeg] = []
            no: list[MemberLeg] = []
            for leg in _pending(batch):
                if leg.company not in silent_ids:
                    (no if leg.circuit in refusals[leg.company] else yes).append(leg)
            record_on_grounds(accepted={_YES: yes}, refused={_NO: no})


def _pending(circuit_ids: list[int]) -> list[MemberLeg]:
    """Given the state in the same query, SQLite would go through all circuits that have it."""
    now = timezone.now()
    circuits = Circuit.objects.filter(pk__in=listed(circuit_ids)).values_list("pk", "state", "deadline")
    open_ids = [
        pk
        for pk, state, deadline in circuits
        if state == Circuit.State.PROPOSED and deadline and deadline >= now
    ]
    legs = Leg.objects.filter(circuit__in=listed(open_ids), answer=Leg.Answer.PENDING)
    return list(map(MemberLeg._make, sorted(raw_rows(legs.values_list(*MEMBER_LEG_COLUMNS)))))


def _outcome(circuit_ids: Iterable[int]) -> Outcome:
    """Counted from the rows, since a worker may have countersigned some of them first."""
    counts: Tally[str] = Tally()
    cleared: Tally[str] = Tally()
    for chunk in chunks(circuit_ids):
        groups = Circuit.objects.filter(pk__in=listed(chunk)).values_list("currency", "state")
        for currency, state, count, total in groups.annotate(
            Count("pk"), total=Sum(F("amount") * F("length"))
        ):
            counts[state] += count
            if state == Circuit.State.SETTLED:
                cleared[currency] += total
    return Outcome(
        settled=counts[Circuit.State.SETTLED], refused=counts[Circuit.State.REFUSED], cleared=dict(cleared)
    )


def _require_demo() -> None:
    if not settings.CLEARING_DEMO:
        raise NotAllowedError(_("Answers can be simulated only in the demo, or with CLEARING_DEMO=1."))

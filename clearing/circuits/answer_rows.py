"""Writing members' answers: the approval, the leg's answer, the circuit's count and the audit entry."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Count, F

from clearing.models import Approval, Circuit, Leg, Offer
from companies import audit
from companies.db.bulk import add_to_rows, chunks, insert_rows, listed, raw_rows
from companies.db.locking import needs_lock
from companies.models import Counter
from companies.permissions import Actor, user_id


class MemberLeg(NamedTuple):
    """The leg on which a member owes, which also holds its answer. Read it with MEMBER_LEG_COLUMNS."""

    leg: int
    circuit: int
    company: int
    terms_digest: str

    @classmethod
    def from_row(cls, row: Any) -> "MemberLeg":
        """From `values_list(..., named=True)` of legs, with at least MEMBER_LEG_COLUMNS."""
        return cls(leg=row.pk, circuit=row.circuit, company=row.debtor, terms_digest=row.terms_digest)


MEMBER_LEG_COLUMNS = ("pk", "circuit", "debtor", "terms_digest")  # of Leg


class Grounds(NamedTuple):
    """Who gave an answer and how, and the consent or the answer to an offer that it comes from."""

    actor: Actor
    channel: str
    consent: int | None = None
    offer_answer: int | None = None
    signed_answer: int | None = None
    reason: str = ""
    note: str = ""


Answers = Mapping[Grounds, Sequence[MemberLeg]]


@needs_lock
def write_answers(decision: str, answers: Answers, at: datetime) -> None:
    """For legs of open circuits. The same few statements serve one member or thousands."""
    legs = [leg for own in answers.values() for leg in own]
    if not legs:
        return
    rows: list[tuple[Any, ...]] = []
    entries: list[audit.Entry] = []
    for grounds, own in answers.items():
        values = grounds._replace(actor=user_id(grounds.actor))  # type: ignore[arg-type]
        in_advance = grounds.channel in Approval.IN_ADVANCE
        data = {name: value for name, value in grounds._asdict().items() if value and name != "actor"}
        for leg in own:
            rows.append((leg.leg, leg.terms_digest, in_advance, *values))
            entries.append(
                audit.Entry(actor=grounds.actor, subject=leg.circuit, company=leg.company, data=data)
            )
    insert_rows(
        Approval, ["leg", "terms_digest", "totals_checked", *Grounds._fields], rows, decision=decision, at=at
    )
    audit.record_each(f"answer.{decision}", Circuit, entries)
    _set_answers(legs, decision)
    # An answer to a whole offer has been noted already.
    by_hand = (
        own
        for grounds, own in answers.items()
        if grounds.channel not in Approval.IN_ADVANCE and grounds.offer_answer is None
    )
    _note_answered([leg.leg for own in by_hand for leg in own], at)


def _set_answers(legs: Sequence[MemberLeg], decision: str) -> None:
    """Keeps each circuit's count of acceptances in step."""
    accepts = decision == Approval.Decision.ACCEPTED
    answer = Leg.Answer.PENDING if decision == Approval.Decision.WITHDRAWN else decision
    revision = Counter.next_revision()
    for chunk in chunks(legs):
        stored = Leg.objects.filter(pk__in=listed([leg.leg for leg in chunk]))
        changing = stored.filter(answer=Leg.Answer.PENDING if accepts else Leg.Answer.ACCEPTED)
        counts = changing.values_list("circuit").annotate(Count("pk"))
        changes = [(count if accepts else -count, circuit) for circuit, count in raw_rows(counts)]
        add_to_rows(Circuit, ["accepted_count"], changes, revision=revision)
        stored.update(answer=answer)
        if accepts:
            touched = Circuit.objects.filter(pk__in=listed([circuit for _count, circuit in changes]))
            touched.filter(accepted_count=F("length")).update(state=Circuit.State.ACCEPTED)


def _note_answered(leg_ids: Collection[int], at: datetime) -> None:
    for chunk in chunks(leg_ids):
        members = Leg.objects.filter(pk__in=listed(chunk)).values_list("circuit__round", "debtor").distinct()
        for round_id in {round_id for round_id, _company in members if round_id}:
            companies = [company for own_round, company in members if own_round == round_id]
            Offer.objects.filter(round=round_id, company__in=listed(companies)).update(answered_at=at)

"""Whose turn it is. Within a lane, an owner runs one job at a time and then goes to the back of the queue.

However much one company sends, it therefore occupies one worker, and the lane's others stay free.
"""

from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from clearing.jobs.kinds import KINDS, LANES, ROUNDS_LANE, lane_of
from clearing.models import Job
from companies.models import User
from companies.permissions import Actor


class Turn(NamedTuple):
    """Sorts in the order in which jobs are started."""

    can_wait: bool
    since: datetime
    job_id: int


def owner_of(actor: Actor, kind: str, subject_id: int) -> str:
    """A company, or else the member who asked. The ministry's work is shared out by kind."""
    described = KINDS[kind]
    if described.lane == ROUNDS_LANE:
        return ""  # Each machine has one such worker, and all of them may compute at once.
    if described.company and (company := described.company(subject_id)):
        return f"company {company}"
    if isinstance(actor, User) and not actor.is_staff:
        return f"user {actor.pk}"
    return kind


def next_turns() -> dict[str, list[Turn]]:
    """By lane and in order, the jobs that a free worker may start now.

    Only each owner's first job is among them, so two workers that look at once compete for the same row.
    """
    live = Job.objects.filter(state__in=Job.LIVE).order_by("not_before", "pk")
    rows = live.values_list("pk", "kind", "is_large", "owner", "state", "not_before", named=True)
    served = {(lane_of(row.kind, row.is_large), row.owner) for row in rows if row.state == Job.State.RUNNING}
    now = timezone.now()
    turns: dict[str, list[Turn]] = {lane: [] for lane in LANES}
    for row in rows:
        lane = lane_of(row.kind, row.is_large)
        if (
            row.state == Job.State.RUNNING
            or row.not_before > now
            or (row.owner and (lane, row.owner) in served)
        ):
            continue
        served.add((lane, row.owner))
        urgent = row.kind in KINDS and KINDS[row.kind].urgent
        turns[lane].append(Turn(can_wait=not urgent, since=row.not_before, job_id=row.pk))
    return {lane: sorted(waiting) for lane, waiting in turns.items()}


def end_turn(job: Job) -> None:
    """Put the owner's other jobs in this lane behind all that wait. The sweep delivers the first."""
    now = timezone.now()
    same_owner = Job.objects.filter(state=Job.State.QUEUED, owner=job.owner, is_large=job.is_large)
    lane = lane_of(job.kind, job.is_large)
    kinds = [kind for kind in KINDS if lane_of(kind, job.is_large) == lane]
    waiting = same_owner.filter(kind__in=kinds, not_before__lt=now)
    if job.owner and waiting.exists():
        waiting.update(not_before=now, delivered_at=None)

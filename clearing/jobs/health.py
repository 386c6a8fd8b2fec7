"""Whether the workers run. A cluster can look alive and run nothing, so only a finished task counts."""

import os
import socket
from datetime import datetime, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db.models import Count, Max, Q
from django.utils import timezone

from clearing.jobs.kinds import LANES, MAIN_LANE
from clearing.jobs.turns import next_turns
from clearing.models import Heartbeat

# In the other lanes a job may well wait behind long ones.
_LONG_WORK_FACTOR = 60


class LaneHealth(NamedTuple):
    lane: str
    clusters: int  # how many are alive
    last_seen: datetime | None


def cluster_name(process_group: int) -> str:
    return f"{socket.gethostname()}:{process_group}"


def beat(lane: str, process_group: int | None = None) -> None:
    """The task that `clearing serve` sends to each of its clusters."""
    Heartbeat.objects.update_or_create(
        cluster=cluster_name(process_group or os.getpgrp()),
        defaults={"lane": lane, "seen_at": timezone.now()},
    )


def lane_health() -> list[LaneHealth]:
    recent = Q(seen_at__gt=timezone.now() - timedelta(seconds=settings.CLEARING_STALL_SECONDS))
    rows = Heartbeat.objects.values_list("lane").annotate(
        alive=Count("pk", filter=recent), last=Max("seen_at")
    )
    found = {lane: LaneHealth(lane=lane, clusters=alive, last_seen=last) for lane, alive, last in rows}
    return [found.get(lane, LaneHealth(lane=lane, clusters=0, last_seen=None)) for lane in LANES]


def queue_ages() -> dict[str, float]:
    """By lane, the longest wait for a free worker, in seconds. Waiting for one's own job does not count."""
    now = timezone.now()
    return {
        lane: max(((now - turn.since).total_seconds() for turn in turns), default=0)
        for lane, turns in next_turns().items()
    }


def overdue_lanes() -> list[str]:
    limit = settings.CLEARING_QUEUE_SECONDS
    ages = queue_ages().items()
    return [lane for lane, age in ages if age > (limit if lane == MAIN_LANE else limit * _LONG_WORK_FACTOR)]

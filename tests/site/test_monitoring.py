from datetime import timedelta

import time_machine
from django.utils import timezone

from clearing import jobs
from clearing.jobs import health
from clearing.jobs.kinds import LANES
from companies.permissions import SYSTEM


def test_an_old_queue_is_unhealthy_although_every_cluster_lives(db, client):
    jobs.enqueue(SYSTEM, "send_mail")
    jobs.enqueue(SYSTEM, "compare", 1)
    for minutes, old in [(0, []), (2, ["main"]), (61, ["main", "rounds"])]:
        with time_machine.travel(timezone.now() + timedelta(minutes=minutes)):
            for group, lane in enumerate(LANES, 1):
                health.beat(lane, group)
            answer = client.get("/healthz")
            assert (answer.status_code, answer.json()["old_queues"]) == (503 if old else 200, old)
            assert client.get("/healthz?only=web").status_code == 200

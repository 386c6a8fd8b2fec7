"""Runs the web server and a django-q cluster per lane, and restarts any that dies or stalls."""

import logging
import os
import signal
import socket
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta

from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection
from django.db.models import QuerySet
from django.utils import timezone
from django_q.tasks import async_task

from clearing import jobs
from clearing.jobs import health
from clearing.jobs.kinds import DOCUMENTS_LANE
from clearing.models import Heartbeat, Job
from clearing.site.lock_watch import watching_lock
from clearing.site.processes import ProcessGroup

logger = logging.getLogger(__name__)

_GRACE_SECONDS = 5
_RESTART_GAP_SECONDS = 3
_STARTUP_SECONDS, _LONGEST_STARTUP_SECONDS = 30, 600


class Service:
    def __init__(
        self, name: str, arguments: Sequence[str], pass_fds: Sequence[int] = (), **environment: str
    ) -> None:
        self.name = name
        self._launch = (
            [sys.executable, "-P", "-m", *arguments],
            environment | {"PYTHONUNBUFFERED": "1"},
            pass_fds,
        )
        self.start()

    def start(self) -> None:
        self.group = ProcessGroup(*self._launch)
        self.started = time.monotonic()

    def restart(self, why: str) -> None:
        logger.warning("Restarting %s, which %s", self.name, why)
        self.group.kill()
        self.start()

    def revive(self) -> None:
        if not self.group.is_alive and time.monotonic() - self.started > _RESTART_GAP_SECONDS:
            self.restart("has died")


class Cluster(Service):
    def __init__(self, lane: str) -> None:
        self.lane = lane
        self._startup_seconds = _STARTUP_SECONDS
        # Only the engine runs at low priority. A whole worker that did would hold the lock for longer.
        environment = {"Q_CLUSTER_NAME": lane, "NETTING_NICE": os.environ.get("NETTING_NICE", "19")}
        super().__init__(f"the {lane} cluster", ["django", "qcluster", "--skip-checks"], (), **environment)

    def start(self) -> None:
        super().start()
        self._trusted_until = self.started + self._startup_seconds + settings.CLEARING_STALL_SECONDS
        self._asked = 0.0
        if self.lane == DOCUMENTS_LANE:
            self.group.yield_processor()

    def restart(self, why: str) -> None:
        dead = self.heartbeat()
        super().restart(why)
        with suppress(DatabaseError, InterfaceError):
            dead.delete()
            jobs.redeliver_waiting()

    def heartbeat(self) -> QuerySet[Heartbeat]:
        return Heartbeat.objects.filter(cluster=health.cluster_name(self.group.id))

    def give_time(self) -> None:
        """Postpone the restart: while the database or the broker is down, a healthy cluster is silent too."""
        self._trusted_until = max(self._trusted_until, time.monotonic() + settings.CLEARING_STALL_SECONDS)

    def watch(self) -> None:
        stall, now = settings.CLEARING_STALL_SECONDS, time.monotonic()
        if self.heartbeat().filter(seen_at__gt=timezone.now() - timedelta(seconds=stall / 4)).exists():
            self._trusted_until, self._startup_seconds = now + stall * 3 / 4, _STARTUP_SECONDS
        elif self._is_working():
            health.beat(self.lane, self.group.id)
        elif now > self._trusted_until:
            # On an overloaded machine it may only have been slow to start.
            self._startup_seconds = min(2 * self._startup_seconds, _LONGEST_STARTUP_SECONDS)
            self.restart("runs no tasks")
        elif now - self._asked > 1:
            # Asked again and again, because another machine's cluster may take the task.
            self._asked = now
            async_task("clearing.jobs.health.beat", self.lane, cluster=self.lane, ack_failure=True)

    def _is_working(self) -> bool:
        leased = Job.objects.filter(state=Job.State.RUNNING, lease_until__gt=timezone.now())
        workers = (worker.rpartition(":") for worker in leased.values_list("worker", flat=True))
        return any(host == socket.gethostname() and self.group.holds(int(pid)) for host, _, pid in workers)


def web_server(listener: socket.socket, workers: int) -> Service:
    """The socket stays ours, so that requests wait instead of failing while the server restarts."""
    arguments = [
        *("gunicorn", "clearing.site.wsgi"),
        *("--config", "python:clearing.site.gunicorn_settings"),
        *("--bind", f"fd://{listener.fileno()}"),
        *("--workers", str(workers)),
    ]
    return Service("the web server", arguments, [listener.fileno()])


def supervise(listener: socket.socket | None, web_workers: int, lanes: Sequence[str]) -> None:
    """Return after SIGINT, SIGTERM or SIGHUP, with every child gone."""
    stop_signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _frame: stop_signals.append(received))
    clusters: list[Cluster] = []
    services: list[Service] = []
    try:
        with watching_lock(lambda pid: any(service.group.holds(pid) for service in services)):
            Heartbeat.objects.filter(seen_at__lt=timezone.now() - timedelta(days=1)).delete()
            jobs.redeliver_waiting()
            clusters += map(Cluster, lanes)
            services += [*clusters, *([web_server(listener, web_workers)] if listener else [])]
            while not stop_signals:
                for service in services:
                    service.revive()
                _watch(clusters)
                time.sleep(0.5)
    finally:
        for service in services:
            service.group.ask_to_stop()
        deadline = time.monotonic() + _GRACE_SECONDS
        for service in services:
            service.group.kill(max(deadline - time.monotonic(), 0))
        with suppress(DatabaseError, InterfaceError):
            for cluster in clusters:
                cluster.heartbeat().delete()


def _watch(clusters: list[Cluster]) -> None:
    try:
        for cluster in clusters:
            cluster.watch()
        if clusters:
            jobs.sweep()
    except Exception as error:
        logger.warning("The workers cannot be watched: %s", error)
        connection.close()
        for cluster in clusters:
            cluster.give_time()
        time.sleep(1)

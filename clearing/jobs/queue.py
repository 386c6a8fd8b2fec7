"""Background work that is never lost and never counts twice, on a queue that may do both.

A worker claims a job's row with a token and keeps a lease on it. Every transaction of the job checks
the token first, so a worker that lost its lease can change nothing. `sweep` queues such jobs again.
"""

import logging
import os
import socket
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone, translation
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _
from django_q.tasks import async_task

from clearing.jobs import timings, turns
from clearing.jobs.kinds import KINDS, lane_of
from clearing.jobs.lease import Lease, LeaseLost, TurnedOutLarge, lease_end, renewing
from clearing.models import Job
from companies.db.bulk import CHUNK
from companies.db.locking import changing_books
from companies.errors import BusyError, NotAllowedError, RuleError
from companies.permissions import Actor, user_id

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
_REDELIVER_AFTER = timedelta(minutes=1)
_BUSY_DELAY = timedelta(seconds=2)
_SMALL_WORK_SECONDS = 5


def enqueue(actor: Actor, kind: str, subject_id: int = 0, **arguments: Any) -> Job:
    """Call inside the transaction that makes the work necessary. A like job that waits is reused."""
    waiting = Job.objects.filter(state=Job.State.QUEUED, kind=kind, subject_id=subject_id)
    for job in waiting:
        if job.arguments == arguments and job.actor_id == user_id(actor):
            return job
    is_large = KINDS[kind].is_large
    job = Job.objects.create(
        kind=kind,
        subject_id=subject_id,
        arguments=arguments,
        owner=turns.owner_of(actor, kind, subject_id),
        is_large=bool(is_large and is_large(subject_id)),
        actor_id=user_id(actor),
        language=translation.get_language() or settings.LANGUAGE_CODE,
        delivered_at=timezone.now(),
    )
    transaction.on_commit(partial(_deliver, job))
    return job


def cancel(kind: str, subject_id: int) -> None:
    live = Job.objects.filter(kind=kind, subject_id=subject_id, state__in=Job.LIVE)
    live.update(state=Job.State.CANCELLED, finished_at=timezone.now())


def run_next(lane: str) -> None:
    """The django-q task. It runs the job whose turn it is, whichever job it was sent for."""
    lease = next(filter(None, (_claim(turn.job_id) for turn in turns.next_turns()[lane])), None)
    if lease is None:
        return
    kind = KINDS.get(lease.job.kind)
    if kind and kind.is_large and not lease.job.is_large:
        lease.is_small_until = time.monotonic() + _SMALL_WORK_SECONDS
    _take_turn(lease)
    if turns.next_turns()[lane]:
        _nudge(lane)


def run(job_id: int) -> None:
    """Run this job here, whatever its lane. Does nothing unless it wins the job."""
    if lease := _claim(job_id):
        _take_turn(lease)


def _take_turn(lease: Lease) -> None:
    job, began = lease.job, time.monotonic()
    timings.observe(timings.JOB_WAIT, (timezone.now() - job.not_before).total_seconds(), job.kind)
    _work(lease)
    timings.observe(timings.JOB_RUN, time.monotonic() - began, job.kind)
    with suppress(OperationalError, InterfaceError):  # The sweep delivers the others within a minute anyway.
        turns.end_turn(job)


def _work(lease: Lease) -> None:
    job_id = lease.job.pk
    with translation.override(lease.job.language), renewing(lease), suppress(LeaseLost):
        try:
            _function(KINDS[lease.job.kind].run)(lease)
        except TurnedOutLarge:
            _requeue(lease.row(), is_large=True, not_before=timezone.now(), attempts=F("attempts") - 1)
        except BusyError:
            _requeue(lease.row(), not_before=timezone.now() + _BUSY_DELAY, attempts=F("attempts") - 1)
        except (RuleError, NotAllowedError) as refusal:
            _fail(lease.row(), str(refusal))
        except (OperationalError, InterfaceError):
            logger.exception("Job %s lost the database; its lease will run out", job_id)
            connection.close()
        except Exception as fault:
            logger.exception("Job %s met a fault", job_id)
            _fail(
                lease.row(),
                _("An unexpected fault (%(kind)s). See the log.") % {"kind": type(fault).__name__},
            )
        else:
            lease.row().update(state=Job.State.DONE, finished_at=timezone.now(), error="")


def sweep() -> None:
    """Queue again the jobs whose worker died, and deliver those that the queue may have lost."""
    now = timezone.now()
    for job in Job.objects.filter(state=Job.State.RUNNING):
        abandoned = Job.objects.filter(pk=job.pk, token=job.token, state=Job.State.RUNNING)
        if not _has_died_here(job.worker):
            abandoned = abandoned.filter(lease_until__lt=now)
        if not abandoned.exists():
            continue
        if job.attempts < MAX_ATTEMPTS:
            _requeue(abandoned, not_before=now)
        else:
            with translation.override(job.language):
                _fail(abandoned, _("The work was interrupted too many times."))
    undelivered = Q(delivered_at=None) | Q(delivered_at__lt=now - _REDELIVER_AFTER)
    startable = [turn.job_id for lane in turns.next_turns().values() for turn in lane]
    for job in _due().filter(undelivered, pk__in=startable[:CHUNK]):
        if Job.objects.filter(undelivered, pk=job.pk).update(delivered_at=now):
            _deliver(job)


def redeliver_waiting() -> None:
    """Have every waiting job delivered again. A cluster that stops loses the tasks that it had fetched."""
    Job.objects.filter(state=Job.State.QUEUED).update(delivered_at=None)


def run_due(*kinds: str) -> None:
    """Run waiting jobs in this process, oldest first: those of these kinds, or all."""
    due = _due()
    while job := (due.filter(kind__in=kinds) if kinds else due).order_by("pk").first():
        run(job.pk)
        due = _due()


def see_through(subject_id: int, *kinds: str) -> None:
    """Return when no such job is left, doing the work here unless a worker has taken it."""
    live = Job.objects.filter(kind__in=kinds, subject_id=subject_id, state__in=Job.LIVE)
    while live.exists():
        sweep()
        run_due(*kinds)
        if live.exists():
            time.sleep(0.2)


def _function(given: Callable[..., None] | str) -> Callable[..., None]:
    return import_string(given) if isinstance(given, str) else given


def _due() -> QuerySet[Job]:
    return Job.objects.filter(state=Job.State.QUEUED, not_before__lte=timezone.now())


def _deliver(job: Job) -> None:
    _nudge(lane_of(job.kind, job.is_large))


def _nudge(lane: str) -> None:
    try:
        async_task("clearing.jobs.run_next", lane, cluster=lane, ack_failure=True)
    except Exception:
        logger.exception("A task for the %s lane could not be delivered; the sweep will try again", lane)


def _claim(job_id: int) -> Lease | None:
    token = uuid.uuid4()
    _due().filter(pk=job_id).update(
        state=Job.State.RUNNING,
        token=token,
        worker=f"{socket.gethostname()}:{os.getpid()}",
        lease_until=lease_end(),
        attempts=F("attempts") + 1,
    )
    job = Job.objects.filter(pk=job_id, token=token).first()
    return Lease(job) if job else None


def _requeue(rows: QuerySet[Job], **values: Any) -> None:
    rows.update(state=Job.State.QUEUED, token=None, lease_until=None, delivered_at=None, **values)


@changing_books()
def _fail(rows: QuerySet[Job], message: str) -> None:
    job = rows.first()
    if job and rows.update(state=Job.State.FAILED, error=message, finished_at=timezone.now()):
        logger.warning("Job %s (%s) failed", job.pk, job)
        if job.kind in KINDS and (on_failure := KINDS[job.kind].on_failure):
            _function(on_failure)(job.subject_id, message)


def _has_died_here(worker: str) -> bool:
    """On its own machine a dead worker is known at once, without waiting for its lease."""
    host, _colon, pid = worker.rpartition(":")
    if host != socket.gethostname():
        return False
    try:
        os.kill(int(pid), 0)  # Signal 0 only asks whether the process exists.
    except ProcessLookupError:
        return True
    except PermissionError:
        pass
    return False

from datetime import timedelta
from pathlib import Path

import pytest
from django.utils import timezone
from django_q.models import OrmQ, Schedule

from clearing import jobs, tasks
from clearing.jobs.kinds import KINDS, JobKind
from clearing.models import Job
from companies.errors import BusyError, RuleError
from companies.permissions import SYSTEM
from tests.books import fresh

steps = []


def take_step(lease):
    steps.pop(0)(lease)


def raising(error):
    def step(lease):
        raise error

    return step


@pytest.fixture
def job(db, monkeypatch):
    monkeypatch.setitem(KINDS, "test", JobKind("Test", f"{__name__}.take_step"))
    steps.clear()
    return jobs.enqueue(SYSTEM, "test")


def stall(lease):
    Job.objects.update(lease_until=timezone.now() - timedelta(seconds=1))
    jobs.sweep()


def test_a_task_delivered_twice_runs_once(job):
    runs = []
    steps.extend([lambda lease: runs.append(jobs.run(job.pk)), runs.append])
    jobs.run(job.pk)
    jobs.run(job.pk)
    assert (runs, fresh(job).state) == ([None], "done")


def test_a_worker_that_lost_its_lease_changes_nothing(job):
    def stall_then_write(lease):
        stall(lease)
        with lease.changing_books():
            Job.objects.update(error="written too late")

    steps.append(stall_then_write)
    jobs.run(job.pk)
    assert (fresh(job).state, job.error) == ("queued", "")


def test_a_job_that_keeps_dying_ends_as_failed(job):
    steps.extend([stall] * 5)
    jobs.run_due("test")
    assert (fresh(job).state, job.attempts) == ("failed", jobs.MAX_ATTEMPTS)


def test_a_refusal_is_shown_but_a_faults_text_is_not(job):
    steps.extend([raising(RuleError("Too many circuits.")), raising(KeyError("a secret"))])
    jobs.run(job.pk)
    faulty = jobs.enqueue(SYSTEM, "test")
    jobs.run(faulty.pk)
    assert fresh(job).error == "Too many circuits."
    assert fresh(faulty).error == "An unexpected fault (KeyError). See the log."


def test_a_job_that_must_wait_keeps_its_attempts(job):
    steps.append(raising(BusyError("Not now.")))
    jobs.run_due("test")
    assert (fresh(job).state, job.attempts) == ("queued", 0)


def test_the_sweep_delivers_what_the_queue_lost_once(job):
    Job.objects.update(delivered_at=timezone.now() - timedelta(minutes=2))
    jobs.sweep()
    jobs.sweep()
    assert [task.args() for task in OrmQ.objects.all()] == [("main",)]


def test_every_job_is_registered_at_start_and_the_chores_are_scheduled(db):
    sources = Path(tasks.__file__).parent.rglob("*.py")
    defining = {str(path) for path in sources if "@jobs.job(" in path.read_text()}
    assert defining == {module.__file__ for module in tasks.MODULES_WITH_JOBS}
    assert Schedule.objects.values_list("func", "minutes", "repeats").get() == ("clearing.tasks.tick", 1, -1)

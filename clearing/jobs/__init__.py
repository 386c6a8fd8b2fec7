"""Background work: its kinds, its queue, and the health of its workers."""

from clearing.jobs.kinds import job
from clearing.jobs.lease import Lease, LeaseLost
from clearing.jobs.queue import (
    MAX_ATTEMPTS,
    cancel,
    enqueue,
    redeliver_waiting,
    run,
    run_due,
    run_next,
    see_through,
    sweep,
)

__all__ = [
    "MAX_ATTEMPTS",
    "Lease",
    "LeaseLost",
    "cancel",
    "enqueue",
    "job",
    "redeliver_waiting",
    "run",
    "run_due",
    "run_next",
    "see_through",
    "sweep",
]

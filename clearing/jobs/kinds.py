"""The kinds of background job. Each registers itself where it is defined, with `@job`."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from django.utils.functional import Promise

Work = TypeVar("Work", bound=Callable[[Any], None])
OnFailure = Callable[[int, str], None]

# Each lane is a django-q cluster, so that long work never holds up mail and small imports.
MAIN_LANE = "main"
LARGE_LANE = "large"
ROUNDS_LANE = "rounds"
DOCUMENTS_LANE = "documents"
LANES = (MAIN_LANE, LARGE_LANE, ROUNDS_LANE, DOCUMENTS_LANE)


class JobKind(NamedTuple):
    """A function may also be given by its dotted path."""

    label: "str | Promise"
    run: Callable[[Any], None] | str  # called with a Lease
    on_failure: OnFailure | str = ""  # called under the lock with the subject's id and a message
    lane: str = MAIN_LANE
    urgent: bool = False  # goes before the other kinds of its lane
    # These two are called with the subject's id.
    company: Callable[[int], int | None] | None = None  # the id of the company for which it works
    # Set where the size of the work varies. A job that seemed small, but is still asking
    # `lease.progress_due()` after a few seconds, starts again in the lane for large work.
    is_large: Callable[[int], bool] | None = None


# By the name that `enqueue` takes and that job rows store. `clearing.tasks` imports every module with a job.
KINDS: dict[str, JobKind] = {}


def job(
    name: str,
    label: "str | Promise",
    *,
    on_failure: OnFailure | str = "",
    lane: str = MAIN_LANE,
    urgent: bool = False,
    company: Callable[[int], int | None] | None = None,
    is_large: Callable[[int], bool] | None = None,
) -> Callable[[Work], Work]:
    """Have a worker call this function, with its lease, for each `enqueue(actor, name, subject_id)`."""

    def register(run: Work) -> Work:
        KINDS[name] = JobKind(
            label=label,
            run=run,
            on_failure=on_failure,
            lane=lane,
            urgent=urgent,
            company=company,
            is_large=is_large,
        )
        return run

    return register


def lane_of(kind: str, is_large: bool) -> str:
    """A kind that this release does not know goes to the main lane, and fails there."""
    if is_large:
        return LARGE_LANE
    return KINDS[kind].lane if kind in KINDS else MAIN_LANE

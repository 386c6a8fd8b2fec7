"""Work under way. A page shows it, asks again every second, and reloads when it has ended."""

from typing import NamedTuple

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django_htmx.http import HttpResponseClientRefresh

from clearing.jobs.health import lane_health
from clearing.jobs.kinds import MAIN_LANE, ROUNDS_LANE
from clearing.models import Circuit, Job, Round
from clearing.reports.tables import count
from companies.db.bulk import raw_rows


class Progress(NamedTuple):
    label: str
    fraction: float

    @property
    def percent(self) -> int:
        return int(100 * self.fraction)


def progress_response(request: HttpRequest, progress: Progress | None) -> HttpResponse:
    if progress is None:
        return HttpResponseClientRefresh()
    return render(request, "admin/parts/progress_bar.html", {"progress": progress})


def waiting_for(lane: str) -> Progress:
    if any(health.clusters for health in lane_health() if health.lane == lane):
        return Progress(_("Waiting for a worker"), 0)
    return Progress(_("Waiting, but no worker is running. Tell whoever runs the server."), 0)


def round_progress(round_: Round) -> Progress | None:
    stages = {
        "components": _("Finding the companies that can be in a circuit"),
        "circuits": _("Finding circuits"),
        "optimizing": _("Choosing circuits and their amounts"),
        "checking": _("Checking the plan"),
        "storing": _("Storing the plan"),
    }
    match round_.state:
        case Round.State.QUEUED:
            return waiting_for(ROUNDS_LANE)
        case Round.State.COMPUTING:
            return Progress(stages.get(round_.stage, _("Computing")), round_.progress)
        case Round.State.PUBLISHING:
            return Progress(_("Reserving amounts on invoices"), round_.progress)
        case Round.State.PUBLISHED if round_.closing_pass == Round.Pass.RUNNING:
            if Job.objects.filter(kind="closing_pass", subject_id=round_.pk, state=Job.State.QUEUED).exists():
                return waiting_for(ROUNDS_LANE)
            return Progress(_("Replacing what fell through"), round_.progress)
        case Round.State.PUBLISHED:
            return settling_progress(round_)
    return None


def is_settling() -> bool:
    """Meanwhile the circuits that were signed in bulk still look as if they waited for a signature."""
    return Job.objects.filter(kind="settle", state__in=Job.LIVE).exists()


def settling_progress(round_: Round | None = None) -> Progress | None:
    """How far the workers are with settling the circuits countersigned in bulk, in one round or in all."""
    jobs = list(Job.objects.filter(kind="settle", state__in=Job.LIVE))
    ids = {pk for job in jobs for pk in job.arguments.get("circuits", ())}
    if ids and round_:
        ids &= _ids(round_.circuits.all())
    if not ids:
        return None
    if all(job.state == Job.State.QUEUED for job in jobs):
        return waiting_for(MAIN_LANE)
    done = len(ids - _ids(Circuit.objects.filter(state=Circuit.State.ACCEPTED)))
    label = _("Settling circuits: %(done)s of %(all)s") % {"done": count(done), "all": count(len(ids))}
    return Progress(label, done / len(ids))


def _ids(circuits: QuerySet[Circuit]) -> set[int]:
    return {pk for (pk,) in raw_rows(circuits.values_list("pk"))}

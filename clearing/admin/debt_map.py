"""The map of a round's debts, and the answers to its script's questions."""

from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import path, reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from clearing.admin.job_progress import job_progress
from clearing.admin.progress import Progress, progress_response
from clearing.maps import look_up, of_rounds
from clearing.maps.of_rounds import VIEW_MAP, rounds_with_a_map
from clearing.models import Job, Round, RoundMap
from companies.admin.pages import StaffRequest
from companies.models import Company
from invoices.money import DEFAULT_CURRENCY

_ROUNDS_OFFERED = 8


@permission_required(VIEW_MAP, raise_exception=True)
def debt_map(request: StaffRequest, pk: int | None = None) -> HttpResponse:
    """Without a round, that of the latest. A POST asks for it to be drawn."""
    rounds = rounds_with_a_map()
    round_ = rounds.first() if pk is None else get_object_or_404(rounds, pk=pk)
    context = {**admin.site.each_context(request), "title": _("Map of debts"), "round": round_}
    if round_ and request.method == "POST":
        of_rounds.request_map(request.user, round_)
        if request.headers.get("HX-Request"):
            return HttpResponse(headers={"HX-Refresh": "true"})
        return redirect(request.get_full_path())
    if round_:
        stored, job = _stored(request, round_), of_rounds.latest_drawing(round_)
        context |= {
            "rounds": rounds[:_ROUNDS_OFFERED],
            "stored": stored,
            "map": stored and look_up.content_of(stored),
            "currency": stored and stored.currency,
            "currencies": _currencies(round_),
            "is_up_to_date": of_rounds.is_up_to_date(round_),
            "progress": _progress(job),
            "error": job.error if job and job.state == Job.State.FAILED else "",
            "progress_url": reverse("admin:debt_map_progress", args=[round_.pk]),
        }
    return TemplateResponse(request, "admin/clearing/debt_map.html", context)


@require_safe
@permission_required(VIEW_MAP, raise_exception=True)
def progress(request: StaffRequest, pk: int) -> HttpResponse:
    return progress_response(request, _progress(of_rounds.latest_drawing(get_object_or_404(Round, pk=pk))))


@require_safe
@permission_required(VIEW_MAP, raise_exception=True)
def companies(request: StaffRequest, pk: int) -> HttpResponse:
    """Those that match `q`, or the circuits of the one whose tax id is `company`, after `skip` of them."""
    stored = _stored(request, get_object_or_404(rounds_with_a_map(), pk=pk))
    if stored is None:
        raise Http404
    if "company" not in request.GET:
        return JsonResponse(look_up.find_companies(stored, request.GET.get("q", "")[: Company.NAME_LENGTH]))
    company, skip = get_object_or_404(Company, tax_id=request.GET["company"]), request.GET.get("skip", "")
    return JsonResponse(look_up.circuits_of(stored, company, int(skip[:9]) if skip.isdecimal() else 0))


def _currencies(round_: Round) -> list[str]:
    return sorted(round_.maps.values_list("currency", flat=True))


def _stored(request: StaffRequest, round_: Round) -> RoundMap | None:
    drawn = _currencies(round_)
    wanted = (request.GET.get("currency"), DEFAULT_CURRENCY, *drawn)
    return round_.maps.filter(currency=next((code for code in wanted if code in drawn), "")).first()


def _progress(job: Job | None) -> Progress | None:
    return job_progress(job, _("Drawing the map"))


urlpatterns = [
    path("map/", admin.site.admin_view(debt_map), name="debt_map"),
    path("map/<row:pk>/", admin.site.admin_view(debt_map), name="debt_map_of_round"),
    path("map/<row:pk>/progress/", admin.site.admin_view(progress), name="debt_map_progress"),
    path("map/<row:pk>/companies/", admin.site.admin_view(companies), name="debt_map_companies"),
]

from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from clearing.jobs.health import lane_health, overdue_lanes
from companies.db.stuck_lock import is_stuck


@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """200 or 503. With `?only=web` it is enough that the database answers, since pages can then be read."""
    try:
        workers = {health.lane: health.clusters for health in lane_health()}
        stuck, overdue = is_stuck(), overdue_lanes()
    except (DatabaseError, InterfaceError):
        return JsonResponse({"ok": False, "database": False, "workers": {}}, status=503)
    ok = request.GET.get("only") == "web" or (all(workers.values()) and not stuck and not overdue)
    found = {"database": True, "workers": workers, "stuck_lock": stuck, "old_queues": overdue}
    return JsonResponse({"ok": ok, **found}, status=200 if ok else 503)

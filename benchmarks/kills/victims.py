"""The web server and the workers. They are forked from a warm process, so that a restart costs little."""

import pickle
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import connection
from django.http import HttpRequest, HttpResponse
from django.urls import path
from django.utils.module_loading import import_string
from django.views.decorators.csrf import csrf_exempt
from gunicorn.app.base import BaseApplication

from benchmarks.kills.stage import Stage
from clearing import jobs
from clearing.models import IdempotencyKey, Job
from clearing.site import gunicorn_settings, urls
from clearing.site.wsgi import application
from companies.db.locking import changing_books
from companies.errors import RuleError
from invoices.signals import debts_changed

# The oracle listens for who is told of a change. It must hear that if, and only if, the change is committed.
TOLD_TABLE = "CREATE TABLE told (company bigint, count bigint)"


def serve(stage: Stage) -> None:
    """Gunicorn replaces its killed worker, as under `clearing serve`."""

    def endangered(environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        stage.set_clock()
        with stage.in_danger("web", environ["HTTP_X_WORK"]):
            return application(environ, start_response)

    class Server(BaseApplication):
        def load_config(self) -> None:
            own = {"bind": f"unix:{stage.socket}", "loglevel": "critical"}
            for name, value in (vars(gunicorn_settings) | own).items():
                if name in self.cfg.settings:
                    self.cfg.set(name, value)

        def load(self) -> Any:
            return endangered

    urls.urlpatterns.insert(0, path("call", _call))
    debts_changed.connect(_note_who_is_told)
    Server().run()


def work(stage: Stage) -> None:
    """Runs only the jobs that the simulation waits for, because its oracle must know when each happens."""
    debts_changed.connect(_note_who_is_told)
    while True:
        time.sleep(0.02)
        if kinds := stage.wanted_jobs.value.decode().split():
            stage.set_clock()
            jobs.sweep()
            if job := Job.objects.filter(state=Job.State.QUEUED, kind__in=kinds).order_by("pk").first():
                # A third death would fail the job, as it should, and the simulation expects no failed job.
                is_spared = job.attempts >= jobs.MAX_ATTEMPTS - 1
                with nullcontext() if is_spared else stage.in_danger("worker", job.kind):
                    jobs.run(job.pk)


@csrf_exempt
def _call(request: HttpRequest) -> HttpResponse:
    """Calls a function that changes state, as a page would."""
    name, arguments, keywords = pickle.loads(request.body)

    def answer() -> str:
        return pickle.dumps(import_string(name)(*arguments, **keywords)).hex()

    try:
        key = request.headers.get("Idempotency-Key")
        return HttpResponse(_once(key, answer) if key else answer())
    except (RuleError, PermissionDenied) as refusal:
        return HttpResponse(str(refusal), status=409 if isinstance(refusal, RuleError) else 403)


@changing_books()
def _once(key: str, answer: Callable[[], str]) -> str:
    """As the API does, a repeat gets the first answer."""
    return IdempotencyKey.objects.get_or_create(scope="kills", key=key, defaults={"answer": answer})[0].answer


def _note_who_is_told(counts: Mapping[int, int], **_signal: Any) -> None:
    with connection.cursor() as cursor:
        cursor.executemany("INSERT INTO told VALUES (%s, %s)", list(counts.items()))

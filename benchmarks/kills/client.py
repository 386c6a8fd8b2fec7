"""Sends the simulation's changes to the web server and its jobs to the workers."""

import inspect
import json
import pickle
import socket
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import wraps
from http.client import HTTPConnection, HTTPException
from types import ModuleType
from typing import Any
from uuid import uuid4

from django.db import connection, models
from django.utils import timezone

from benchmarks.kills.api_requests import as_api_request
from benchmarks.kills.stage import Stage
from clearing import jobs
from clearing.models import Job
from clearing.security.tokens import issue_token
from companies.errors import RuleError
from companies.models import Company, User
from invoices.signals import debts_changed

_PATIENCE_SECONDS = 120
_CHORES = {"expire_overdue"}
# A page gives each of these a key, without which a second request would start a second one.
_TAKING_A_KEY = {"start_import", "start_round"}
# The oracle needs what these returned the first time.
_ANSWERED_ONCE = {"agree_to_figures", "assign_credit", "contest_figures", "decide_figures"}


class Client:
    def __init__(self, stage: Stage) -> None:
        self.stage, self.tally = stage, Counter[str]()
        self._tokens: dict[tuple[int, str], str] = {}

    def take_over(self) -> None:
        """In this process, replace each state change that the simulation's operations can name."""
        users = [
            m for name, m in sys.modules.items() if name.startswith(("tests.simulation.op", "tests.books"))
        ]
        named = [each for user in users for each in vars(user).values() if isinstance(each, ModuleType)]
        for module in {*users, *filter(_is_product, named)}:
            for name, function in list(vars(module).items()):
                if _changes_state(function):
                    setattr(module, name, self._remote(function))
        jobs.run_due = self.wait_for_jobs
        debts_changed.receivers.clear()  # The product's own run in the process that makes the change.

    def wait_for_jobs(self, *kinds: str) -> None:
        live, gives_up = Job.objects.filter(kind__in=kinds, state__in=Job.LIVE), _patience()
        self.stage.now.value = time.time()
        self.stage.wanted_jobs.value = " ".join(kinds).encode()
        while live.exists():
            assert not gives_up(), f"no worker finished {kinds}"
            time.sleep(0.02)
        self.stage.wanted_jobs.value = b""
        _pass_on_who_was_told()

    def _remote(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def remote(*arguments: Any, **keywords: Any) -> Any:
            if connection.in_atomic_block:  # a step of something that runs here
                return function(*arguments, **keywords)
            try:
                return self._request(function, arguments, keywords)
            finally:
                _pass_on_who_was_told()
                for argument in arguments:  # as the function itself would have done
                    if isinstance(argument, models.Model) and not isinstance(argument, User):
                        argument.refresh_from_db()

        remote.is_remote = True
        return remote

    def _request(self, function: Callable[..., Any], arguments: tuple, keywords: dict[str, Any]) -> Any:
        name = function.__name__
        if request := as_api_request(name, arguments, keywords):
            token = self._token(arguments[0], request.company)
            headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
            self.tally["requests to the API"] += 1
            self._post(name, f"/api/v1/{request.route}", json.dumps(request.body, default=str), headers)
            return None
        if name in _TAKING_A_KEY:
            keywords = {"key": uuid4()} | keywords
        headers = {"Idempotency-Key": uuid4().hex} if name in _ANSWERED_ONCE else {}
        call = pickle.dumps((f"{function.__module__}.{name}", arguments, keywords))
        self.tally["requests that call the function"] += 1
        return pickle.loads(bytes.fromhex(self._post(name, "/call", call, headers)))

    def _post(self, work: str, address: str, body: str | bytes, headers: dict[str, str]) -> str:
        self.stage.now.value, gives_up = time.time(), _patience()
        while True:
            server = HTTPConnection("localhost")
            try:
                server.sock = socket.socket(socket.AF_UNIX)
                server.sock.connect(self.stage.socket)
                server.request("POST", address, body, {"X-Work": work, "Connection": "close", **headers})
                response = server.getresponse()
                status, text = response.status, response.read().decode()
                break
            except (OSError, HTTPException):
                assert not gives_up(), f"the web server did not answer {work}"
                time.sleep(0.05)
            finally:
                server.close()
        if status in (404, 409):
            raise RuleError(text)
        assert status < 300, f"{work} got {status}: {text[:300]}"
        return text

    def _token(self, holder: User, company: Company) -> str:
        key = holder.pk, timezone.localdate().strftime("%Y-%m")
        if key not in self._tokens:
            role = holder.mandates.get(company=company).role
            self._tokens[key] = issue_token(holder, company, role, "kills", 31)
        return self._tokens[key]


def _is_product(module: Any) -> bool:
    return module.__name__.startswith(("clearing.", "companies.", "invoices."))


def _changes_state(function: Any) -> bool:
    """The product's state changes take whoever acts first."""
    if not inspect.isfunction(function) or hasattr(function, "is_remote"):
        return False
    if not _is_product(sys.modules[function.__module__]):
        return False
    first = next(iter(inspect.signature(function).parameters), "")
    return first in ("actor", "user") or function.__name__ in _CHORES


def _pass_on_who_was_told() -> None:
    with connection.cursor() as cursor:
        told = cursor.execute("SELECT company, count FROM told").fetchall()
        if told:
            cursor.execute("DELETE FROM told")
    for company, count in told:
        debts_changed.send(None, counts={company: count})


def _patience() -> Callable[[], bool]:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    return lambda: time.monotonic() > deadline

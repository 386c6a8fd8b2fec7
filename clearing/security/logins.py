"""Throttled logins. django-axes counts failures per person and network together, so that nobody can
lock a victim out from elsewhere, and a shared address locks out nobody else."""

from typing import Any

from axes.backends import AxesStandaloneBackend
from django.conf import settings
from django.contrib.auth.backends import ModelBackend
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from companies.db.prepared import prepared
from companies.models import User


class ThrottledBackend(ModelBackend, AxesStandaloneBackend):
    """Checks passwords and throttles attempts. With two backends, `login()` would have to name one."""

    def authenticate(
        self,
        request: HttpRequest | None,
        username: str | None = None,
        password: str | None = None,
        **more: Any,
    ) -> Any:
        if request is not None:
            AxesStandaloneBackend.authenticate(self, request, username, password, **more)
        return super().authenticate(request, username, password, **more)

    def get_user(self, user_id: int) -> User | None:
        return next((user for user in _users(user_id) if self.user_can_authenticate(user)), None)


@prepared
def _users(pk: int) -> QuerySet[User]:
    return User.objects.filter(pk=pk)


def attempted_email(request: HttpRequest, credentials: dict[str, Any] | None) -> str:
    """In the form in which it is looked up, or each spelling would have attempts of its own."""
    typed = (credentials or {}).get("username") or request.POST.get("username", "")
    return typed.replace("\0", "").strip().lower()


def locked_out(request: HttpRequest, _response: HttpResponse | None, _credentials: object) -> HttpResponse:
    seconds = int(settings.AXES_COOLOFF_TIME.total_seconds())
    context = {"minutes": seconds // 60}
    response = render(request, "clearing/portal/security/locked_out.html", context, status=429)
    response["Retry-After"] = seconds
    return response

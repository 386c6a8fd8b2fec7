"""The one shape of every error under /api/, whoever raises it."""

import logging
from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import InterfaceError, OperationalError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from rest_framework.exceptions import APIException, Throttled, ValidationError

from clearing.security.middleware import Handler, is_for_api
from companies.errors import BusyError, RuleError

logger = logging.getLogger(__name__)

_RETRY_SOON = {"Retry-After": "5"}
_CODES = {
    400: "bad_request",
    404: "not_found",
    405: "method_not_allowed",
    411: "length_required",
    413: "too_large",
}


def error(
    status: int, code: str, message: str, fields: dict[str, Any] | None = None, headers: Any = None
) -> JsonResponse:
    body = {"error": {"code": code, "message": message, "fields": fields or {}}}
    return JsonResponse(body, status=status, headers=headers)


def answer_exception(exception: Exception, _context: object = None) -> HttpResponse | None:
    match exception:
        case ValidationError():
            fields: dict[str, list[str]] = {}
            for name, message in _flattened(exception.detail):
                fields.setdefault(name or "body", []).append(message)
            return error(400, "invalid", _("Some values are not valid."), fields)
        case Throttled():
            wait = {"Retry-After": str(exception.wait)}
            return error(429, "throttled", str(exception.detail), headers=wait)
        case APIException():
            challenge = {"WWW-Authenticate": "Bearer"} if exception.status_code == 401 else None
            return error(
                exception.status_code, exception.detail.code, str(exception.detail), headers=challenge
            )
        case RuleError():
            retry = _RETRY_SOON if isinstance(exception, BusyError) else None
            return error(409, exception.code, str(exception), headers=retry)
        case PermissionDenied():
            return error(403, "permission_denied", str(exception))
        case Http404():
            return error(404, "not_found", _("There is no such record, or it is not yours to see."))
        case OperationalError() | InterfaceError():
            logger.error("The database did not answer: %s", exception)
            return error(
                503, "unavailable", _("The database is busy or away. Try again."), headers=_RETRY_SOON
            )
    return None


@csrf_exempt
def no_such_route(request: HttpRequest) -> HttpResponse:
    """Also keeps Django from adding a slash by a redirect, which clients would follow with a GET."""
    return error(404, "not_found", _("The API has no such address. Every address ends with a slash."))


def errors_as_json(get_response: Handler) -> Handler:
    """Middleware for what Django refuses, or fails at, outside the API's views."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        status = response.status_code
        if status < 400 or not is_for_api(request) or response.get("Content-Type") == "application/json":
            return response
        return error(status, _CODES.get(status, "server_error"), f"{HTTPStatus(status).phrase}.")

    return middleware


def _flattened(detail: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _flattened(inner, f"{path}.{name}" if path else str(name))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _flattened(inner, path)
    else:
        yield path, str(detail)

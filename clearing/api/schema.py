"""The OpenAPI schema and its browsable page. Neither holds any data, so both are public."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils import translation
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework import serializers as s

from clearing.api.access import BearerAuthentication, Right
from clearing.api.fields import Input
from clearing.api.idempotency import HEADER, KEY_PATTERN

_ERRORS = {
    400: "The request cannot be read, or a value is not valid.",
    401: "There is no token, or it no longer works.",
    403: "The token may not do this.",
    404: "There is no such record, or it is not yours to see.",
    409: "The books do not allow this.",
    429: "Too many requests. Wait as long as `Retry-After` says.",
    503: "The database is busy or away. Try again.",
}
_WRITE_ERRORS = {
    413: "The body is too large.",
    415: "The body is of another media type.",
    422: "The Idempotency-Key was used for another request.",
}
_KEY = OpenApiParameter(
    HEADER,
    location="header",
    pattern=KEY_PATTERN,
    description="Your own name for this write. Sent again, it gets the first answer and has no effect.",
)


class ErrorDetail(s.Serializer):
    code = s.CharField(help_text="Stable, for programs.")
    message = s.CharField(help_text="For people, in the language of `Accept-Language`.")
    fields = s.DictField(child=s.ListField(child=s.CharField()), help_text="What is wrong with each value.")


class Error(s.Serializer):
    error = ErrorDetail()


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "Made in the portal, under Settings."}


def describe(
    function: Callable[..., Any],
    heading: str,
    right: Right,
    responses: dict[Any, Any],
    query: type[s.Serializer] | None = None,
    body: type[s.Serializer] | None = None,
) -> Any:
    """The first line of an endpoint's docstring is its summary."""
    summary, _gap, details = (inspect.getdoc(function) or "").partition("\n\n")
    owners = ["a company"] * right.for_companies + ["the ministry"] * bool(right.ministry_permission)
    needs = f"Needs a token of {' or '.join(owners)} with at least the role {right.role.value}."
    errors = _ERRORS | _WRITE_ERRORS if body else _ERRORS
    return extend_schema(
        operation_id=function.__name__,
        summary=summary.rstrip("."),
        description=f"{details}\n\n{needs}".strip(),
        tags=[heading],
        parameters=[] if query is Input else [query or _KEY],
        request=None if body is Input else body,
        responses=responses | {status: OpenApiResponse(Error, text) for status, text in errors.items()},
    )


def finish(result: dict[str, Any], **_hook: Any) -> dict[str, Any]:
    """A hook of drf-spectacular: say that unknown names are refused."""
    for name, component in result["components"]["schemas"].items():
        if name.endswith("Request"):
            component["additionalProperties"] = False
    return result


@cache
def openapi() -> dict[str, Any]:
    with translation.override("en"):
        return SchemaGenerator().get_schema(public=True)


# Exempt, or the CSRF check would read a large POST from anyone before it is refused.
@csrf_exempt
@require_safe
def schema_file(request: HttpRequest) -> HttpResponse:
    return JsonResponse(openapi())


@csrf_exempt
@require_safe
def browsable_page(request: HttpRequest) -> HttpResponse:
    return render(request, "clearing/api/docs.html")

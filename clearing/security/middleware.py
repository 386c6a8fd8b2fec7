"""What holds for every request, whichever view answers it."""

import ipaddress
import re
from collections.abc import Callable

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

Handler = Callable[[HttpRequest], HttpResponse]

CONTENT_SECURITY_POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
# Some proxies add the client's port.
_WITH_PORT = re.compile(r"\[(.+)\](?::\d+)?|([\d.]+):\d+")


def is_for_api(request: HttpRequest) -> bool:
    return request.path.startswith("/api/")


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", CONTENT_SECURITY_POLICY)
        return response

    return middleware


def client_address(get_response: Handler) -> Handler:
    """Make REMOTE_ADDR the client's. Only the entries that our own proxies appended are believed."""

    def middleware(request: HttpRequest) -> HttpResponse:
        hops = request.headers.get("X-Forwarded-For", "").split(",")
        if 0 < settings.CLEARING_PROXIES <= len(hops):
            hop = hops[-settings.CLEARING_PROXIES].strip()
            if match := _WITH_PORT.fullmatch(hop):
                hop = match[1] or match[2]
            if address := _parsed(hop):
                request.META["REMOTE_ADDR"] = str(address)
        return get_response(request)

    return middleware


def client_network(request: HttpRequest) -> str | None:
    """What throttles count by: the address, or for IPv6 the /64 that one subscriber is given."""
    address = _parsed(request.META.get("REMOTE_ADDR", ""))
    if isinstance(address, ipaddress.IPv6Address):
        address = ipaddress.IPv6Network((address, 64), strict=False).network_address
    return str(address) if address else None


def request_limits(get_response: Handler) -> Handler:
    """Refuse a body by its declared length, before any of it is read. Only members may upload."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if "\0" in request.path:
            raise Http404
        declared = request.headers.get("Content-Length", "")
        if not declared and "Transfer-Encoding" in request.headers:
            # Django would take the body for empty, and an empty selection means "all".
            return HttpResponse("Send a Content-Length.", "text/plain", status=411)
        length = int(declared[:20]) if declared.isdecimal() else 0
        limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        # The API checks its token before it reads a body.
        may_upload = length > limit and (is_for_api(request) or request.user.is_authenticated)
        if may_upload and request.content_type == "multipart/form-data":
            limit = settings.CLEARING_MAX_UPLOAD_BYTES
        if length > limit:
            context = {"megabytes": limit // 2**20}
            return render(request, "clearing/portal/security/too_large.html", context, status=413)
        return get_response(request)

    return middleware


def _parsed(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address

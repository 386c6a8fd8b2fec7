"""Setting up, giving and turning off the second factor."""

from base64 import b32encode
from textwrap import wrap

import segno
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render, resolve_url
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django_otp.plugins.otp_totp.models import TOTPDevice, default_key

from clearing.portal.access import SignedInRequest
from clearing.portal.security.forms import CodeForm, EnrolForm
from clearing.security import two_factor
from clearing.security.sessions import HalfSignedInRequest, mark_verified
from companies.errors import RuleError

_OFFERED_KEY = "offered_two_factor_key"


@never_cache
@sensitive_post_parameters()
@login_required
def settings_page(request: SignedInRequest) -> HttpResponse:
    device = two_factor.device_of(request.user)
    return _manage(request, device) if device else _set_up(request)


@never_cache
@sensitive_post_parameters()
def verify(request: HalfSignedInRequest) -> HttpResponse:
    if not hasattr(request, "awaited_user"):
        return redirect(_onward(request))
    form = CodeForm(request.awaited_user, request.POST if request.method == "POST" else None)
    if form.is_valid():
        mark_verified(request, form.device)
        if form.device.recovery_codes.count() < 3:
            messages.warning(request, _("You have few recovery codes left. Make new ones in your account."))
        return redirect(_onward(request))
    return render(request, "clearing/portal/security/verify.html", {"form": form})


def _set_up(request: SignedInRequest) -> HttpResponse:
    key = request.session.setdefault(_OFFERED_KEY, default_key())
    form = EnrolForm(request, request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            codes = two_factor.enrol(request.user, key, form.cleaned_data["code"])
        except RuleError as refusal:
            form.add_error("code", str(refusal))
        else:
            del request.session[_OFFERED_KEY]
            mark_verified(request, two_factor.device_of(request.user))
            return _show_codes(request, codes)
    offered = TOTPDevice(user=request.user, key=key)
    context = {
        "form": form,
        "qr_code": segno.make(offered.config_url).svg_data_uri(scale=4, light="#fff"),
        "key": " ".join(wrap(b32encode(offered.bin_key).decode(), 4)),
        "compulsory": two_factor.is_compulsory(request.user),
    }
    return render(request, "clearing/portal/security/set_up.html", context)


def _manage(request: SignedInRequest, device: TOTPDevice) -> HttpResponse:
    action = request.POST.get("action")
    form = CodeForm(request.user, request.POST if action in ("renew", "turn_off") else None)
    if form.is_valid():
        if action == "renew":
            return _show_codes(request, two_factor.renew_recovery_codes(request.user))
        two_factor.remove_second_factor(request.user, request.user)
        messages.success(request, _("Two-factor sign-in is off."))
        return redirect("portal:two_factor")
    context = {
        "form": form,
        "codes_left": device.recovery_codes.count(),
        "compulsory": two_factor.is_compulsory(request.user),
    }
    return render(request, "clearing/portal/security/manage.html", context)


def _show_codes(request: HttpRequest, codes: list[str]) -> HttpResponse:
    context = {"codes": codes, "onward": _onward(request)}
    return render(request, "clearing/portal/security/recovery_codes.html", context)


def _onward(request: HttpRequest) -> str:
    wanted = request.GET.get("next", "")
    is_local = wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, allowed_hosts=None)
    return wanted if is_local else resolve_url("portal:home")

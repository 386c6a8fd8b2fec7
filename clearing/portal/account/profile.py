from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import get_language, gettext_lazy
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from clearing.messaging.account_mail import ask_for_new_address, confirm_new_address
from clearing.portal.access import SignedInRequest
from clearing.portal.account.joining import AccountForm
from clearing.portal.forms import refusals_shown_on
from clearing.portal.security.forms import PasswordAskedForm
from companies.accounts import new_address_in, update_profile
from companies.errors import RuleError


class ProfileForm(forms.Form):
    name = AccountForm.base_fields["name"]
    language = forms.ChoiceField(label=gettext_lazy("Language of your e-mails"), choices=settings.LANGUAGES)


class NewAddressForm(PasswordAskedForm):
    email = forms.EmailField(
        label=gettext_lazy("New e-mail address"),
        max_length=254,
        widget=forms.EmailInput(attrs={"autocomplete": "email"}),
    )
    field_order = ["email", "password"]


@never_cache
@login_required
def profile(request: SignedInRequest) -> HttpResponse:
    present = {"name": request.user.name, "language": request.user.language or get_language()}
    form = ProfileForm(request.POST if request.method == "POST" else None, initial=present)
    if form.is_valid():
        update_profile(request.user, **form.cleaned_data)
        messages.success(request, _("Your profile has been saved."))
        return redirect("portal:profile")
    return render(request, "clearing/portal/account/profile.html", {"form": form})


@never_cache
@login_required
@sensitive_post_parameters("password")
def email_change(request: SignedInRequest) -> HttpResponse:
    form = NewAddressForm(request, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_shown_on(form):
            ask_for_new_address(request.user, form.cleaned_data["email"])
            return redirect("portal:link_sent")
    return render(request, "clearing/portal/account/email_change.html", {"form": form})


@never_cache
@login_required
def email_change_finish(request: SignedInRequest, token: str) -> HttpResponse:
    if request.method == "POST":
        try:
            confirm_new_address(request.user, token)
        except RuleError:
            return _dead_link(request)
        messages.success(request, _("Your e-mail address has been changed. Sign in with it from now on."))
        return redirect("portal:profile")
    if email := new_address_in(request.user, token):
        return render(request, "clearing/portal/account/email_change_finish.html", {"email": email})
    return _dead_link(request)


def _dead_link(request: SignedInRequest) -> HttpResponse:
    return render(request, "clearing/portal/account/email_change_finish.html", status=404)

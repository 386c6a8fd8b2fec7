"""Getting an account: by signing up, or by invitation."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth import login, password_validation
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import get_language, gettext_lazy
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_safe

from clearing.messaging.account_mail import LINKS_PER_HOUR, send_access_link
from clearing.portal.forms import refusals_shown_on
from clearing.security.middleware import client_network
from clearing.security.rate_limits import seconds_to_wait
from companies import accounts
from companies.errors import RuleError
from companies.invitations import accept_invitation, find_invitation
from companies.models import User

# Enough for an office behind one address, and too few to send mail in bulk.
LINKS_PER_NETWORK_PER_HOUR = 30


class AddressForm(forms.Form):
    email = forms.EmailField(
        label=gettext_lazy("E-mail address"),
        max_length=254,
        widget=forms.EmailInput(attrs={"autocomplete": "email"}),
    )


class AccountForm(forms.Form):
    name = forms.CharField(
        label=gettext_lazy("Full name"),
        help_text=gettext_lazy("It appears on the orders that you approve."),
        max_length=150,
        widget=forms.TextInput(attrs={"autocomplete": "name"}),
    )
    password = forms.CharField(
        label=gettext_lazy("Password"),
        help_text=password_validation.password_validators_help_text_html(),
        strip=False,
        widget=forms.PasswordInput(attrs={"autocomplete": "new-password"}),
    )

    def __init__(self, email: str, data: Any) -> None:
        super().__init__(data)
        self.email = email

    def clean_password(self) -> str:
        password: str = self.cleaned_data["password"]
        password_validation.validate_password(
            password, User(email=self.email, name=self.data.get("name", ""))
        )
        return password


def ask_for_link(request: HttpRequest, page: str) -> HttpResponse:
    """Signing up and resetting a password answer alike, whether or not the address has an account."""
    form = AddressForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        if not seconds_to_wait(f"links {client_network(request)}", LINKS_PER_NETWORK_PER_HOUR, 3600):
            send_access_link(form.cleaned_data["email"])
            return redirect("portal:link_sent")
        form.add_error(None, _("Too many links have been asked for from your network. Try again in an hour."))
    return render(request, f"clearing/portal/account/{page}.html", {"form": form})


@require_safe
def link_sent(request: HttpRequest) -> HttpResponse:
    return render(request, "clearing/portal/account/link_sent.html", {"most": LINKS_PER_HOUR})


@never_cache
@sensitive_post_parameters("password")
def sign_up_finish(request: HttpRequest, token: str) -> HttpResponse:
    email = accounts.address_in(token)
    if email is None:
        return dead_link(request)
    form = AccountForm(email, request.POST if request.method == "POST" else None)
    if _signed_up(request, form):
        messages.success(request, _("Your account is ready."))
        return redirect("portal:companies")
    return render(request, "clearing/portal/account/sign_up_finish.html", {"form": form})


@never_cache
@sensitive_post_parameters("password")
def invitation(request: HttpRequest, token: str) -> HttpResponse:
    offer = find_invitation(token)
    if offer is None:
        return dead_link(request)
    posted, form = request.method == "POST", None
    invited = User.objects.filter(email=offer.email).first()
    if invited is None:
        form = AccountForm(offer.email, request.POST if posted else None)
        invited = _signed_up(request, form)
    # The link alone never opens an existing account: that takes its password and second factor.
    if posted and invited and request.user == invited:
        try:
            accept_invitation(invited, token)
        except RuleError as refusal:
            messages.error(request, str(refusal))
            return redirect("portal:companies")
        messages.success(request, _("You now act for %(company)s.") % {"company": offer.company})
        return redirect("portal:overview", offer.company.tax_id)
    return render(request, "clearing/portal/account/invitation.html", {"invitation": offer, "form": form})


def dead_link(request: HttpRequest) -> HttpResponse:
    return render(request, "clearing/portal/account/dead_link.html", status=404)


def _signed_up(request: HttpRequest, form: AccountForm) -> User | None:
    if form.is_valid():
        with refusals_shown_on(form):
            user = accounts.create_account(form.email, language=get_language() or "", **form.cleaned_data)
            login(request, user)
            return user
    return None

from typing import Any, cast
from uuid import uuid4

from django import forms
from django.contrib.auth import authenticate
from django.utils.translation import gettext_lazy as _

from clearing.portal.access import SignedInRequest
from clearing.security.two_factor import check_code
from companies.errors import RuleError
from companies.models import Role, User

_CODE_INPUT = {"autocomplete": "one-time-code", "autocapitalize": "none", "spellcheck": "false"}


class CodeForm(forms.Form):
    """Validating this form uses up the one-time code, so it can succeed only once."""

    code = forms.CharField(
        label=_("Code"),
        help_text=_("The six digits in your authenticator app, or one of your recovery codes."),
        max_length=40,
        widget=forms.TextInput(_CODE_INPUT | {"autofocus": True}),
    )

    def __init__(self, user: User, data: Any) -> None:
        super().__init__(data)
        self.user = user

    def clean_code(self) -> None:
        try:
            self.device = check_code(self.user, self.cleaned_data["code"])
        except RuleError as refusal:
            raise forms.ValidationError(str(refusal)) from None


class PasswordAskedForm(forms.Form):
    """Wrong passwords count as they do when signing in."""

    password = forms.CharField(
        label=_("Your password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )

    def __init__(self, request: SignedInRequest, data: Any) -> None:
        super().__init__(data)
        self.request = request

    def clean_password(self) -> None:
        """Whoever finds a browser left open must not be able to lock its owner out."""
        password = self.cleaned_data["password"]
        if not authenticate(self.request, username=self.request.user.email, password=password):
            raise forms.ValidationError(_("That is not your password."))


class EnrolForm(PasswordAskedForm):
    code = forms.CharField(
        label=_("The six digits that the app shows"),
        max_length=10,
        widget=forms.TextInput(_CODE_INPUT | {"inputmode": "numeric", "class": "short"}),
    )
    field_order = ["code", "password"]


class TokenForm(forms.Form):
    name = forms.CharField(
        label=_("Name"),
        help_text=_("The program that will use it, so that you know it later."),
        max_length=100,
    )
    role = forms.ChoiceField(label=_("What it may do"), widget=forms.RadioSelect, initial=Role.VIEWER)
    days = forms.TypedChoiceField(
        label=_("Valid for"),
        choices=[(7, _("A week")), (30, _("A month")), (90, _("Three months")), (365, _("A year"))],
        coerce=int,
        initial=90,
    )
    key = forms.UUIDField(initial=uuid4, required=False, widget=forms.HiddenInput)

    def __init__(self, roles: dict[Role, Any], data: Any) -> None:
        super().__init__(data)
        cast(forms.ChoiceField, self.fields["role"]).choices = list(roles.items())

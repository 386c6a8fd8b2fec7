"""Changing a password, and choosing a new one from a mailed link."""

from typing import Any

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.contrib.auth.views import PasswordResetConfirmView
from django.contrib.messages.views import SuccessMessageMixin
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from clearing.messaging.account_mail import tell_password_changed
from clearing.portal.access import SignedInRequest
from clearing.portal.account.joining import dead_link
from companies.accounts import set_password
from companies.models import User


class ResetForm(SetPasswordForm):
    def save(self, commit: bool = True) -> User:
        set_password(self.user, self.cleaned_data["new_password1"], by_link=True)
        return self.user


class Reset(SuccessMessageMixin, PasswordResetConfirmView):
    form_class = ResetForm
    template_name = "clearing/portal/account/password.html"
    success_url = reverse_lazy("portal:login")
    success_message = gettext_lazy("Your password has been changed. Sign in with it.")

    def render_to_response(self, context: dict[str, Any], **options: Any) -> HttpResponse:
        return super().render_to_response(context, **options) if self.validlink else dead_link(self.request)


@never_cache
@login_required
@sensitive_post_parameters()
def change(request: SignedInRequest) -> HttpResponse:
    form = PasswordChangeForm(request.user, request.POST if request.method == "POST" else None)
    if form.is_valid():
        set_password(request.user, form.cleaned_data["new_password1"])
        tell_password_changed(request.user)
        update_session_auth_hash(request, request.user)
        messages.success(
            request, _("Your password has been changed, and you are signed out everywhere else.")
        )
        return redirect("portal:profile")
    return render(request, "clearing/portal/account/password.html", {"form": form})

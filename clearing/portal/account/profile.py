from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import get_language, gettext_lazy
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache

from clearing.portal.access import SignedInRequest
from clearing.portal.account.joining import AccountForm
from companies.accounts import update_profile


class ProfileForm(forms.Form):
    name = AccountForm.base_fields["name"]
    language = forms.ChoiceField(label=gettext_lazy("Language of your e-mails"), choices=settings.LANGUAGES)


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

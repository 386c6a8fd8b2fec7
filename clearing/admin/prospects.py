"""Whom to bring in next, and the ministry's invitation or reminder to one company."""

from typing import cast

from django import forms
from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import path, reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST, require_safe

from clearing.admin.job_progress import job_progress
from clearing.admin.progress import Progress, progress_response
from clearing.messaging.partner_reminders import MINISTRY_PERMISSION, invite_or_remind, last_reminded
from clearing.models import Job, Prospect, ProspectList
from clearing.prospects.ranking import VIEW_PROSPECTS, latest_ranking, start_ranking
from clearing.rounds import START
from companies.admin.pages import Done, PagesAdmin, StaffRequest, url_of
from companies.models import Company, Mandate
from invoices.money import DEFAULT_CURRENCY


class ReminderForm(forms.Form):
    email = forms.EmailField(
        label=gettext_lazy("E-mail address"),
        required=False,
        help_text=gettext_lazy("Only to invite somebody else too. The invitation names no amounts."),
    )


class InvitationForm(forms.Form):
    email = forms.EmailField(
        label=gettext_lazy("E-mail address"),
        help_text=gettext_lazy("The invitation names no amounts, and gives no access by itself."),
    )


@require_safe
@permission_required(VIEW_PROSPECTS, raise_exception=True)
def prospects(request: StaffRequest) -> HttpResponse:
    lists = {each.currency: each for each in ProspectList.objects.order_by("currency")}
    wanted = (request.GET.get("currency", ""), DEFAULT_CURRENCY, *lists)
    chosen = next((lists[code] for code in wanted if code in lists), None)
    rows = list(chosen.prospects.select_related("company")) if chosen else []
    reminded, job = last_reminded(None, [row.company for row in rows]), latest_ranking()
    context = {
        **admin.site.each_context(request),
        "title": _("Whom to bring in"),
        "list": chosen,
        "rows": [(row, reminded.get(row.company_id)) for row in rows],
        "currency": chosen and chosen.currency,
        "currencies": list(lists),
        "job": job,
        "progress": _progress(job),
        "progress_url": reverse("admin:prospects_progress"),
        "may_rank": request.user.has_perm(START),
        "may_remind": request.user.has_perm(MINISTRY_PERMISSION),
    }
    return TemplateResponse(request, "admin/clearing/prospects.html", context)


@require_POST
@permission_required((VIEW_PROSPECTS, START), raise_exception=True)
def rank(request: StaffRequest) -> HttpResponse:
    start_ranking(request.user)
    return redirect("admin:prospects")


@require_safe
@permission_required(VIEW_PROSPECTS, raise_exception=True)
def progress(request: StaffRequest) -> HttpResponse:
    return progress_response(request, _progress(latest_ranking()))


@permission_required((VIEW_PROSPECTS, MINISTRY_PERMISSION), raise_exception=True)
def remind(request: StaffRequest, pk: int) -> HttpResponse:
    company = get_object_or_404(Company, pk=pk)

    def act(form: forms.Form) -> Done:
        invite_or_remind(request.user, None, company, form.cleaned_data["email"])
        return Done(_("Your message to %(company)s is on its way.") % {"company": company})

    if Mandate.objects.active().filter(company=company).exists():
        form: type[forms.Form] = ReminderForm
        title, button = _("Remind %(company)s"), _("Send the reminder")
        intro = _("Those who keep its invoices or answer for it get a message and an e-mail.")
    else:
        form, title, button = InvitationForm, _("Invite %(company)s"), _("Send the invitation")
        intro = _("Nobody acts for this company yet. Give an address at which it can be reached.")
    is_listed = Prospect.objects.filter(company=company).exists()
    return cast(PagesAdmin, admin.site.get_model_admin(Company)).ask(
        request,
        act,
        title=title % {"company": company},
        intro=intro,
        button=button,
        back=reverse("admin:prospects") if is_listed else url_of(company),
        form=form,
    )


def _progress(job: Job | None) -> Progress | None:
    return job_progress(job, _("Computing"))


urlpatterns = [
    path("bring-in/", admin.site.admin_view(prospects), name="prospects"),
    path("bring-in/rank/", admin.site.admin_view(rank), name="prospects_rank"),
    path("bring-in/progress/", admin.site.admin_view(progress), name="prospects_progress"),
    path("bring-in/<row:pk>/remind/", admin.site.admin_view(remind), name="prospects_remind"),
]

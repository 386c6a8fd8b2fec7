"""Background jobs and the outbox."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from clearing.admin.failures import RETRIES, RETRY, dismiss_job, dismiss_mail, retry_job, undeliverable_mail
from clearing.jobs.kinds import KINDS
from clearing.models import Job, Mail
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import tag
from companies.admin.pages import DetailAdmin, Done, StaffRequest, list_url, route, url_of


@admin.register(Job)
class JobAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("Work that runs in the background, such as imports, rounds and sending e-mails.")
    when_empty = _("Jobs start by themselves. One that fails is shown on the first page.")
    list_display = ["title", "state_tag", "actor", "created_at", "finished_at", "attempts", "error"]
    list_filter = ["state"]
    related = ("actor",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Job]:
        return super().get_queryset(request).defer("arguments")

    @admin.display(description=_("job"))
    def title(self, job: Job) -> str:
        label = KINDS[job.kind].label if job.kind in KINDS else job.kind
        return f"{label} ({job.subject_id})" if job.subject_id else str(label)

    @admin.display(description=_("state"), ordering="state")
    def state_tag(self, job: Job) -> str:
        return tag(job)

    def detail(self, request: StaffRequest, row: Job) -> HttpResponse:
        facts = [
            (_("State"), tag(row)),
            (_("Error"), row.error or None),
            (_("Started by"), row.actor or _("The system")),
            (_("Created"), row.created_at),
            (_("Finished"), row.finished_at),
            (_("Attempts"), row.attempts),
            (_("Worker"), row.worker or None),
        ]
        tools = []
        if row.state == Job.State.FAILED and request.user.has_perm(RETRY):
            tools = [(_("Retry"), url_of(row, "retry"))] if row.kind in RETRIES else []
            tools.append((_("Dismiss"), url_of(row, "dismiss")))
        return self.page(request, "admin/facts.html", self.title(row), facts=facts, tools=tools)

    @route("<int:pk>/retry/", RETRY)
    def retry(self, request: StaffRequest, job: Job) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            retry_job(request.user, job)
            return Done(gettext("The work is queued again."), list_url(Job))

        intro = _("The work starts again, in your name.")
        return self.ask(request, act, title=self.title(job), intro=intro, button=_("Retry"), back=url_of(job))

    @route("<int:pk>/dismiss/", RETRY)
    def dismiss(self, request: StaffRequest, job: Job) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            dismiss_job(request.user, job)
            return Done(gettext("The job is dismissed."), list_url(Job, state__exact=Job.State.FAILED))

        intro = _("The job leaves the queue of failures. Its work stays undone.")
        return self.ask(
            request, act, title=self.title(job), intro=intro, button=_("Dismiss"), back=url_of(job)
        )


class DeliveryFilter(admin.SimpleListFilter):
    title = _("delivery")
    parameter_name = "delivery"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("sent", _("Sent")), ("waiting", _("Waiting")), ("failed", _("Undeliverable"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Mail]) -> QuerySet[Mail]:
        match self.value():
            case "sent":
                return queryset.exclude(sent_at=None)
            case "waiting":
                return queryset.exclude(next_attempt_at=None)
            case "failed":
                return queryset & undeliverable_mail()
        return queryset


@admin.register(Mail)
class MailAdmin(DetailAdmin, ReadOnlyAdmin):
    """A mail's body may hold a link that signs its reader in, so it is never even loaded."""

    fields = ("to", "subject", "created_at", "sent_at", "attempts", "next_attempt", "error")
    about_rows = _(
        "What was sent to whom. The text is never shown, since it may hold a link that signs its reader in."
    )
    when_empty = _("E-mails are sent by themselves. One that cannot be delivered is shown on the first page.")
    list_display = fields
    list_display_links = None
    list_filter = [DeliveryFilter]
    search_fields = ["to"]
    search_help_text = _("An e-mail address, or part of one.")
    actions = ["dismiss_selected"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Mail]:
        return super().get_queryset(request).defer("body")

    @admin.display(description=_("next attempt"))
    def next_attempt(self, mail: Mail) -> Any:
        return mail.next_attempt_at or (None if mail.sent_at else gettext("Given up"))

    def detail(self, request: StaffRequest, row: Mail) -> HttpResponse:
        facts = [
            (_("E-mail address"), row.to),
            (_("Created"), row.created_at),
            (_("Sent"), row.sent_at),
            (_("Attempts"), row.attempts),
            (_("Error"), row.error or None),
        ]
        return self.page(request, "admin/facts.html", row.subject, facts=facts)

    def has_dismiss_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(RETRY)

    @admin.action(
        description=_("Dismiss the selected e-mails that have been given up"), permissions=["dismiss"]
    )
    def dismiss_selected(self, request: Any, queryset: QuerySet[Mail]) -> None:
        count = dismiss_mail(request.user, queryset)
        message = ngettext("%(count)s e-mail is dismissed.", "%(count)s e-mails are dismissed.", count)
        messages.success(request, message % {"count": count})

"""Schedules: the form for a round, with a time to repeat it."""

from datetime import time
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clearing.admin.round_forms import OBJECTIVES, OptionsForm
from clearing.models import RoundSchedule
from clearing.models.schedule import Frequency
from clearing.rounds import schedules
from clearing.rounds.options import RoundOptions
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import link
from companies.admin.pages import DetailAdmin, Done, StaffRequest, list_url, route, url_of
from invoices.money import localised


class ScheduleForm(OptionsForm):
    field_order = [*schedules.TERMS]
    due_by = None  # type: ignore[assignment]

    name = forms.CharField(label=_("Name"), max_length=100)
    frequency = forms.ChoiceField(
        label=_("How often"), choices=Frequency.choices, initial=Frequency.MONTHLY, widget=forms.RadioSelect
    )
    weekday = forms.TypedChoiceField(
        label=_("Day of the week"), choices=list(WEEKDAYS.items()), coerce=int, initial=0
    )
    day_of_month = forms.TypedChoiceField(
        label=_("Day of the month"),
        help_text=_("In a shorter month, its last day."),
        choices=[(day, day) for day in range(1, 32)],
        coerce=int,
        initial=1,
    )
    time = forms.TimeField(
        label=_("Local time"), initial=time(6), widget=forms.TimeInput({"type": "time"}, format="%H:%M")
    )
    only_due = forms.BooleanField(label=_("Only invoices due by the day of the round"), required=False)
    paused = forms.BooleanField(label=_("Paused"), required=False)


class TroubleFilter(admin.SimpleListFilter):
    title = _("last attempt")
    parameter_name = "attempt"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("failed", _("Started no round"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.exclude(error="") if self.value() == "failed" else queryset


@admin.register(RoundSchedule)
class ScheduleAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("A schedule starts a round every day, week or month.")
    when_empty = _("Add a schedule, so that companies know when to expect the next round.")
    list_display = ["name", "when", "next_round", "publishes", "owner", "last_round", "error"]
    list_filter = [TroubleFilter]
    related = ("owner", "last_round")

    def list_tools(self, request: StaffRequest) -> list[tuple[str, str]]:
        add = (gettext("Add a schedule"), reverse("admin:clearing_roundschedule_new"))
        return [add] if request.user.has_perm(schedules.ADD) else []

    @admin.display(description=_("when"))
    def when(self, schedule: RoundSchedule) -> str:
        patterns: dict[str, str] = {
            Frequency.DAILY: gettext("Every day at %(time)s"),
            Frequency.WEEKLY: gettext("Every week on %(weekday)s at %(time)s"),
            Frequency.MONTHLY: gettext("Every month on day %(day)s at %(time)s"),
        }
        values = {
            "time": f"{schedule.time:%H:%M}",
            "weekday": WEEKDAYS[schedule.weekday],
            "day": schedule.day_of_month,
        }
        return patterns[schedule.frequency] % values

    @admin.display(description=_("next round"))
    def next_round(self, schedule: RoundSchedule) -> Any:
        return schedule.next_run_at or gettext("Paused")

    @admin.display(description=_("publishes itself"), boolean=True)
    def publishes(self, schedule: RoundSchedule) -> bool:
        return bool(schedule.options["publish"])

    def detail(self, request: StaffRequest, row: RoundSchedule) -> HttpResponse:
        options = row.options
        facts = [
            (_("When"), self.when(row)),
            (_("Next round"), self.next_round(row)),
            (_("Last round"), link(row.last_round)),
            *([(_("Why no round was started"), row.error)] if row.error else []),
            (_("Runs in the name of"), row.owner.signature),
            (_("Publish without review"), _("Yes") if options["publish"] else _("No")),
            (_("Only invoices due by the day of the round"), _("Yes") if row.only_due else _("No")),
            (_("Aim for"), OBJECTIVES[options["objective"]]),
            (
                _("Most companies in a circuit"),
                options["max_length"] or _("Twice the most common settled length"),
            ),
            (_("Smallest circuit amount"), localised(options["min_amount"], options["currency"])),
            (_("Days for approval"), options["approval_days"]),
            (_("Closing pass"), _("Yes") if RoundOptions(**options).closing_pass else _("No")),
        ]
        offered = [
            (_("Change or pause"), "edit", schedules.CHANGE),
            (_("Delete"), "remove", schedules.DELETE),
        ]
        tools = [(label, url_of(row, page)) for label, page, right in offered if request.user.has_perm(right)]
        return self.page(request, "admin/facts.html", row, facts=facts, tools=tools)

    @route("new/", schedules.ADD)
    def new(self, request: StaffRequest) -> HttpResponse:
        return self.edit(request, None)

    @route("<int:pk>/edit/", schedules.CHANGE)
    def edit(self, request: StaffRequest, schedule: RoundSchedule | None) -> HttpResponse:
        def act(form: ScheduleForm) -> Done:
            terms = {name: form.cleaned_data[name] for name in (*schedules.TERMS, "paused")}
            saved = schedules.save_schedule(request.user, schedule, form.options(), **terms)
            return Done(gettext("The schedule is saved."), url_of(saved), form.options().warnings())

        present = {}
        if schedule:
            terms = {name: getattr(schedule, name) for name in schedules.TERMS}
            present = {**schedule.options, **terms, "paused": schedule.next_run_at is None}
        return self.ask(
            request,
            act,
            title=schedule or _("Add a schedule"),
            intro=_("Its rounds will be started in your name."),
            button=_("Save the schedule"),
            back=list_url(RoundSchedule),
            form=partial(ScheduleForm, initial=present),
        )

    @route("<int:pk>/remove/", schedules.DELETE)
    def remove(self, request: StaffRequest, schedule: RoundSchedule) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            schedules.delete_schedule(request.user, schedule)
            return Done(gettext("The schedule is deleted."), list_url(RoundSchedule))

        return self.ask(
            request,
            act,
            title=_("Delete the schedule “%(name)s”") % {"name": schedule},
            intro=_("The rounds that it has started stay."),
            button=_("Delete the schedule"),
            back=url_of(schedule),
            danger=True,
        )

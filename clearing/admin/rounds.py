"""A round's life: start, watch, review, publish, chase the answers, countersign."""

from functools import partial
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from clearing import rounds, summaries
from clearing.admin import round_page
from clearing.admin.downloads import issued_download
from clearing.admin.order_archive import archive_page
from clearing.admin.paper_answers import BatchPaperForm
from clearing.admin.paper_offers import ask_for_paper_answer
from clearing.admin.progress import progress_response, round_progress
from clearing.admin.round_forms import DeadlineForm, PartForm, StartForm, TrialForm
from clearing.admin.selections import ask_to_countersign, ask_to_publish
from clearing.circuits.approvals import RECORD_ANSWER, accept_circuits
from clearing.circuits.settlement import COUNTERSIGN
from clearing.documents.issued import statement_file
from clearing.models import Approval, Circuit, Leg, Round
from clearing.offers.workbook import offer_download
from clearing.reports.circuits import circuit_totals, totals
from clearing.reports.tables import count
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import figure, tag
from companies.admin.pages import DetailAdmin, Done, StaffRequest, list_url, route, url_of
from companies.models import Company
from invoices.money import localised


@admin.register(Round)
class RoundAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("A round searches the confirmed debts for circuits and offers them to their members.")
    when_empty = _("Import invoices, then start the first round.")
    list_display = [
        "__str__",
        "state_tag",
        "created_at",
        "started_by",
        "circuit_count",
        "planned",
        "settled",
        "deadline",
    ]
    list_filter = ["state"]
    related = ("started_by", "plans")

    def list_tools(self, request: StaffRequest) -> list[tuple[str, str]]:
        start = (gettext("Start a round"), reverse("admin:clearing_round_start"))
        return [start] if request.user.has_perm(rounds.START) else []

    @admin.display(description=_("state"), ordering="state")
    def state_tag(self, round_: Round) -> str:
        return tag(round_)

    @admin.display(description=_("circuits"))
    def circuit_count(self, round_: Round) -> str:
        return figure(count(sum(plan.circuit_count for plan in round_.plans.all())))

    @admin.display(description=_("planned"))
    def planned(self, round_: Round) -> str:
        return figure(" · ".join(localised(plan.cleared, plan.currency) for plan in round_.plans.all()))

    @admin.display(description=_("Settled"))
    def settled(self, round_: Round) -> str:
        amounts = (localised(total, currency) for currency, total in vars(round_).get("settled_sums", ()))
        return figure(" · ".join(amounts) or "–")

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        """Gives each round on the page what it has settled, from one summary."""
        listing: Any = super().get_changelist_instance(request)
        listing.reading = summaries.read(circuit_totals)
        sums = listing.reading.figures["rounds"] if listing.reading.figures else []
        for round_ in listing.result_list:
            round_.settled_sums = [(currency, total) for pk, currency, total in sums if pk == round_.pk]
        return listing

    def detail(self, request: StaffRequest, row: Round) -> HttpResponse:
        shown = round_page.figures(row, request.GET.get("currency", ""))
        own = settings.CLEARING_SEPARATE_DUTIES and row.started_by_id == request.user.pk
        return self.page(request, "admin/clearing/round.html", row, round=row, barred=own, **shown)

    @route("<int:pk>/progress/")
    def progress(self, request: StaffRequest, round_: Round) -> HttpResponse:
        # A new state changes the page's heading and buttons too.
        unchanged = request.GET.get("state", round_.state) == round_.state
        return progress_response(request, round_progress(round_) if unchanged else None)

    @route("start/", rounds.START)
    def start(self, request: StaffRequest) -> HttpResponse:
        return self.ask(
            request,
            partial(_start, request, None),
            title=_("Start a round"),
            intro=_(
                "A round looks for circuits among the confirmed debts. "
                "Companies see nothing until it is published."
            ),
            button=_("Start the round"),
            back=list_url(Round),
            form=StartForm,
        )

    @route("<int:pk>/trial/", rounds.START)
    def trial(self, request: StaffRequest, round_: Round) -> HttpResponse:
        return self.ask(
            request,
            partial(_start, request, round_),
            title=_("Try other settings"),
            intro=_("A trial uses the same debts and is shown beside this plan. You can publish either."),
            button=_("Start the trial"),
            back=url_of(round_),
            form=partial(TrialForm, initial=round_.options),
        )

    @route("<int:pk>/discard/", rounds.START)
    def discard(self, request: StaffRequest, round_: Round) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            rounds.discard_round(request.user, round_)
            return Done(gettext("The round is discarded."))

        return self.ask(
            request,
            act,
            title=_("Discard round %(number)s") % {"number": round_.pk},
            intro=_("Its plan is thrown away. No company has seen it, and no debt changes."),
            button=_("Discard the round"),
            back=url_of(round_),
            danger=True,
        )

    @route("<int:pk>/publish/", rounds.PUBLISH)
    def publish(self, request: StaffRequest, round_: Round) -> HttpResponse:
        return ask_to_publish(self, request, round_)

    @route("<int:pk>/publish-part/", rounds.PUBLISH)
    def publish_part(self, request: StaffRequest, round_: Round) -> HttpResponse:
        limits = PartForm(round_, request.GET)
        # Limits that were typed but not applied must not publish the whole plan.
        part = limits.circuits() if any(request.GET.values()) else Circuit.objects.none()
        return ask_to_publish(self, request, round_, part, limits=limits)

    @route("<int:pk>/remind/", rounds.PUBLISH)
    def remind(self, request: StaffRequest, round_: Round) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            if not (told := rounds.remind(request.user, round_)):
                return Done(
                    gettext("Nobody was reminded: all have answered, or were reminded in the last hour.")
                )
            message = ngettext(
                "%(count)s company is being reminded.", "%(count)s companies are being reminded.", told
            )
            return Done(message % {"count": count(told)})

        return self.ask(
            request,
            act,
            title=_("Send reminders"),
            intro=_("Each company that has not answered gets one message."),
            button=_("Send reminders"),
            back=url_of(round_),
        )

    @route("<int:pk>/extend/", rounds.PUBLISH)
    def extend(self, request: StaffRequest, round_: Round) -> HttpResponse:
        def act(form: DeadlineForm) -> Done:
            rounds.extend_deadline(request.user, round_, form.cleaned_data["deadline"])
            return Done(gettext("The deadline is extended."))

        return self.ask(
            request,
            act,
            title=_("Extend the deadline"),
            intro=_("The companies that have not answered are told."),
            button=_("Extend the deadline"),
            back=url_of(round_),
            form=DeadlineForm,
        )

    @route("<int:pk>/no-closing-pass/", rounds.PUBLISH)
    def pass_off(self, request: StaffRequest, round_: Round) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            rounds.switch_off_closing_pass(request.user, round_)
            return Done(gettext("This round will have no closing pass."))

        return self.ask(
            request,
            act,
            title=_("Switch off the closing pass"),
            intro=_("Circuits of this round that fall through will not be replaced. This cannot be undone."),
            button=_("Switch off the closing pass"),
            back=url_of(round_),
            danger=True,
        )

    @route("<int:pk>/countersign/", COUNTERSIGN)
    def countersign(self, request: StaffRequest, round_: Round) -> HttpResponse:
        return ask_to_countersign(self, request, round_.circuits.all(), url_of(round_))

    @route("<int:pk>/orders/", "clearing.view_order")
    def orders(self, request: StaffRequest, round_: Round) -> HttpResponse:
        return archive_page(self, request, round_)

    @route("<int:pk>/members/")
    def members(self, request: StaffRequest, round_: Round) -> HttpResponse:
        plan = round_page.chosen_plan(round_, request.GET.get("currency", ""))
        currency = plan.currency if plan else ""
        sought = request.GET.get("q", "").strip()
        return self.page(
            request,
            "admin/clearing/round_members.html",
            _("Answers to round %(number)s, by company") % {"number": round_.pk},
            round=round_,
            currency=currency,
            currencies=[each.currency for each in round_.plans.all()],
            sought=sought,
            **round_page.members(round_, currency, sought, request.GET.get("page")),
        )

    @route("<int:pk>/members/<int:company_id>/offer/", RECORD_ANSWER)
    def paper_offer(self, request: StaffRequest, round_: Round, company_id: int) -> HttpResponse:
        return ask_for_paper_answer(self, request, get_object_or_404(round_.offers, company=company_id))

    @route("<int:pk>/members/<int:company_id>/offer.xlsx", "clearing.view_circuit")
    def offer(self, request: StaffRequest, round_: Round, company_id: int) -> HttpResponse:
        return offer_download(get_object_or_404(round_.offers, company=company_id))

    @route("<int:pk>/members/<int:company_id>/closing-statement.pdf", "clearing.view_order")
    def statement(self, request: StaffRequest, round_: Round, company_id: int) -> HttpResponse:
        statement = get_object_or_404(round_.statements, company=company_id)
        return issued_download(request, statement_file, statement, back=round_)

    @route("<int:pk>/members/<int:company_id>/paper/", RECORD_ANSWER)
    def paper(self, request: StaffRequest, round_: Round, company_id: int) -> HttpResponse:
        company = get_object_or_404(Company, pk=company_id)
        waiting = Leg.objects.pending().filter(debtor=company, circuit__round=round_)
        circuits = Circuit.objects.filter(pk__in=waiting.values("circuit"))
        waiting_ids = set(circuits.values_list("pk", flat=True))

        def act(form: BatchPaperForm) -> Done:
            ids = form.circuit_ids() & waiting_ids
            accepted = accept_circuits(
                request.user, company, ids, Approval.Channel.PAPER, form.cleaned_data["note"]
            )
            message = ngettext(
                "%(count)s acceptance is recorded as given on paper.",
                "%(count)s acceptances are recorded as given on paper.",
                len(accepted.now),
            )
            return Done(message % {"count": count(len(accepted.now))})

        return self.ask(
            request,
            act,
            title=_("Record that %(company)s accepts on paper") % {"company": company},
            intro=_(
                "This covers every circuit of the round that waits for its answer. "
                "For any other answer, open the circuit."
            ),
            button=_("Record the acceptance"),
            back=url_of(round_, "members"),
            form=partial(BatchPaperForm, initial={"shown": ",".join(map(str, waiting_ids))}),
            totals=totals(circuits),
        )


def _start(request: StaffRequest, trial_of: Round | None, form: StartForm) -> Done:
    options = form.options()
    round_ = rounds.start_round(request.user, options, trial_of=trial_of, key=form.cleaned_data["key"])
    started = gettext("Round %(number)s has started.") % {"number": round_.pk}
    return Done(started, url_of(round_), options.warnings())

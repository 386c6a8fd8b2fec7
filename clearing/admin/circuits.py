"""Circuits: their drawing and answers, countersigning, minutes and asking for a reversal."""

import re
from functools import partial
from typing import Any

from django.contrib import admin, messages
from django.db.models import Prefetch, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from clearing.admin.downloads import issued_download
from clearing.admin.paper_answers import PaperForm
from clearing.admin.progress import is_settling, progress_response, settling_progress
from clearing.admin.selections import ask_to_countersign, ask_to_publish, awaiting_signature
from clearing.circuits.approvals import RECORD_ANSWER
from clearing.circuits.reversal import REVERSE, request_reversal
from clearing.circuits.ring_drawing import ring_layout
from clearing.circuits.settlement import COUNTERSIGN, decline_circuit
from clearing.documents import issued
from clearing.models import Approval, Circuit, Leg, Reservation, Reversal, Round
from clearing.reports.tables import count
from clearing.rounds import PUBLISH
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import figure, link, tag
from companies.admin.lists import either
from companies.admin.pages import DetailAdmin, Done, ReasonForm, StaffRequest, list_url, route, url_of
from companies.models import Company
from companies.tables.exporting import AmountField, ExportingAdmin, TableResource
from invoices.money import localised
from netting_engine.settings import MAX_LENGTH, MIN_LENGTH


class CircuitResource(TableResource):
    select_related = ["countersigned_by"]
    amount = AmountField("amount")
    cleared = AmountField("cleared")  # if it settles

    class Meta:
        model = Circuit
        fields = (
            *(
                "id",
                "round_id",
                "state",
                "cause",
                "currency",
                "amount",
                "length",
                "cleared",
                "accepted_count",
            ),
            *("proposed_at", "deadline", "settled_on", "minutes_number", "countersigned_by__email"),
            "in_closing_pass",
        )


class LengthFilter(admin.SimpleListFilter):
    title = _("members")
    parameter_name = "members"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(str(length), str(length)) for length in range(MIN_LENGTH, MAX_LENGTH + 1)]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Circuit]) -> QuerySet[Circuit]:
        length = self.value() or ""
        return queryset.filter(length=length) if length in dict(self.lookup_choices) else queryset


@admin.register(Circuit)
class CircuitAdmin(ExportingAdmin, DetailAdmin, ReadOnlyAdmin):
    resource_classes = [CircuitResource]
    about_rows = _(
        "Rings of companies in which each owes the next. They settle once all accept and the ministry "
        "countersigns."
    )
    when_empty = _("Circuits appear when a round has been computed, or when companies agree on a proposal.")
    list_display = [
        "__str__",
        "origin",
        "state_tag",
        "each_debt",
        "length",
        "approvals",
        "deadline",
        "settled_on",
    ]
    list_filter = [
        "state",
        LengthFilter,
        "currency",
        ("in_closing_pass", either(_("origin"), yes=_("The closing pass"), no=_("A plan or a proposal"))),
    ]
    related = ("round", "proposed_by")
    linked_filters = ("round", "legs__debtor")
    search_fields = ["pk"]
    search_help_text = _("A circuit's number, or a member's name or tax id.")
    actions = ["countersign_selected", "publish_selected"]

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if not (text := search_term.strip()):
            return queryset, False
        if re.fullmatch("[0-9]{1,18}", text):
            legs = Leg.objects.filter(debtor__tax_id=text)
            return queryset.filter(Q(pk=int(text)) | Q(pk__in=legs.values("circuit"))), False
        legs = Leg.objects.filter(debtor__in=Company.objects.search(text))
        return queryset.filter(pk__in=legs.values("circuit")), False

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        progress = {"progress": settling_progress(), "progress_url": f"{list_url(Circuit)}progress/"}
        return super().changelist_view(request, progress)

    def list_tools(self, request: StaffRequest) -> list[tuple[str, str]]:
        if is_settling() or not (ready := awaiting_signature(request.user).count()):
            return []
        label = ngettext("Countersign %(number)s circuit", "Countersign %(number)s circuits", ready)
        return [(label % {"number": count(ready)}, reverse("admin:clearing_circuit_countersign_all"))]

    @route("countersign/", COUNTERSIGN)
    def countersign_all(self, request: StaffRequest) -> HttpResponse:
        return ask_to_countersign(self, request, awaiting_signature(request.user), list_url(Circuit))

    @route("progress/")
    def progress(self, request: StaffRequest) -> HttpResponse:
        return progress_response(request, settling_progress())

    @admin.display(description=_("from"), ordering="round")
    def origin(self, circuit: Circuit) -> str:
        return link(circuit.round or circuit.proposed_by)

    @admin.display(description=_("state"), ordering="state")
    def state_tag(self, circuit: Circuit) -> str:
        return tag(circuit)

    @admin.display(description=_("amount"), ordering="amount")
    def each_debt(self, circuit: Circuit) -> str:
        return figure(localised(circuit.amount, circuit.currency))

    @admin.display(description=_("approvals"), ordering="accepted_count")
    def approvals(self, circuit: Circuit) -> str:
        return figure(f"{circuit.accepted_count} / {circuit.length}")

    def has_countersign_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(COUNTERSIGN)

    def has_publish_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(PUBLISH)

    @admin.action(description=_("Countersign the selected circuits"), permissions=["countersign"])
    def countersign_selected(self, request: Any, queryset: QuerySet[Circuit]) -> HttpResponse:
        return ask_to_countersign(self, request, queryset, request.get_full_path())

    @admin.action(description=_("Publish only the selected circuits of a plan"), permissions=["publish"])
    def publish_selected(self, request: Any, queryset: QuerySet[Circuit]) -> HttpResponse | None:
        origins = set(queryset.order_by().values_list("round", flat=True).distinct())
        if len(origins) != 1 or None in origins:
            messages.error(request, gettext("Select circuits of one round only."))
            return None
        return ask_to_publish(self, request, Round.objects.get(pk=origins.pop()), queryset)

    def detail(self, request: StaffRequest, row: Circuit) -> HttpResponse:
        legs = row.legs.order_by("position").select_related("debtor", "creditor", "order")
        legs = legs.prefetch_related(
            Prefetch(
                "approvals",
                Approval.objects.order_by("pk")
                .select_related("actor", "consent", "offer_answer")
                .defer("offer_answer__circuits", "offer_answer__nettable"),
            ),
            Prefetch("reservations", Reservation.objects.order_by("pk").select_related("invoice")),
        )
        ring = ring_layout(row.length)
        reversals = list(row.reversals.order_by("pk").select_related("requested_by", "decided_by"))
        return self.page(
            request,
            "admin/clearing/circuit.html",
            row,
            circuit=row,
            ring=ring,
            seats=list(zip(legs, ring.members, strict=True)),
            reversals=reversals,
            reversible=row.state == Circuit.State.SETTLED
            and all(reversal.state == Reversal.State.DECLINED for reversal in reversals),
        )

    @route("<int:pk>/countersign/", COUNTERSIGN)
    def countersign(self, request: StaffRequest, circuit: Circuit) -> HttpResponse:
        return ask_to_countersign(self, request, Circuit.objects.filter(pk=circuit.pk), url_of(circuit))

    @route("<int:pk>/decline/", COUNTERSIGN)
    def decline(self, request: StaffRequest, circuit: Circuit) -> HttpResponse:
        def act(form: ReasonForm) -> Done:
            decline_circuit(request.user, circuit, form.cleaned_data["reason"])
            return Done(gettext("The circuit is declined."))

        return self.ask(
            request,
            act,
            title=_("Decline circuit %(number)s") % {"number": circuit.pk},
            intro=_(
                "It ends without a set-off. Its members learn that the ministry declined it, but not why."
            ),
            button=_("Decline the circuit"),
            back=url_of(circuit),
            form=ReasonForm,
            danger=True,
        )

    @route("<int:pk>/paper/<int:position>/", RECORD_ANSWER)
    def paper(self, request: StaffRequest, circuit: Circuit, position: int) -> HttpResponse:
        leg = get_object_or_404(circuit.legs, position=position)

        def act(form: PaperForm) -> Done:
            form.record(request.user)
            return Done(gettext("The answer is recorded as given on paper."))

        return self.ask(
            request,
            act,
            title=_("Record the answer of %(company)s") % {"company": leg.debtor},
            intro=_(
                "Circuit %(number)s, over %(amount)s. The answer is marked as given on paper, with your name."
            )
            % {"number": circuit.pk, "amount": localised(circuit.amount, circuit.currency)},
            button=_("Record the answer"),
            back=url_of(circuit),
            form=partial(PaperForm, leg),
        )

    @route("<int:pk>/minutes.pdf")
    def minutes(self, request: StaffRequest, circuit: Circuit) -> HttpResponse:
        if circuit.state not in Circuit.BOOKED:
            raise Http404
        return issued_download(request, issued.minutes_file, circuit)

    @route("<int:pk>/minutes-cancellation.pdf")
    def cancellation(self, request: StaffRequest, circuit: Circuit) -> HttpResponse:
        return issued_download(request, issued.void_minutes_file, circuit)

    @route("<int:pk>/reverse/", REVERSE)
    def reverse(self, request: StaffRequest, circuit: Circuit) -> HttpResponse:
        def act(form: ReasonForm) -> Done:
            request_reversal(request.user, circuit, form.cleaned_data["reason"])
            return Done(gettext("The reversal is requested. A second person must now approve it."))

        return self.ask(
            request,
            act,
            title=_("Ask to reverse circuit %(number)s") % {"number": circuit.pk},
            intro=_("Nothing changes until a second person approves."),
            button=_("Request the reversal"),
            back=url_of(circuit),
            form=ReasonForm,
        )

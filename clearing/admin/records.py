"""What circuits leave behind: orders, answers and the standing consents that answers cite."""

import re
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from import_export import fields

from clearing.admin.downloads import issued_download
from clearing.documents import issued
from clearing.models import Approval, Order, StandingConsent
from clearing.signing.evidence import answers_behind
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import figure, link, state_tag, tag
from companies.admin.pages import DetailAdmin, StaffRequest, route, url_of
from companies.models import Company
from companies.tables.exporting import AmountField, ExportingAdmin, TableResource
from invoices.money import localised

_ORDER_NUMBER = re.compile(r"(?:[A-Za-z]+[ -]*)?([0-9]{1,18})")


class OrderResource(TableResource):
    select_related = ["company", "leg__circuit"]
    amount = AmountField("leg__circuit__amount", "amount")
    currency = fields.Field("leg__circuit__currency", "currency")
    circuit = fields.Field("leg__circuit_id", "circuit")
    void = fields.Field("is_void", "void")

    class Meta:
        model = Order
        fields = (
            "series",
            "number",
            "date",
            "company__tax_id",
            "company__name",
            "circuit",
            "amount",
            "currency",
            "void",
        )


@admin.register(Order)
class OrderAdmin(ExportingAdmin, DetailAdmin, ReadOnlyAdmin):
    resource_classes = [OrderResource]
    about_rows = _("Each member of a settled circuit gets an order, from which it books the set-off.")
    when_empty = _("Orders are issued when you countersign a circuit.")
    list_display = ["__str__", "date", "holder", "amount", "circuit", "standing"]
    list_filter = ["date"]
    related = ("company", "leg__circuit")
    linked_filters = ("company",)
    search_fields = ["number"]
    search_help_text = _("An order's number, or its holder's name or tax id.")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Order]:
        return super().get_queryset(request).defer("content")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if text := search_term.strip():
            numbered = _ORDER_NUMBER.fullmatch(text)
            by_number = Q(number=int(numbered[1])) if numbered else Q()
            queryset = queryset.filter(by_number | Q(company__in=Company.objects.search(text)))
        return queryset, False

    @admin.display(description=_("holder"))
    def holder(self, order: Order) -> str:
        return link(order.company)

    @admin.display(description=_("amount"))
    def amount(self, order: Order) -> str:
        return figure(localised(order.leg.circuit.amount, order.leg.circuit.currency))

    @admin.display(description=_("circuit"))
    def circuit(self, order: Order) -> str:
        return link(order.leg.circuit)

    @admin.display(description=_("state"))
    def standing(self, order: Order) -> str:
        state, label = ("void", gettext("Void")) if order.is_void else ("active", gettext("Valid"))
        return state_tag(state, label)

    def detail(self, request: StaffRequest, row: Order) -> HttpResponse:
        facts = [
            (_("State"), self.standing(row)),
            (_("Date"), row.date),
            (_("Holder"), self.holder(row)),
            (_("Amount"), localised(row.content["amount"], row.content["currency"])),
            (_("Circuit"), self.circuit(row)),
            (_("Minutes number"), row.content["minutes_number"]),
        ]
        tools = [(_("Order (PDF)"), url_of(row, "pdf"))]
        if row.is_void:
            tools.append((_("Cancellation (PDF)"), url_of(row, "cancellation")))
        for answer in answers_behind(Order.objects.filter(pk=row.pk)):
            tools.append((_("Signed form (PDF)"), url_of(answer, "pdf")))
        return self.page(
            request, "admin/facts.html", _("Order %(number)s") % {"number": row}, facts=facts, tools=tools
        )

    @route("<int:pk>/order.pdf")
    def pdf(self, request: StaffRequest, order: Order) -> HttpResponse:
        return issued_download(request, issued.order_file, order)

    @route("<int:pk>/cancellation.pdf")
    def cancellation(self, request: StaffRequest, order: Order) -> HttpResponse:
        return issued_download(request, issued.cancellation_file, order)


class ApprovalResource(TableResource):
    select_related = ["leg__debtor", "actor"]
    circuit = fields.Field("leg__circuit_id", "circuit")
    company = fields.Field("leg__debtor__tax_id", "company")

    class Meta:
        model = Approval
        fields = (
            "at",
            "circuit",
            "company",
            "decision",
            "channel",
            "actor__email",
            "reason",
            "note",
            "terms_digest",
        )


@admin.register(Approval)
class ApprovalAdmin(ExportingAdmin, DetailAdmin, ReadOnlyAdmin):
    resource_classes = [ApprovalResource]
    about_rows = _("Every answer that a company has given to a circuit, and how it was given.")
    when_empty = _("Publish a round. Its members' answers appear here.")
    list_display = ["at", "circuit", "member", "answer", "channel", "actor", "note"]
    list_display_links = None
    list_filter = ["decision", "channel", "at"]
    related = ("leg__debtor", "leg__circuit", "actor")
    search_fields = ["note"]
    search_help_text = _("A company's name or tax id.")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if text := search_term.strip():
            queryset = queryset.filter(leg__debtor__in=Company.objects.search(text))
        return queryset, False

    @admin.display(description=_("circuit"))
    def circuit(self, approval: Approval) -> str:
        return link(approval.leg.circuit)

    @admin.display(description=_("company"))
    def member(self, approval: Approval) -> str:
        return link(approval.leg.debtor)

    @admin.display(description=_("answer"))
    def answer(self, approval: Approval) -> str:
        return tag(approval, "decision")

    def detail(self, request: StaffRequest, row: Approval) -> HttpResponse:
        return redirect(url_of(row.leg.circuit))


@admin.register(StandingConsent)
class ConsentAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("Rules by which companies accept circuits in advance.")
    when_empty = _(
        "A company's approver can give one in the portal. There is nothing for the ministry to do."
    )
    list_display = ["__str__", "company", "author", "limit", "cap", "valid_until", "revoked_at"]
    related = ("company", "author")

    @admin.display(description=_("largest amount per circuit"))
    def limit(self, consent: StandingConsent) -> str:
        return figure(localised(consent.max_amount, consent.currency))

    @admin.display(description=_("overall cap"))
    def cap(self, consent: StandingConsent) -> str:
        return figure(localised(consent.max_total, consent.currency) if consent.max_total else "–")

    def detail(self, request: StaffRequest, row: StandingConsent) -> HttpResponse:
        facts = [
            (_("Company"), link(row.company)),
            (_("Author"), row.author.signature),
            (_("Largest amount per circuit"), self.limit(row)),
            (_("Overall cap"), self.cap(row)),
            (_("Partners"), ", ".join(map(str, row.partners_by_name())) or _("Any partner")),
            (_("Valid until"), row.valid_until),
            (_("Revoked"), row.revoked_at),
        ]
        return self.page(request, "admin/facts.html", row, facts=facts)

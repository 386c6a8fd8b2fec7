"""Every invoice in the books, and what the ministry may do with them."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from django import forms
from django.contrib import admin
from django.db.models import Count, Q, QuerySet, Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from companies.admin.columns import figure, tag
from companies.admin.pages import Done, ReasonForm, StaffRequest, route, url_of
from companies.errors import RuleError
from invoices import standing
from invoices.access import MANAGE
from invoices.admin.documents import CompanyFilter, CurrencyFilter, DocumentAdmin, ImportFilter
from invoices.agreement.refreshing import assess_invoices
from invoices.bulk_actions import in_batches
from invoices.forms import PaymentForm
from invoices.history import history, reservations
from invoices.models import Invoice, Party
from invoices.money import localised
from invoices.reconciliation import decide_figures, separate_invoice

State = Invoice.State


class Decision(NamedTuple):
    label: Any
    effect: Any
    applies: Q
    run: Callable[..., int]  # given the actor, the ids and the form's values
    form: type[forms.Form] = forms.Form
    figure: str = ""  # the field whose amount it makes binding; `run` then also gets those amounts as `seen`


def _uphold(party: Party, label: Any) -> Decision:
    return Decision(
        label=label,
        effect=_("That figure stands for both parties, and is netted, until one of them gives a newer one."),
        applies=Q(discrepancy__gt="", **{f"{party}_balance__isnull": False}),
        run=lambda actor, ids, reason, seen: decide_figures(actor, ids, party, reason, seen),
        form=ReasonForm,
        figure=f"{party}_balance",
    )


DECISIONS = {
    "vouch": Decision(
        label=_("Vouch"),
        effect=_("They count as confirmed without either party’s answer. A dispute or a hold still stands."),
        applies=Q(vouched=False) & ~Q(state=State.CONFIRMED),
        run=lambda actor, ids, seen: standing.confirm_invoices(actor, None, ids, seen),
        figure="open_amount",
    ),
    "release": Decision(
        label=_("Release the hold"),
        effect=_("You have looked at them and found them to be ordinary debts."),
        applies=~Q(hold=""),
        run=standing.release_holds,
    ),
    "resolve": Decision(
        label=_("Resolve the dispute"),
        effect=_("The invoices stand and are confirmed. Where one does not stand, withdraw it instead."),
        applies=Q(state=State.DISPUTED),
        run=standing.resolve_disputes,
        form=ReasonForm,
    ),
    "uphold_creditor": _uphold(Party.CREDITOR, _("Uphold the supplier’s figure")),
    "uphold_debtor": _uphold(Party.DEBTOR, _("Uphold the customer’s figure")),
    "withdraw": Decision(
        label=_("Withdraw"),
        effect=_("They no longer count, and the circuits that reserve them become void."),
        applies=Q(set_off=0),
        run=lambda actor, ids, reason: standing.withdraw_invoices(actor, None, ids, reason),
        form=ReasonForm,
    ),
}


def in_state(invoices: QuerySet[Invoice], state: str) -> QuerySet[Invoice]:
    """SQLite uses the index of the unconfirmed only for a query that repeats its condition."""
    found = invoices.filter(state=state)
    return found if state == State.CONFIRMED else found.exclude(state=State.CONFIRMED)


class StateFilter(admin.SimpleListFilter):
    title = _("state")
    parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return list(State.choices)

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return in_state(queryset, state) if (state := self.value()) else queryset.filter(withdrawn=False)


class BalanceFilter(admin.SimpleListFilter):
    title = _("open amount")
    parameter_name = "balance"
    _CHOICES = {
        "open": (_("Still open"), Q(open_amount__gt=0)),
        "reserved": (_("Reserved for a circuit"), Q(reserved__gt=0)),
        "set_off": (_("Set off, in whole or in part"), Q(set_off__gt=0)),
        "closed": (_("Nothing left to pay"), Q(open_amount=0)),
    }

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [(name, label) for name, (label, _condition) in self._CHOICES.items()]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        value = self.value()
        if not value:
            return queryset
        return queryset.filter(self._CHOICES[value][1]) if value in self._CHOICES else queryset.none()


class FiguresFilter(admin.SimpleListFilter):
    title = _("the parties’ figures")
    parameter_name = "figures"
    _CHOICES = {
        "contested": (_("Contested"), Q(contested=True)),
        "to_reconcile": (_("To reconcile"), Q()),
        "in_doubt": (_("Partly in doubt"), Q(in_doubt__gt=0)),
    }

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [(name, label) for name, (label, _condition) in self._CHOICES.items()]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Any]:
        value = self.value()
        if not value:
            return queryset
        return (
            queryset.to_reconcile().filter(self._CHOICES[value][1])
            if value in self._CHOICES
            else queryset.none()
        )


class SeparationForm(forms.Form):
    number = forms.ChoiceField(label=_("The number that is another invoice"), widget=forms.RadioSelect)

    def __init__(self, invoice: Invoice, data: Any = None) -> None:
        super().__init__(data)
        field: Any = self.fields["number"]
        field.choices = [(number, number) for number in _similar_numbers(invoice)]


def _similar_numbers(invoice: Invoice) -> list[str]:
    assessed = (each.result for batch in assess_invoices([invoice.pk]) for each in batch)
    return [number for result in assessed for number in result.similar_numbers]


def _as_action(name: str) -> Callable[..., HttpResponse]:
    @admin.action(description=DECISIONS[name].label, permissions=["manage"])
    def action(model_admin: "InvoiceAdmin", request: StaffRequest, chosen: QuerySet[Invoice]) -> HttpResponse:
        return model_admin.ask_about(request, DECISIONS[name], chosen, request.get_full_path())

    action.__name__ = name
    return action


@admin.register(Invoice)
class InvoiceAdmin(DocumentAdmin):
    about_rows = _("All debts between companies. Only confirmed ones are netted.")
    when_empty = _("Upload invoices under Imports, or wait for companies to upload their own.")
    list_display = [
        "number",
        "creditor",
        "debtor",
        "issue_date",
        "due_date",
        "face_value",
        "left_open",
        "label",
    ]
    sortable_by = ["number", "issue_date", "due_date", "face_value", "left_open"]
    list_filter = [
        StateFilter,
        BalanceFilter,
        FiguresFilter,
        CurrencyFilter,
        "issue_date",
        CompanyFilter,
        ImportFilter,
    ]
    actions = [_as_action(name) for name in DECISIONS]

    @admin.display(description=_("open amount"), ordering="open_amount")
    def left_open(self, invoice: Invoice) -> str:
        amounts = [localised(invoice.open_amount, invoice.currency)]
        if invoice.discrepancy and not invoice.withdrawn:
            for name in ("creditor_balance", "debtor_balance", "in_doubt"):
                amount = getattr(invoice, name)
                if amount or (amount == 0 and name != "in_doubt"):
                    field: Any = self.opts.get_field(name)
                    amounts.append(f"{field.verbose_name}: {localised(amount)}")
        return figure(format_html_join("", "<div>{}</div>", ((amount,) for amount in amounts)))

    @admin.display(description=_("state"))
    def label(self, invoice: Invoice) -> str:
        if invoice.discrepancy and not invoice.withdrawn:
            return format_html(
                '{}<div class="quiet">{}</div>', tag(invoice), invoice.get_discrepancy_display()
            )
        return tag(invoice)

    def detail(self, request: StaffRequest, row: Invoice) -> HttpResponse:
        manages = self.has_manage_permission(request) and not row.withdrawn
        this = Invoice.objects.filter(pk=row.pk)
        return self.page(
            request,
            "admin/invoices/invoice.html",
            gettext("Invoice %(number)s") % {"number": row.number},
            invoice=row,
            steps=history(row, None),
            reservations=reservations(row),
            decisions={name: d.label for name, d in DECISIONS.items() if manages and this.filter(d.applies)},
            manages=manages,
            separable=manages and _similar_numbers(row),
        )

    @route("<int:pk>/decide/<slug:name>/", MANAGE)
    def decide(self, request: StaffRequest, invoice: Invoice, name: str) -> HttpResponse:
        if name not in DECISIONS:
            raise Http404
        return self.ask_about(
            request, DECISIONS[name], Invoice.objects.filter(pk=invoice.pk), url_of(invoice)
        )

    @route("<int:pk>/separate/", MANAGE)
    def separate(self, request: StaffRequest, invoice: Invoice) -> HttpResponse:
        def act(form: SeparationForm) -> Done:
            other = separate_invoice(request.user, None, invoice, form.cleaned_data["number"])
            text = gettext("%(number)s is now an invoice of its own.") % {"number": other.number}
            return Done(text, url=url_of(other))

        return self.ask(
            request,
            act,
            title=_("Separate a similar number"),
            intro=_("It becomes an invoice of its own. A party that has not reported it must confirm it."),
            button=_("Separate a similar number"),
            back=url_of(invoice),
            form=partial(SeparationForm, invoice),
        )

    @route("<int:pk>/pay/", MANAGE)
    def pay(self, request: StaffRequest, invoice: Invoice) -> HttpResponse:
        def act(form: PaymentForm) -> Done:
            form.save(request.user, None)
            return Done(gettext("The payment is recorded."))

        return self.ask(
            request,
            act,
            title=gettext("Record a payment on invoice %(number)s") % {"number": invoice.number},
            intro=_("A circuit that no longer fits becomes void.") if invoice.reserved else "",
            button=_("Record the payment"),
            back=url_of(invoice),
            form=partial(PaymentForm, invoice),
        )

    def ask_about(
        self, request: StaffRequest, decision: Decision, chosen: QuerySet[Invoice], back: str
    ) -> HttpResponse:
        concerned = chosen.filter(decision.applies, withdrawn=False).prefetch_related(None).order_by()

        amount = decision.figure or "open_amount"
        seen = dict(concerned.order_by("pk").values_list("pk", amount))
        digest = hashlib.sha256(repr(seen).encode()).hexdigest()

        def act(form: forms.Form) -> Done:
            values = form.cleaned_data
            if decision.figure:
                if request.POST.get("reviewed", digest) != digest:
                    text = gettext("The matching invoices have changed. Check the figures, then try again.")
                    raise RuleError(text, "changed")
                values = values | {"seen": seen}
            count = in_batches(lambda some: decision.run(request.user, some, **values), seen)
            return Done(gettext("Invoices changed: %(count)s.") % {"count": count})

        sums = concerned.values_list("currency").annotate(Count("pk"), Sum(amount)).order_by("currency")
        return self.ask(
            request,
            act,
            title=decision.label,
            intro=decision.effect,
            button=decision.label,
            back=back,
            form=decision.form,
            template="admin/invoices/decide.html",
            sums=sums,
            digest=digest,
        )

"""Confirming, disputing, excluding and withdrawing: one invoice, those ticked, or all that match."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext_lazy
from django.views.decorators.http import require_POST

from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.invoices.filters import InvoiceFilter, open_totals
from clearing.portal.posted import posted_ids, seen_amounts
from companies.errors import NotAllowedError, RuleError
from companies.limits import MAX_REASON_LENGTH
from companies.models import Role
from invoices import standing
from invoices.bulk_actions import in_batches
from invoices.models import Invoice
from invoices.models.invoice import InvoiceQuerySet


class Action(NamedTuple):
    label: Any
    effect: Any
    done: Any
    run: Callable[..., int]
    needs_reason: bool = False
    voids_circuits: bool = False


ACTIONS = {
    "confirm": Action(
        label=gettext_lazy("Confirm"),
        effect=gettext_lazy("You agree that these debts are right. They can then be netted."),
        done=ngettext_lazy("%(count)s invoice confirmed.", "%(count)s invoices confirmed.", "count"),
        run=standing.confirm_invoices,
    ),
    "dispute": Action(
        label=gettext_lazy("Dispute"),
        effect=gettext_lazy(
            "A disputed invoice is not netted. Your partner and the ministry see your reason."
        ),
        done=ngettext_lazy("%(count)s invoice disputed.", "%(count)s invoices disputed.", "count"),
        run=standing.dispute_invoices,
        needs_reason=True,
        voids_circuits=True,
    ),
    "exclude": Action(
        label=gettext_lazy("Keep out of netting"),
        effect=gettext_lazy("The debts stand, but are not netted until you let them back in."),
        done=ngettext_lazy(
            "%(count)s invoice kept out of netting.", "%(count)s invoices kept out of netting.", "count"
        ),
        run=partial(standing.set_excluded, excluded=True),
        voids_circuits=True,
    ),
    "include": Action(
        label=gettext_lazy("Let back into netting"),
        effect=gettext_lazy("They can be netted again, unless your partner keeps them out too."),
        done=ngettext_lazy("%(count)s invoice let back in.", "%(count)s invoices let back in.", "count"),
        run=partial(standing.set_excluded, excluded=False),
    ),
    "withdraw": Action(
        label=gettext_lazy("Withdraw"),
        effect=gettext_lazy("A withdrawn invoice no longer counts, and its number can be reported again."),
        done=ngettext_lazy("%(count)s invoice withdrawn.", "%(count)s invoices withdrawn.", "count"),
        run=standing.withdraw_invoices,
        needs_reason=True,
        voids_circuits=True,
    ),
}


class ReviewForm(forms.Form):
    reason = forms.CharField(
        label=gettext_lazy("Reason"), max_length=MAX_REASON_LENGTH, widget=forms.Textarea({"rows": 3})
    )

    def __init__(self, action: Action, data: Any) -> None:
        super().__init__(data)
        if not action.needs_reason:
            del self.fields["reason"]


@company_page(Role.PREPARER)
@require_POST
def change(request: CompanyRequest) -> HttpResponse:
    """Asks first if a reason is needed, a circuit would be lost, or the invoices were not all in sight."""
    posted, name = request.POST, request.POST.get("do", "")
    if name not in ACTIONS:
        raise BadRequest
    action, chosen = ACTIONS[name], _chosen(request, name)
    open_amounts = dict(chosen.order_by("pk").values_list("pk", "open_amount"))
    ids = list(open_amounts)
    back = _way_back(request, ids)
    if not ids:
        messages.warning(request, _("No invoice was selected."))
        return redirect(back)
    reserved = action.voids_circuits and chosen.filter(reserved__gt=0).count()
    digest = hashlib.sha256(repr(open_amounts if name == "confirm" else ids).encode()).hexdigest()
    run = action.run
    if name == "confirm":
        # Nobody confirms more than their page showed. For “all that match”, the digest stands for that.
        run = partial(run, seen=open_amounts | seen_amounts(posted, "seen", ids))
    stood_behind = Q(creditor_agrees=True) | Q(vouched=True)
    denied = chosen.filter(stood_behind, debtor=request.company).count() if name == "withdraw" else 0
    form = ReviewForm(action, posted if "reviewed" in posted else None)
    if form.is_bound and posted["reviewed"] != digest:
        form.add_error(None, _("The matching invoices have changed. Check the figures, then try again."))
    if form.is_valid() or not (action.needs_reason or reserved or "all" in posted):
        reason = [form.cleaned_data["reason"]] if action.needs_reason else []
        try:
            count = in_batches(lambda some: run(request.user, request.company, some, *reason), ids)
        except (RuleError, NotAllowedError) as refusal:
            messages.error(request, str(refusal))
        else:
            messages.success(request, _outcome(action, count, denied))
        return redirect(back)
    context = {
        "title": action.label,
        "action": action,
        "form": form,
        "count": len(ids),
        "only": chosen.first() if len(ids) == 1 else None,
        "totals": open_totals(chosen, request.company),
        "reserved": reserved,
        "denied": denied,
        "carried": [(key, value) for key in ("do", "all", "single", "ids") for value in posted.getlist(key)],
        "digest": digest,
        "back": back,
    }
    return render(request, "clearing/portal/invoices/review.html", context)


def _outcome(action: Action, count: int, denied: int) -> str:
    if not count:
        return _("Nothing needed changing.")
    if not denied:
        return str(action.done % {"count": count})
    told = _(
        "Where your supplier or the ministry stands behind the invoice, your figure is now zero, and your "
        "supplier is told."
    )
    return f"{action.done % {'count': count - denied}} {told}" if count > denied else told


def _chosen(request: CompanyRequest, action: str) -> InvoiceQuerySet:
    company = request.company
    if "all" not in request.POST:
        ids = posted_ids(request.POST.getlist("ids"))
        return Invoice.objects.booked().of(company).filter(pk__in=ids)
    found = InvoiceFilter(company, request.GET).invoices().filter(withdrawn=False)
    if action == "confirm":
        # Confirming ends the company's own dispute, which must not happen to invoices it has not looked at.
        return found.exclude(
            Q(debtor=company, debtor_disputes=True) | Q(creditor=company, creditor_disputes=True)
        )
    if action == "withdraw":
        return found.filter(Q(creditor=company) | Q(reported_by=company), set_off=0)
    return found


def _way_back(request: CompanyRequest, ids: list[int]) -> str:
    tax_id = request.company.tax_id
    if "single" in request.POST and ids:
        return reverse("portal:invoice", args=[tax_id, ids[0]])
    return reverse("portal:invoices", args=[tax_id], query=request.GET)

"""Publishing and countersigning a set of circuits, from a round's page or from the list."""

from functools import partial
from typing import Any

from django import forms
from django.conf import settings
from django.db.models import Max, QuerySet
from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clearing.circuits.settlement import CIRCUITS_PER_TRANSACTION, COUNTERSIGN, countersign, countersign_later
from clearing.models import Circuit, Round
from clearing.plans.publishing import deadline_after, publish_round
from clearing.reports.circuits import totals
from companies.admin.pages import Done, PagesAdmin, StaffRequest, url_of
from companies.errors import RuleError


class SeenForm(forms.Form):
    """Carries the latest revision among the circuits shown, so that nobody signs for one that came since."""

    seen = forms.IntegerField(widget=forms.HiddenInput, required=False, min_value=0, max_value=2**62)


def ask_to_publish(
    admin: PagesAdmin,
    request: StaffRequest,
    round_: Round,
    part: QuerySet[Circuit] | None = None,
    **context: Any,
) -> HttpResponse:
    def publish(_form: forms.Form) -> Done:
        publish_round(request.user, round_, None if part is None else part.values_list("pk", flat=True))
        return Done(_("The circuits are being proposed to their members."))

    return admin.ask(
        request,
        publish,
        title=(_("Publish round %(number)s") if part is None else _("Publish part of round %(number)s"))
        % {"number": round_.pk},
        button=_("Publish"),
        back=url_of(round_),
        template="admin/clearing/publish.html",
        totals=totals(round_.circuits.all() if part is None else part),
        deadline=deadline_after(round_.options["approval_days"]),
        is_part=part is not None,
        **context,
    )


def awaiting_signature(user: Any) -> QuerySet[Circuit]:
    """The circuits to offer this person for countersigning. The signing itself checks the right again."""
    if not user.has_perm(COUNTERSIGN):
        return Circuit.objects.none()
    ready = Circuit.objects.filter(state=Circuit.State.ACCEPTED)
    if settings.CLEARING_SEPARATE_DUTIES:
        return ready.exclude(round__in=Round.objects.filter(started_by=user))
    return ready


def ask_to_countersign(
    admin: PagesAdmin, request: StaffRequest, circuits: QuerySet[Circuit], back: str
) -> HttpResponse:
    ready = circuits.filter(state=Circuit.State.ACCEPTED)
    latest = ready.aggregate(latest=Max("revision", default=0))["latest"]

    def sign(form: forms.Form) -> Done:
        if not latest:
            return Done(_("None of these circuits is waiting to be countersigned."))
        ids = list(ready.filter(revision__lte=form.cleaned_data["seen"] or 0).values_list("pk", flat=True))
        if not ids:
            form.data = {"seen": str(latest)}
            raise RuleError(_("The circuits have changed since you opened this page. Check the new totals."))
        if len(ids) > CIRCUITS_PER_TRANSACTION:
            countersign_later(request.user, ids)
            return Done(_("The circuits are countersigned, and are being settled."))
        settled = len(countersign(request.user, ids))
        message = ngettext("%(count)s circuit is settled.", "%(count)s circuits are settled.", settled)
        return Done(message % {"count": settled})

    return admin.ask(
        request,
        sign,
        title=_("Countersign circuits"),
        button=_("Countersign"),
        back=back,
        form=partial(SeenForm, initial={"seen": latest}),
        template="admin/clearing/countersign.html",
        totals=totals(ready.filter(revision__lte=latest)),
    )

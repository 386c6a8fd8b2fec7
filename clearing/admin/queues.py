"""What waits for a person at the ministry."""

from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext as _

from clearing.admin.failures import undeliverable_mail
from clearing.models import Circuit, Job, Reversal, Round, RoundSchedule, SignerCertificate
from companies.admin.lists import MOST_COUNTED
from companies.admin.pages import list_url
from companies.models import Company, Mandate
from invoices.admin.invoices import in_state
from invoices.models import CreditNote, Invoice


class Queue(NamedTuple):
    label: str
    size: int
    url: str
    has_more: bool = False  # counting stopped at `size`


def queues(request: HttpRequest) -> list[Queue]:
    """Those that this person may view, the empty ones too. They are always counted afresh."""
    invoices = Invoice.objects.booked()
    # The label, the rows, and the filter that gives them in their list.
    found: list[tuple[str, QuerySet[Any], dict[str, str]]] = [
        (_("Plans to review"), *_in_state(Round, Round.State.IN_REVIEW)),
        (_("Circuits to countersign"), *_in_state(Circuit, Circuit.State.ACCEPTED)),
        (_("Reversals to decide"), *_in_state(Reversal, Reversal.State.REQUESTED)),
        (_("Mandates to decide"), *_in_state(Mandate, Mandate.State.REQUESTED)),
        (_("Companies struck off or dissolved"), Company.objects.struck_off(), {"waiting": "struck_off"}),
        (
            _("Insolvencies without an opening date"),
            Company.objects.without_opening_date(),
            {"waiting": "opening_date"},
        ),
        (_("Certificates to bind"), *_in_state(SignerCertificate, SignerCertificate.State.REQUESTED)),
        (
            _("Disputed invoices"),
            in_state(invoices, Invoice.State.DISPUTED),
            {"state": Invoice.State.DISPUTED},
        ),
        (
            _("Invoices with contested figures"),
            Invoice.objects.to_reconcile().filter(contested=True),
            {"figures": "contested"},
        ),
        (_("Held invoices"), in_state(invoices, Invoice.State.HELD), {"state": Invoice.State.HELD}),
        (_("Held credit notes"), CreditNote.objects.booked().held(), {"state": "held"}),
        (_("Failed jobs"), *_in_state(Job, Job.State.FAILED)),
        (
            _("Schedules that started no round"),
            RoundSchedule.objects.exclude(error=""),
            {"attempt": "failed"},
        ),
        (_("Undeliverable e-mails"), undeliverable_mail(), {"delivery": "failed"}),
    ]
    return [
        _counted(label, rows, where)
        for label, rows, where in found
        if request.user.has_perm(f"{rows.model._meta.app_label}.view_{rows.model._meta.model_name}")
    ]


def _in_state(model: Any, state: str) -> tuple[QuerySet[Any], dict[str, str]]:
    return model.objects.filter(state=state), {"state__exact": state}


def _counted(label: str, rows: QuerySet[Any], where: dict[str, str]) -> Queue:
    size = rows.values("pk")[: MOST_COUNTED + 1].count()
    return Queue(label, min(size, MOST_COUNTED), list_url(rows.model, **where), has_more=size > MOST_COUNTED)

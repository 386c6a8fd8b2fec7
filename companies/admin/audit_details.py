"""The details of an audit entry, worded in the reader's language."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import Any

from django.apps import apps
from django.utils.formats import number_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from companies.models import AuditEntry, Company, Role

_LABELS = {
    "amount": _("Amount"),
    "answer": _("Answer"),
    "before": _("Before"),
    "cause": _("Cause"),
    "channel": _("Given"),
    "circuits": _("Circuits"),
    "cleared": _("Cleared"),
    "companies": _("Companies"),
    "consent": _("Standing consent"),
    "counts": _("Rows"),
    "currency": _("Currency"),
    "days": _("Days"),
    "deadline": _("Deadline"),
    "entry": _("Entry"),
    "file": _("File"),
    "files": _("Files"),
    "filters": _("Filters"),
    "format": _("Format"),
    "kind": _("Kind"),
    "left_out": _("Left out"),
    "name": _("Name"),
    "note": _("Note"),
    "now": _("Now"),
    "offer_answer": _("Answer to the offer"),
    "option": _("Question"),
    "orders": _("Orders"),
    "outcome": _("Outcome"),
    "person": _("Person"),
    "reason": _("Reason"),
    "replacements": _("Replacements"),
    "role": _("Role"),
    "signed_answer": _("Form to sign"),
    "state": _("State"),
    "table": _("Table"),
    "valid_only": _("Valid rows only"),
    "version": _("Version"),
    # A company's details
    "address": _("Address"),
    "cash_basis_vat": _("Cash-basis VAT"),
    "register_number": _("Trade-register number"),
    "state_owned": _("State capital"),
    # The settings of a round or a schedule
    "acceptance": _("Chance that a member accepts"),
    "approval_days": _("Days for approval"),
    "balance": _("Weight of small companies"),
    "closing_pass": _("Closing pass"),
    "day_of_month": _("Day of the month"),
    "due_by": _("Only invoices due by"),
    "finder": _("Circuit finder"),
    "follow_ups": _("Follow-up rounds"),
    "frequency": _("How often"),
    "gap": _("Stop this close to the bound"),
    "max_length": _("Most companies in a circuit"),
    "min_amount": _("Smallest circuit amount"),
    "objective": _("Aim for"),
    "only_due": _("Only invoices due by the day of the round"),
    "optimizer": _("Optimizer"),
    "paused": _("Paused"),
    "publish": _("Publish without review"),
    "scc": _("Component finder"),
    "silent_last": _("Plan silent companies last"),
    "time": _("Local time"),
    "time_limit": _("Time limit in seconds"),
    "weekday": _("Day of the week"),
}
_MONEY = ("amount", "cleared", "min_amount")


def details(entry: AuditEntry) -> Iterator[tuple[str, str]]:
    """A label and a text for each. A key from a later or earlier release is shown by its stored name."""
    changed = {"company.status": Company.Status, "mandate.role": Role}.get(entry.action)
    for key, value in entry.data.items():
        if value in ("", None):
            continue
        if changed and key in ("before", "now"):
            names = dict(changed.choices)
        else:
            names = _choices(entry.subject.partition(":")[0], "outcome" if key == "counts" else key)
        yield str(_LABELS.get(key, key.replace("_", " ").capitalize())), _text(value, names, key in _MONEY)


@cache
def _choices(subject_model: str, key: str) -> dict[Any, Any]:
    """A detail is named after the field that it copies, so it has that field's choices.

    Where several models have such a field, the subject's own has the last word.
    """
    models = sorted(apps.get_models(), key=lambda model: model._meta.model_name == subject_model)
    fields = [field for model in models for field in model._meta.fields if field.name == key]
    return {value: label for field in fields for value, label in field.flatchoices}


def _text(value: Any, names: dict[Any, Any], is_money: bool) -> str:
    match value:
        case bool():
            return gettext("yes") if value else gettext("no")
        case int() if is_money:
            return number_format(Decimal(value).scaleb(-2), force_grouping=True)
        case float():
            return number_format(value)
        case str():
            return str(names.get(value, value))
        case dict():
            parts = (f"{names.get(key, key)} {_text(each, names, is_money)}" for key, each in value.items())
            return ", ".join(parts)
        case list():
            return ", ".join(_text(each, names, is_money) for each in value)
    return str(value)

"""The ministry's roles and rights in the reader's words. Django keeps their names in English only."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.models import Group, Permission
from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

_ROLES = {
    "auditor": (_("Auditor"), _("Reads and exports the ministry's records. Changes nothing.")),
    "operator": (
        _("Operator"),
        _("Imports invoices, decides mandates and disputes, and runs rounds. Cannot countersign."),
    ),
    "supervisor": (
        _("Supervisor"),
        _("Does all that an operator does, countersigns and reverses circuits, and sets a company's status."),
    ),
}

# Every right to do something. Django makes others, such as change_mandate, that no page asks for.
_ACTIONS: dict[Any, dict[str, Any]] = {
    _("Rounds"): {
        "start_round": _("Start and discard rounds"),
        "publish_round": _("Publish rounds, send reminders and extend deadlines"),
        "record_answer": _("Record answers given on paper"),
        "countersign_circuit": _("Countersign or decline circuits"),
        "reverse_circuit": _("Request or approve a reversal"),
        "add_roundschedule": _("Add schedules"),
        "change_roundschedule": _("Change and pause schedules"),
        "delete_roundschedule": _("Delete schedules"),
    },
    _("Invoices"): {
        "import_invoices": _("Import invoices for any company"),
        "manage_invoice": _("Vouch for, correct and withdraw invoices"),
    },
    _("Companies"): {
        "add_company": _("Add companies"),
        "change_company": _("Change a company's name and details"),
        "import_companies": _("Import files of companies"),
        "set_company_status": _("Change a company's status"),
        "decide_mandate": _("Grant, decline and revoke mandates"),
    },
    _("Reports"): {
        "export_data": _("Export what they may read"),
        "add_comparison": _("Compare rounds"),
    },
    _("System"): {
        "retry_job": _("Retry or dismiss failed jobs and e-mails"),
        "add_legaltext": _("Replace the terms and the privacy notice"),
        "add_user": _("Add colleagues"),
        "change_user": _("Change colleagues' access"),
        "add_group": _("Add roles"),
        "change_group": _("Change roles"),
    },
}
_NAMES = {codename: name for rights in _ACTIONS.values() for codename, name in rights.items()}


def group_label(group: Group) -> str:
    return str(_ROLES[group.name][0]) if group.name in _ROLES else group.name


def explain_role(group: Group) -> str:
    """A sentence for a built-in role. Any other is described by what it may do."""
    if group.name in _ROLES:
        return str(_ROLES[group.name][1])
    held = set(group.permissions.values_list("codename", flat=True))
    actions = [str(name) for codename, name in _NAMES.items() if codename in held]
    return "; ".join(actions) or gettext("Changes nothing.")


def right_label(permission: Any) -> str:
    if permission.codename in _NAMES:
        return str(_NAMES[permission.codename])
    model = permission.content_type.model_class()
    rows = gettext("roles") if model is Group else model._meta.verbose_name_plural
    return gettext("Read: %(rows)s") % {"rows": rows}


def by_topic(permissions: QuerySet[Permission]) -> list[tuple[str, list[Permission]]]:
    """Those of these rights that some page asks for."""
    held = {right.codename: right for right in permissions.select_related("content_type")}
    lists = [f"view_{model._meta.model_name}" for model in admin.site._registry]
    topics = [(topic, [held[name] for name in names if name in held]) for topic, names in _ACTIONS.items()]
    topics.append((_("Lists"), sorted((held[name] for name in lists if name in held), key=right_label)))
    return [(str(topic), rights) for topic, rights in topics if rights]

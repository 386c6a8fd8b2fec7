"""The admin's two rows of navigation, by task rather than by app."""

from typing import Any, NamedTuple

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from clearing.admin.reports import VIEW_REGISTERS, VIEW_REPORTS
from clearing.maps.of_rounds import VIEW_MAP
from clearing.prospects.ranking import VIEW_PROSPECTS


class Entry(NamedTuple):
    label: str
    url: str
    current: bool


class Section(NamedTuple):
    label: str
    entries: list[Entry]

    @property
    def current(self) -> bool:
        return any(entry.current for entry in self.entries)


def menu(request: HttpRequest, apps: list[dict[str, Any]]) -> list[Section]:
    """From the lists that this person may view. One that is not placed here goes in the last section."""
    pages = {
        model["object_name"]: (model["name"], model["admin_url"])
        for app in apps
        for model in app["models"]
        if model["admin_url"]
    }
    if "Group" in pages:
        pages["Group"] = (_("Roles"), pages["Group"][1])
    if request.user.has_perms(VIEW_REPORTS):
        pages["reports"] = (_("Reports"), reverse("admin:reports"))
    if request.user.has_perms(VIEW_REGISTERS):
        pages["registers"] = (_("Registers"), reverse("admin:registers"))
    if request.user.has_perms(VIEW_MAP):
        pages["map"] = (_("Map"), reverse("admin:debt_map"))
    if request.user.has_perm(VIEW_PROSPECTS):
        pages["prospects"] = (_("Whom to bring in"), reverse("admin:prospects"))
    invoices = [
        model["object_name"] for app in apps if app["app_label"] == "invoices" for model in app["models"]
    ]
    sections = {
        _("Rounds"): ["Round", "RoundSchedule", "Circuit", "Approval", "SignedAnswer", "Order", "Reversal"],
        _("Map"): ["map"],
        _("Invoices"): ["Invoice", *invoices],
        _("Companies"): ["Company", "prospects", "Mandate", "SignerCertificate", "StandingConsent"],
        _("Reports"): ["reports", "registers", "Comparison"],
        _("System"): ["AuditEntry", "Job", "Mail", "User", "Group", *pages],
    }
    home = reverse("admin:index")
    found = [Section(_("Home"), [Entry(_("Home"), home, request.path == home)])]
    for label, names in sections.items():
        listed = [pages.pop(name) for name in names if name in pages]
        if listed:
            found.append(
                Section(label, [Entry(name, url, request.path.startswith(url)) for name, url in listed])
            )
    return found

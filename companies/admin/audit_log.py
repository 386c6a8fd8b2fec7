"""The audit log: read, searched and exported, never changed."""

import json
import re
from functools import reduce
from operator import or_
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.text import Truncator, capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from import_export import fields

from companies.admin.audit_details import details
from companies.admin.audit_wording import ACTIONS, TOPICS, wording
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import link
from companies.admin.effort import effort_of
from companies.admin.pages import DetailAdmin, StaffRequest
from companies.models import AuditEntry, Company, User
from companies.search import fold
from companies.tables.exporting import ExportingAdmin, TableResource

_NUMBERED = re.compile(r"(.+?)[ :]+([0-9]{1,18})")


class AuditResource(TableResource):
    select_related = ["actor", "company"]
    description = fields.Field()

    class Meta:
        model = AuditEntry
        fields = ("id", "at", "actor__email", "action", "description", "subject", "company__tax_id", "data")

    def dehydrate_description(self, entry: AuditEntry) -> str:
        return wording(entry.action)


class TopicFilter(admin.SimpleListFilter):
    title = _("topic")
    parameter_name = "topic"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [(prefixes[0], label) for prefixes, label in TOPICS.items()]

    def queryset(self, request: HttpRequest, queryset: QuerySet[AuditEntry]) -> QuerySet[AuditEntry]:
        for prefixes in TOPICS:
            if prefixes[0] == self.value():
                return queryset.filter(reduce(or_, (Q(action__startswith=f"{word}.") for word in prefixes)))
        return queryset


@admin.register(AuditEntry)
class AuditAdmin(ExportingAdmin, DetailAdmin, ReadOnlyAdmin):
    resource_classes = [AuditResource]
    about_rows = _("Who did what, and when. Nobody can change or delete an entry.")
    when_empty = _("Every change is recorded here by itself.")
    list_display = ["at", "person", "what", "about", "for_company", "summary"]
    list_filter = [TopicFilter, "at"]
    related = ("actor", "company")
    linked_filters = ("subject", "company", "actor")
    search_fields = ["subject"]
    search_help_text = _("A person, a company, an action, words of a reason, or a subject such as “round 3”.")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if not (text := search_term.strip()):
            return queryset, False
        if (numbered := _NUMBERED.fullmatch(text)) and (model := _model_called(numbered[1])):
            return queryset.filter(subject=f"{model._meta.model_name}:{int(numbered[2])}"), False
        people = User.objects.filter(Q(email__icontains=text) | Q(name__icontains=text))
        actions = [text, *(action for action, words in ACTIONS.items() if fold(text) in fold(str(words)))]
        who = Q(actor__in=people) | Q(company__in=Company.objects.search(text))
        # SQLite keeps the details as they were written, with diacritics escaped.
        said = reduce(or_, (Q(data__icontains=form) for form in {text, json.dumps(text)[1:-1]}))
        said = effort_of(request).by_id(AuditEntry.objects.all(), said)
        return queryset.filter(who | Q(action__in=actions) | said), False

    @admin.display(description=_("person"))
    def person(self, entry: AuditEntry) -> str:
        return entry.actor.email if entry.actor else gettext("The system")

    @admin.display(description=_("action"))
    def what(self, entry: AuditEntry) -> str:
        return wording(entry.action)

    @admin.display(description=_("subject"))
    def about(self, entry: AuditEntry) -> str:
        name, _colon, pk = entry.subject.partition(":")
        if (model := _models().get(name)) is None:
            return entry.subject
        return link(model(pk=pk), f"{capfirst(model._meta.verbose_name)} {pk}")

    @admin.display(description=_("company"))
    def for_company(self, entry: AuditEntry) -> str:
        return link(entry.company)

    @admin.display(description=_("details"))
    def summary(self, entry: AuditEntry) -> str:
        return Truncator("; ".join(f"{label}: {value}" for label, value in details(entry))).chars(90)

    def detail(self, request: StaffRequest, row: AuditEntry) -> HttpResponse:
        facts = [
            (gettext("Time"), row.at),
            (gettext("Person"), self.person(row)),
            (gettext("Subject"), self.about(row)),
            (gettext("Company"), link(row.company)),
            *details(row),
        ]
        return self.page(request, "admin/facts.html", wording(row.action), facts=facts)


def _models() -> dict[str | None, Any]:
    # django-q also has a model named "schedule", but no audit entry is about it.
    models = (model for model in apps.get_models() if model._meta.app_label != "django_q")
    return {model._meta.model_name: model for model in models}


def _model_called(name: str) -> Any:
    named = (
        model for key, model in _models().items() if fold(name) in (key, fold(str(model._meta.verbose_name)))
    )
    return next(named, None)

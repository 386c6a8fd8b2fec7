"""Admin pages of our own: routes on a model's admin, and the form that stands before every action."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.core.exceptions import PermissionDenied
from django.db import models
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from companies.admin.effort import limit_effort
from companies.admin.lists import Listing
from companies.audit import subject_key
from companies.errors import NotAllowedError, RuleError
from companies.limits import MAX_REASON_LENGTH
from companies.models import User

_BEYOND_ANY_ID = re.compile(r"[\d_]{19}")
View = TypeVar("View", bound=Callable[..., HttpResponse])


class StaffRequest(HttpRequest):
    """A request that the admin site has let in."""

    user: User


class Done(NamedTuple):
    """What an action tells its user, and where it leads if not back."""

    message: str
    url: str = ""
    warnings: Sequence[str] = ()


class ReasonForm(forms.Form):
    reason = forms.CharField(
        label=_("Reason"), max_length=MAX_REASON_LENGTH, widget=forms.Textarea({"rows": 3})
    )


def route(pattern: str, permission: str = "") -> Callable[[View], View]:
    """Serve a method as `admin:<app>_<model>_<method>`. It is given the row that `<int:pk>` names."""

    def mark(view: View) -> View:
        vars(view)["route"] = (pattern, permission)
        return view

    return mark


def url_of(row: models.Model, page: str = "change") -> str:
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_{page}", args=[row.pk])


def list_url(model: type[models.Model], **filters: Any) -> str:
    url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
    return f"{url}?{urlencode(filters)}" if filters else url


class PagesAdmin(admin.ModelAdmin):
    change_list_template = "admin/list.html"
    list_per_page = 50
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    ordering = ["-pk"]
    # Look-ups that other pages link with. Any other could be used to spell out a field that is not shown.
    linked_filters: tuple[str, ...] = ()
    # Loaded for the rows on the page only. A join would be made for every row that is sorted or skipped.
    related: tuple[str, ...] = ()
    # What the list holds, and what to do while it has no rows.
    about_rows: Any = ""
    when_empty: Any = ""

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[Listing]:
        return Listing

    def get_queryset(self, request: HttpRequest) -> models.QuerySet[Any]:
        return super().get_queryset(request).prefetch_related(*self.related)

    def get_list_select_related(self, request: HttpRequest) -> Any:
        return () if self.related else super().get_list_select_related(request)

    def get_urls(self) -> list[URLPattern]:
        prefix = f"{self.opts.app_label}_{self.opts.model_name}"
        own = [
            path(view.route[0], self.admin_site.admin_view(self._guarded(view)), name=f"{prefix}_{name}")
            for name in dir(type(self))
            if hasattr(view := getattr(type(self), name), "route")
        ]
        return [*own, *super().get_urls()]

    def lookup_allowed(self, lookup: str, value: Any, request: HttpRequest | None = None) -> bool:
        fields = [each[0] if isinstance(each, tuple) else each for each in self.list_filter]
        offered = [each if isinstance(each, str) else getattr(each, "parameter_name", "") for each in fields]
        if _BEYOND_ANY_ID.search(str(value)):
            return False
        field, _mark, test = lookup.partition("__")
        if test in ("gte", "lt") and not str(value).startswith(("19", "2")):
            return False  # Near the calendar's ends, a change of time zone overflows.
        return lookup in self.linked_filters or (field in offered and test in ("", "exact", "gte", "lt"))

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        limit_effort(request)
        title = str(self.opts.verbose_name_plural).capitalize()
        actions = self.get_action_choices(request, default_choices=[])
        context = {"title": title, "tools": self.list_tools(request), "list_actions": actions}
        return super().changelist_view(request, context | (extra_context or {}))

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        """The audit log is the only history."""
        subject = subject_key(self.model, self.row(request, object_id).pk)
        return redirect(f"{reverse('admin:companies_auditentry_changelist')}?subject={subject}")

    def list_tools(self, request: Any) -> list[tuple[str, str]]:
        """The label and address of each button above the list."""
        return []

    def row(self, request: HttpRequest, pk: int | str) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (row := self.get_object(request, str(pk))) is None:
            raise Http404
        return row

    def page(self, request: HttpRequest, template: str, title: Any, **context: Any) -> TemplateResponse:
        request.current_app = self.admin_site.name
        shared = self.admin_site.each_context(request)
        return TemplateResponse(
            request, template, {**shared, "opts": self.opts, "title": str(title), **context}
        )

    def ask(
        self,
        request: HttpRequest,
        act: Callable[[Any], Done],
        *,
        title: Any,
        button: Any,
        back: str,
        form: Callable[..., forms.BaseForm] = forms.Form,
        template: str = "admin/ask.html",
        **context: Any,
    ) -> HttpResponse:
        """Show a form, and call `act` with it once it is valid. A refusal appears beside its field.

        An action on a list's selection is asked about first, and the selection is carried along.
        """
        selection = [
            (name, value)
            for name in ("action", "select_across", ACTION_CHECKBOX_NAME)
            for value in request.POST.getlist(name)
        ]
        answered = request.method == "POST" and (not selection or "confirmed" in request.POST)
        filled = form(request.POST if answered else None)
        if filled.is_valid():
            try:
                done = act(filled)
            except (RuleError, NotAllowedError) as refusal:
                code = getattr(refusal, "code", None)
                filled.add_error(code if code in filled.fields else None, str(refusal))
            else:
                messages.success(request, done.message)
                for warning in done.warnings:
                    messages.warning(request, warning)
                return redirect(done.url or back)
        return self.page(
            request, template, title, form=filled, button=button, back=back, selection=selection, **context
        )

    def _guarded(self, view: Any) -> Callable[..., HttpResponse]:
        def guarded(request: HttpRequest, pk: int | None = None, **arguments: Any) -> HttpResponse:
            permission = view.route[1]
            if not self.has_view_permission(request) or (
                permission and not request.user.has_perm(permission)
            ):
                raise PermissionDenied
            rows = [] if pk is None else [self.row(request, pk)]
            return view(self, request, *rows, **arguments)

        return guarded


class DetailAdmin(PagesAdmin):
    """A row opens as a page of its own making instead of a form."""

    def change_view(
        self, request: Any, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        row = self.row(request, object_id)
        if request.method not in ("GET", "HEAD"):
            raise PermissionDenied
        return self.detail(request, row)

    def detail(self, request: StaffRequest, row: Any) -> HttpResponse:
        raise NotImplementedError

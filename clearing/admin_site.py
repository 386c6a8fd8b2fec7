"""The admin site. Django loads this before the models, so its pages are imported when first needed."""

from contextlib import suppress
from typing import Any

from django.contrib import admin
from django.contrib.admin.exceptions import NotRegistered
from django.core.exceptions import BadRequest
from django.http import HttpRequest
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from clearing import OWN_APPS


class MinistrySite(admin.AdminSite):
    site_header = site_title = "Clearing"
    index_title = _("Overview")
    index_template = "admin/front_page.html"
    enable_nav_sidebar = False

    def __init__(self, name: str = "admin") -> None:
        super().__init__(name)
        self.disable_action("delete_selected")

    def register(self, model_or_iterable: Any, admin_class: Any = None, **options: Any) -> None:
        """Only our own pages: django-q's forms run any function, and other libraries' show secrets."""
        if admin_class and admin_class.__module__.partition(".")[0] in OWN_APPS:
            super().register(model_or_iterable, admin_class, **options)

    def unregister(self, model_or_iterable: Any) -> None:
        """A library may take back a page that `register` never let in."""
        with suppress(NotRegistered):
            super().unregister(model_or_iterable)

    def get_urls(self) -> list[Any]:
        from clearing.admin import debt_map, prospects, reports

        return [*reports.urlpatterns, *debt_map.urlpatterns, *prospects.urlpatterns, *super().get_urls()]

    def password_change(self, request: HttpRequest, extra_context: Any = None) -> Any:
        """Django's own form would change it without an audit entry or a warning e-mail."""
        return redirect("portal:password_change")

    def password_change_done(self, request: HttpRequest, extra_context: Any = None) -> Any:
        return redirect("admin:index")

    def app_index(self, request: HttpRequest, app_label: str, extra_context: Any = None) -> Any:
        return redirect("admin:index")

    def has_permission(self, request: HttpRequest) -> bool:
        # Every page passes here, and PostgreSQL cannot even compare a text that holds NUL.
        if any("\0" in value for _name, values in request.GET.lists() for value in values):
            raise BadRequest
        return super().has_permission(request)

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        from clearing.admin.menu import menu

        context = super().each_context(request)
        return {**context, "menu": menu(request, context["available_apps"])}

    def index(self, request: HttpRequest, extra_context: Any = None) -> Any:
        from clearing.admin.front_page import front_page

        return super().index(request, front_page(request))

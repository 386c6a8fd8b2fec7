"""Users and groups. People register themselves and keep their own passwords; here they get their rights."""

from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import Group, Permission
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from companies.admin.base import ReadOnlyAdmin
from companies.admin.pages import DetailAdmin, Done, StaffRequest, list_url, route, url_of
from companies.models import User
from companies.staff import ADD_GROUP, BUILT_IN_GROUPS, CHANGE_GROUP, CHANGE_USER, save_group, set_access

_ROLES = {"auditor": _("Auditor"), "operator": _("Operator"), "supervisor": _("Supervisor")}


def group_label(group: Group) -> str:
    return str(_ROLES.get(group.name, group.name))


class GroupsField(forms.ModelMultipleChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        return group_label(obj)


class AccessForm(forms.Form):
    is_active = forms.BooleanField(label=_("May sign in"), required=False)
    is_staff = forms.BooleanField(label=_("Works for the ministry"), required=False)
    groups = GroupsField(
        Group.objects.order_by("name"), label=_("Roles"), widget=forms.CheckboxSelectMultiple, required=False
    )
    is_superuser = forms.BooleanField(
        label=_("Superuser: has every right, and manages users"), required=False
    )


class GroupForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=150)
    permissions = forms.ModelMultipleChoiceField(
        Permission.objects.filter(content_type__app_label__in=["auth", "clearing", "companies", "invoices"])
        .exclude(codename__startswith="delete_", content_type__app_label__in=["auth", "companies"])
        .select_related("content_type"),
        label=_("Rights"),
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )


@admin.register(User)
class UserAdmin(DetailAdmin, ReadOnlyAdmin):
    list_display = ["email", "name", "roles", "is_staff", "is_active", "last_login"]
    list_filter = ["is_staff", "is_superuser", "is_active"]
    search_fields = ["email", "name"]
    search_help_text = _("A name or an e-mail address. New colleagues register in the portal first.")
    ordering = ["email"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("groups")

    @admin.display(description=_("roles"))
    def roles(self, user: User) -> str:
        above_all = [gettext("Superuser")] if user.is_superuser else []
        return ", ".join([*above_all, *map(group_label, user.groups.all())])

    def detail(self, request: StaffRequest, row: User) -> HttpResponse:
        mandates = row.mandates.live().select_related("user", "company").order_by("pk")
        return self.page(
            request, "admin/companies/user.html", row, record=row, roles=self.roles(row), mandates=mandates
        )

    @route("<int:pk>/access/", CHANGE_USER)
    def access(self, request: StaffRequest, user: User) -> HttpResponse:
        def act(form: AccessForm) -> Done:
            set_access(request.user, user, **form.cleaned_data)
            return Done(gettext("The access is saved."))

        present = {name: getattr(user, name) for name in AccessForm.base_fields} | {
            "groups": user.groups.all()
        }
        return self.ask(
            request,
            act,
            title=_("Access of %(person)s") % {"person": user.signature},
            button=_("Save the access"),
            back=url_of(user),
            form=partial(AccessForm, initial=present),
        )


@admin.register(Group)
class GroupAdmin(DetailAdmin, ReadOnlyAdmin):
    list_display = ["label"]
    ordering = ["name"]

    def list_tools(self, request: StaffRequest) -> list[tuple[str, str]]:
        add = (gettext("Add a group"), reverse("admin:auth_group_edit_new"))
        return [add] if request.user.has_perm(ADD_GROUP) else []

    @admin.display(description=_("name"))
    def label(self, group: Group) -> str:
        return group_label(group)

    def detail(self, request: StaffRequest, row: Group) -> HttpResponse:
        return self.page(
            request,
            "admin/companies/group.html",
            group_label(row),
            record=row,
            built_in=row.name in BUILT_IN_GROUPS,
            members=User.objects.filter(groups=row).order_by("email"),
        )

    @route("new/", ADD_GROUP)
    def edit_new(self, request: StaffRequest) -> HttpResponse:
        return self.edit(request, None)

    @route("<int:pk>/edit/", CHANGE_GROUP)
    def edit(self, request: StaffRequest, group: Group | None) -> HttpResponse:
        def act(form: GroupForm) -> Done:
            saved = save_group(request.user, group, **form.cleaned_data)
            return Done(gettext("The group is saved."), url_of(saved))

        present = {"name": group.name, "permissions": group.permissions.all()} if group else {}
        return self.ask(
            request,
            act,
            title=group or _("Add a group"),
            button=_("Save the group"),
            back=list_url(Group),
            form=partial(GroupForm, initial=present),
        )

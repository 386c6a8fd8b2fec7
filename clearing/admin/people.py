"""Users and groups. People keep their own names and passwords; here they get their rights."""

from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import Group, Permission
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from clearing.admin.roles import by_topic, explain_role, group_label, right_label
from clearing.messaging.account_mail import send_access_link
from clearing.security.two_factor import device_of, remove_second_factor
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import figure
from companies.admin.lists import either
from companies.admin.pages import DetailAdmin, Done, StaffRequest, list_url, route, url_of
from companies.errors import NotAllowedError
from companies.models import User
from companies.staff import (
    ADD_GROUP,
    ADD_USER,
    BUILT_IN_GROUPS,
    CHANGE_GROUP,
    CHANGE_USER,
    add_colleague,
    save_group,
    set_access,
)


class GroupsField(forms.ModelMultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def __init__(self) -> None:
        super().__init__(Group.objects.order_by("name"), label=_("Roles"), required=False)

    def label_from_instance(self, obj: Any) -> str:
        return format_html('<b>{}</b> <span class="hint">{}</span>', group_label(obj), explain_role(obj))


class ColleagueForm(forms.Form):
    email = forms.EmailField(label=_("E-mail address"), max_length=254)
    name = forms.CharField(label=_("Full name"), max_length=150)
    groups = GroupsField()


class AccessForm(forms.Form):
    is_active = forms.BooleanField(label=_("May sign in"), required=False)
    is_staff = forms.BooleanField(label=_("Works for the ministry"), required=False)
    groups = GroupsField()
    is_superuser = forms.BooleanField(
        label=_("Superuser: has every right, and manages users"), required=False
    )


class RightsField(forms.ModelMultipleChoiceField):
    def label_from_instance(self, permission: Any) -> str:
        return right_label(permission)


class GroupForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=150)
    permissions = RightsField(
        Permission.objects.filter(
            content_type__app_label__in=["auth", "clearing", "companies", "invoices"]
        ).select_related("content_type"),
        label=_("Rights"),
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        field: Any = self.fields["permissions"]
        field.choices = [
            (topic, [(right.pk, right_label(right)) for right in rights])
            for topic, rights in by_topic(field.queryset)
        ]


@admin.register(User)
class UserAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("Everybody with an account: colleagues at the ministry, and those who act for companies.")
    list_display = ["email", "name", "works_for", "roles", "may_sign_in", "last_seen"]
    list_filter = [
        ("is_staff", either(_("Works for"), yes=_("The ministry"), no=_("A company"))),
        ("is_superuser", either(_("Rights"), yes=_("Superuser"), no=_("Only those of their roles"))),
        (
            "is_active",
            either(_("Account"), yes=_("May sign in"), no=pgettext_lazy("account", "Switched off")),
        ),
    ]
    search_fields = ["email", "name"]
    search_help_text = _("A name or an e-mail address.")
    ordering = ["email"]
    related = ("groups",)

    def list_tools(self, request: StaffRequest) -> list[tuple[str, str]]:
        add = (gettext("Add a colleague"), reverse("admin:companies_user_new"))
        return [add] if request.user.has_perm(ADD_USER) else []

    @admin.display(description=_("Works for"), ordering="is_staff")
    def works_for(self, user: User) -> str:
        return gettext("The ministry") if user.is_staff else gettext("A company")

    @admin.display(description=_("May sign in"), ordering="is_active")
    def may_sign_in(self, user: User) -> bool:
        return user.is_active

    @admin.display(description=_("Last signed in"), ordering="last_login")
    def last_seen(self, user: User) -> Any:
        return user.last_login

    @admin.display(description=_("roles"))
    def roles(self, user: User) -> str:
        above_all = [gettext("Superuser")] if user.is_superuser else []
        return ", ".join([*above_all, *map(group_label, user.groups.all())])

    def detail(self, request: StaffRequest, row: User) -> HttpResponse:
        mandates = row.mandates.live().select_related("user", "company").order_by("pk")
        return self.page(
            request,
            "admin/companies/user.html",
            row,
            record=row,
            roles=self.roles(row),
            explanations=[explain_role(group) for group in row.groups.all()],
            two_factor=device_of(row) is not None,
            mandates=mandates,
        )

    @route("new/", ADD_USER)
    def new(self, request: StaffRequest) -> HttpResponse:
        def act(form: ColleagueForm) -> Done:
            user = add_colleague(request.user, **form.cleaned_data)
            send_access_link(user.email)
            return Done(
                gettext("The account is made, and a link to set its password is on its way."), url_of(user)
            )

        return self.ask(
            request,
            act,
            title=_("Add a colleague"),
            intro=_("They get an e-mail with a link to choose a password."),
            button=_("Add the colleague"),
            back=list_url(User),
            form=ColleagueForm,
        )

    @route("<int:pk>/two-factor/", CHANGE_USER)
    def reset_two_factor(self, request: StaffRequest, user: User) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            # The portal asks for a code before it turns off one's own; this page must be no way round that.
            if user == request.user:
                raise NotAllowedError(gettext("Somebody else must change your own access."))
            remove_second_factor(request.user, user)
            return Done(gettext("Two-factor sign-in is reset, and the person is told."))

        return self.ask(
            request,
            act,
            title=_("Reset two-factor sign-in for %(person)s") % {"person": user.signature},
            intro=_("For somebody who has lost both phone and recovery codes. Make sure of who is asking."),
            button=_("Reset two-factor sign-in"),
            back=url_of(user),
            danger=True,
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
    about_rows = _("A role decides what a colleague may do. Give it on the colleague's own page.")
    list_display = ["label", "may", "people"]
    ordering = ["name"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"title": _("Roles")})

    def list_tools(self, request: StaffRequest) -> list[tuple[str, str]]:
        add = (gettext("Add a role"), reverse("admin:auth_group_new"))
        return [add] if request.user.has_perm(ADD_GROUP) else []

    @admin.display(description=_("name"))
    def label(self, group: Group) -> str:
        return group_label(group)

    @admin.display(description=_("What it allows"))
    def may(self, group: Group) -> str:
        return explain_role(group)

    @admin.display(description=_("People"))
    def people(self, group: Group) -> str:
        return figure(User.objects.filter(groups=group, is_active=True).count())

    def detail(self, request: StaffRequest, row: Group) -> HttpResponse:
        return self.page(
            request,
            "admin/companies/group.html",
            group_label(row),
            record=row,
            explanation=explain_role(row),
            rights=[(topic, map(right_label, rights)) for topic, rights in by_topic(row.permissions.all())],
            built_in=row.name in BUILT_IN_GROUPS,
            members=User.objects.filter(groups=row).order_by("email"),
        )

    @route("new/", ADD_GROUP)
    def new(self, request: StaffRequest) -> HttpResponse:
        return self.edit(request, None)

    @route("<int:pk>/edit/", CHANGE_GROUP)
    def edit(self, request: StaffRequest, group: Group | None) -> HttpResponse:
        def act(form: GroupForm) -> Done:
            saved = save_group(request.user, group, **form.cleaned_data)
            return Done(gettext("The role is saved."), url_of(saved))

        present = {"name": group.name, "permissions": group.permissions.all()} if group else {}
        return self.ask(
            request,
            act,
            title=group or _("Add a role"),
            button=_("Save the role"),
            back=list_url(Group),
            form=partial(GroupForm, initial=present),
        )

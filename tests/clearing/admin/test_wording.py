"""Nothing of Django's own wording shows through."""

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, Permission
from django.urls import reverse

from clearing.admin.roles import by_topic
from companies.admin.pages import list_url, url_of
from companies.models import User
from invoices.models import Invoice
from tests import books
from tests.staff_pages import signed_in, text_of

pytestmark = pytest.mark.brings_own_database


def test_every_list_says_what_it_holds_and_what_to_do_while_empty(auditor):
    lists = admin.site._registry
    assert [model for model, page in lists.items() if not page.about_rows] == []
    assert {model for model, page in lists.items() if not page.when_empty} == {User, Group}  # never empty
    client = signed_in(auditor)
    assert "Upload invoices under Imports" in text_of(client.get(list_url(Invoice)))
    assert "Nothing matches" in text_of(client.get(list_url(Invoice, q="F 1")))


def test_every_right_that_a_page_asks_for_has_a_name_in_both_languages(db):
    named = {right.codename for _topic, rights in by_topic(Permission.objects.all()) for right in rights}
    routes = [
        getattr(getattr(type(page), name), "route", None)
        for page in admin.site._registry.values()
        for name in dir(type(page))
    ]
    asked_for = {route[1].partition(".")[2] for route in routes if route and route[1]}
    supervisor = Group.objects.get(name="supervisor")
    given = set(
        supervisor.permissions.exclude(codename__startswith="view_").values_list("codename", flat=True)
    )
    assert asked_for | given <= named
    assert "change_mandate" not in named

    client = signed_in(books.make_user("root@ministry.example", is_staff=True, is_superuser=True))
    for url in (url_of(supervisor), reverse("admin:auth_group_new")):
        page = text_of(client.get(url, headers={"accept-language": "ro"}))
        assert ("Contrasemnarea" in page, "Can " in page, "Read:" in page) == (True, False, False)

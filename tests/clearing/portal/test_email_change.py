from datetime import timedelta

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from clearing.messaging.account_mail import LINKS_PER_HOUR
from clearing.models import Mail, Message
from clearing.site.demo import tour
from companies import accounts
from companies.models import AuditEntry
from tests import books
from tests.clearing.portal.visits import client_of, mailed_link, words

OLD, NEW, OTHER = "old@company.example", "new@company.example", "other@company.example"


@pytest.fixture
def person(db):
    return accounts.create_account(OLD, "A. Fictiv", books.PASSWORD)


def ask(client, email=NEW, password=books.PASSWORD):
    return client.post(reverse("portal:email_change"), {"email": email, "password": password}, follow=True)


def kinds_sent_to(address):
    return list(Mail.objects.filter(to=address).order_by("pk").values_list("kind", flat=True))


def test_the_address_changes_once_its_owner_confirms_the_link(person):
    client = client_of(person)
    assert "That is not your password." in words(ask(client, password="a guess"))
    assert "This is already your address." in words(ask(client, OLD.upper()))
    assert not Mail.objects.exists()

    ask(client, "New@Company.example")
    link = mailed_link(NEW)
    assert reverse("portal:login") in Client().post(link).url
    assert client_of(books.make_user(OTHER)).post(link).status_code == 404
    assert NEW in words(client.get(link))
    assert books.fresh(person).email == OLD

    digest = Mail.objects.create(to=OLD, message=Message.objects.create(user=person, kind="settled"))
    assert f"You sign in as {NEW}" in words(client.post(link, follow=True))
    assert kinds_sent_to(OLD) == ["address_requested", "address_changed"]
    assert all(NEW in mail.body for mail in Mail.objects.filter(to=OLD))
    assert books.fresh(digest).to == NEW
    entries = AuditEntry.objects.filter(action__startswith="user.email").order_by("pk")
    assert [(entry.action, entry.data) for entry in entries] == [
        (action, {"before": OLD, "now": NEW}) for action in ("user.email_requested", "user.email_changed")
    ]
    assert [Client().login(username=email, password=books.PASSWORD) for email in (OLD, NEW)] == [False, True]
    assert tour.person_first_known_as(OLD) == person  # the demo's buttons still find them

    ask(client, OLD)
    client.post(mailed_link(OLD))
    assert (client.post(link).status_code, books.fresh(person).email) == (404, OLD)


@pytest.mark.brings_own_database
@pytest.mark.parametrize("event", ["new password", "address taken", "time passed"])
def test_a_link_dies(person, monkeypatch, event):
    ask(client_of(person))
    if event == "new password":
        accounts.set_password(person, "quite another passphrase", by_link=True)
    elif event == "address taken":
        books.make_user(NEW)
    else:
        monkeypatch.setattr(accounts, "EMAIL_CHANGE_HOURS", -1)
    assert "This link no longer works" in words(client_of(person).post(mailed_link(NEW)))
    assert books.fresh(person).email == OLD


def test_requests_are_few_and_do_not_tell_who_has_an_account(person, monkeypatch):
    client, other = client_of(person), books.make_user(OTHER)
    addresses = [other.email] + [NEW] * (accounts.EMAIL_REQUESTS_PER_DAY - 1)
    assert len({words(ask(client, email)) for email in addresses}) == 1
    assert kinds_sent_to(OLD) == ["address_requested"] * len(addresses)
    assert kinds_sent_to(NEW) == ["address_confirm"] * LINKS_PER_HOUR
    assert "http" not in Mail.objects.get(to=other.email).body
    assert "too many requests today" in words(ask(client))

    tomorrow = timezone.now() + timedelta(days=1, minutes=1)
    monkeypatch.setattr(timezone, "now", lambda: tomorrow)
    assert accounts.request_email_change(person, NEW)[0] == NEW


@pytest.mark.brings_own_database
def test_the_form_is_no_way_to_guess_a_password(person, settings):
    client = client_of(person)
    for _guess in range(settings.AXES_FAILURE_LIMIT):
        ask(client, password="a guess")
    assert ask(client).status_code == 429
    assert not Mail.objects.exists()

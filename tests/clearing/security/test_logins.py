from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db.models import F
from django.test import Client

from tests import books

PORTAL, ADMIN = "/account/sign-in/", "/admin/login/"


@pytest.fixture(autouse=True)
def one_proxy(settings):
    settings.CLEARING_PROXIES = 1


def attempt(email, password=books.PASSWORD, forwarded="192.0.2.1", page=PORTAL):
    return Client().post(
        page, {"username": email, "password": password}, headers={"X-Forwarded-For": forwarded}
    )


def lock_out(email, **options):
    assert [attempt(email, "a guess", **options).status_code for _guess in range(5)] == [200] * 4 + [429]


@pytest.mark.parametrize("page", [PORTAL, ADMIN])
def test_five_failures_lock_both_doors_for_a_while(operator, page):
    lock_out(operator.email, page=page)
    assert "a guess" not in str(list(AccessAttempt.objects.values()))
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=10))
    for door in (PORTAL, ADMIN):
        locked = attempt(f" {operator.email.upper()}", page=door)
        assert (locked.status_code, locked["Retry-After"]) == (429, "900")
        assert "Wait 15 minutes" in locked.text
    # Trying while locked has not begun the wait anew.
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=6))
    assert attempt(operator.email).status_code == 302


def test_a_lock_holds_neither_colleagues_nor_the_victim_elsewhere(operator, supervisor):
    lock_out(operator.email)
    assert attempt(supervisor.email).status_code == 302
    assert attempt(operator.email, forwarded="192.0.2.2").status_code == 302
    assert attempt(operator.email).status_code == 429


def test_a_client_cannot_choose_its_address(operator):
    lock_out(operator.email, forwarded="2001:db8::1")
    assert attempt(operator.email, forwarded="192.0.2.9, 2001:db8::2").status_code == 429


def test_an_unknown_address_is_treated_like_a_known_one(db):
    lock_out("nobody@company.example")


def test_signing_in_forgives_earlier_slips(operator):
    for _day in range(2):
        for _slip in range(4):
            attempt(operator.email, "a slip")
        assert attempt(operator.email).status_code == 302


@pytest.mark.parametrize("password", ["short-one", "123456789012345", "qwertyuiop123", "operator@ministry"])
def test_weak_passwords_are_refused(operator, password):
    with pytest.raises(ValidationError):
        validate_password(password, operator)

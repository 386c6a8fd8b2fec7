import re
import runpy

import pytest
from django.conf import global_settings
from django.core import checks
from django.core.exceptions import ImproperlyConfigured

from tests.installation import CHECKOUT, Installation

SITE = CHECKOUT / "clearing" / "site"
PUBLIC = "https://clearing.example"


@pytest.fixture
def read(monkeypatch, tmp_path):
    """The settings as these variables give them."""

    def read_with(**variables):
        for name in variables_in_the_code():
            monkeypatch.delenv(name, raising=False)
        for name, value in {"CLEARING_DATA_DIR": str(tmp_path), **variables}.items():
            monkeypatch.setenv(name, value)
        runpy.run_path(str(SITE / "file_settings.py"))
        return vars(global_settings) | runpy.run_path(str(SITE / "settings.py"))

    return read_with


@pytest.fixture
def behind_tls(read, settings):
    for name, value in read(CLEARING_URL=PUBLIC, CLEARING_EXTRA_HOSTS="web1.example").items():
        if re.match("SECURE_|CSRF_|SESSION_|ALLOWED_HOSTS|CLEARING_URL", name):
            setattr(settings, name, value)


def variables_in_the_code():
    code = "".join(
        (SITE / name).read_text() for name in ("settings.py", "file_settings.py", "data_folder.py")
    )
    return set(re.findall(r'"(CLEARING_[A-Z_]+|[A-Z]+_URL)"', code))


def findings():
    return [message.id for message in checks.run_checks(tags=["security"], include_deployment_checks=True)]


def test_the_manual_lists_every_variable_and_no_other():
    table = re.findall(r"^\| `([A-Z_]+)`", (CHECKOUT / "docs" / "settings.md").read_text(), re.MULTILINE)
    assert set(table) == variables_in_the_code()


def test_with_nothing_set_it_serves_loopback_with_a_key_of_its_own(read, tmp_path):
    plain = read()
    assert not any(
        plain[name] for name in ("DEBUG", "SECURE_SSL_REDIRECT", "SESSION_COOKIE_SECURE", "CLEARING_PROXIES")
    )
    assert read()["SECRET_KEY"] == plain["SECRET_KEY"]
    assert read(CLEARING_DATA_DIR=str(tmp_path / "other"))["SECRET_KEY"] != plain["SECRET_KEY"]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("CLEARING_URL", "clearing.example"),
        ("CLEARING_URL", "https://clearing.example/portal"),
        ("CLEARING_URL", "https://clearing.example:99999"),
        ("CLEARING_URL", "https://[::1"),
        ("CLEARING_DEBUG", "maybe"),
        ("CLEARING_REQUIRE_TWO_FACTOR", "ture"),
        ("CLEARING_PROXIES", "-1"),
        ("CLEARING_APPROVAL_DAYS", "five"),
        ("CLEARING_MIN_AMOUNT", "1,5"),
        ("CLEARING_MIN_AMOUNT", "0.001"),
        ("CLEARING_MIN_AMOUNT", "NaN"),
        ("CLEARING_TIME_ZONE", "Europe"),
        ("CLEARING_TIME_ZONE", "../x"),
        ("CLEARING_LANGUAGE", "xx"),
        ("CLEARING_LOG_LEVEL", "loud"),
        ("CLEARING_ORDER_SERIES", "A/B"),
        ("CLEARING_MAIL_FROM", "nobody"),
        ("CLEARING_BACKENDS", "{"),
        ("DATABASE_URL", "mysql://user:hunter2@db.example/clearing"),
        ("DATABASE_URL", "postgres://user:hunter2@db.example:port/clearing"),
        ("DATABASE_URL", "postgres://db.example"),
        ("DATABASE_URL", "sqlite://:memory:"),
        ("REDIS_URL", "redis.example"),
        ("EMAIL_URL", "smtp://"),
        ("EMAIL_URL", "pigeon://user:hunter2@mail.example"),
    ],
)
def test_a_malformed_variable_is_named_and_not_repeated(read, name, value):
    with pytest.raises(ImproperlyConfigured, match=f"^{name} must be") as refusal:
        read(**{name: value})
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("given", "url", "host"),
    [
        ("HTTPS://Clearing.Example:443/", PUBLIC, "clearing.example"),
        ("http://[::1]:8000", "http://[::1]:8000", "[::1]"),
    ],
)
def test_the_address_is_kept_as_browsers_send_it(read, given, url, host):
    found = read(CLEARING_URL=given)
    assert (found["CSRF_TRUSTED_ORIGINS"], found["ALLOWED_HOSTS"][0]) == ([url], host)


def test_a_mail_address_chooses_between_tls_and_starttls(read):
    for given, expected in {
        "smtps://user:p%40ss@mail.example": (465, True, False),
        "smtps://user:p%40ss@mail.example:2465": (2465, True, False),
        "smtps://user:p%40ss@mail.example:587": (587, False, True),
        "smtp+tls://user:p%40ss@mail.example:587": (587, False, True),
        "smtp://user:p%40ss@mail.example": (25, False, False),
    }.items():
        found = read(EMAIL_URL=given)
        assert (found["EMAIL_PORT"], found["EMAIL_USE_SSL"], found["EMAIL_USE_TLS"]) == expected
        assert found["EMAIL_HOST_PASSWORD"] == "p@ss"


def test_behind_tls_only_the_health_check_is_served_in_the_clear(client, db, behind_tls):
    page = client.get("/account/sign-in/", headers={"Host": "clearing.example", "X-Forwarded-Proto": "https"})
    assert page.cookies["csrftoken"]["secure"]
    assert "max-age=31536000" in page["Strict-Transport-Security"]
    assert client.get("/verify/", headers={"Host": "web1.example"}).url == f"{PUBLIC}/verify/"
    assert client.get("/healthz", headers={"Host": "web1.example"}).json()["database"]
    assert (
        client.get("/", headers={"Host": "elsewhere.example", "X-Forwarded-Proto": "https"}).status_code
        == 400
    )


def test_a_shared_database_works_without_a_key_but_the_check_asks_for_one(
    read, settings, monkeypatch, behind_tls
):
    shared = {"DATABASE_URL": "postgres://db.example/clearing"}
    monkeypatch.setitem(
        settings.DATABASES["default"], "ENGINE", read(**shared)["DATABASES"]["default"]["ENGINE"]
    )
    settings.CLEARING_KEY_IS_LOCAL = read(**shared)["CLEARING_KEY_IS_LOCAL"]
    assert findings() == ["clearing.W002"]
    settings.CLEARING_KEY_IS_LOCAL = read(**shared, CLEARING_SECRET_KEY="given")["CLEARING_KEY_IS_LOCAL"]
    assert findings() == []


def test_the_installed_command_checks_clean_and_refuses_plainly(tmp_path):
    with Installation(tmp_path, "", untouched=True, CLEARING_URL=PUBLIC) as site:
        assert "no issues" in site.run("check", "--deploy", "--fail-level", "WARNING")
        site.environment["CLEARING_PROXIES"] = "some"
        assert site.run("check", succeeds=False) == "CLEARING_PROXIES must be a whole number from 0 to 10.\n"

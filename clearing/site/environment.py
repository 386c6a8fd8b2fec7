"""Reading environment variables. An empty one counts as unset; a malformed one is named in plain words."""

import json
import os
import re
import warnings
import zoneinfo
from collections.abc import Callable, Collection
from decimal import Decimal
from email.utils import parseaddr
from typing import Any, TypeVar
from urllib.parse import SplitResult, urlsplit

from django.core.exceptions import ImproperlyConfigured
from environ import Env

from invoices.money import to_minor

T = TypeVar("T")

_FLAGS = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)
_MAIL_PORTS = {"smtp+ssl": 465}
# No server begins with TLS on these, so `smtps://` with one of them still means STARTTLS.
_STARTTLS_PORTS = (25, 587)


def text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def secret(name: str) -> str:
    """Unlike `text`, it keeps the spaces at either end."""
    return os.environ.get(name, "")


def flag(name: str, default: bool = False) -> bool:
    return _read(name, str(default), lambda value: _FLAGS[value.lower()], "1 or 0")


def number(name: str, default: int, least: int, most: int) -> int:
    def parse(value: str) -> int:
        _require(least <= int(value) <= most)
        return int(value)

    return _read(name, str(default), parse, f"a whole number from {least} to {most}")


def amount(name: str, default: str) -> int:
    def parse(value: str) -> int:
        _require(Decimal(value) > 0)
        return to_minor(Decimal(value))

    return _read(name, default, parse, "a positive amount such as 100.00")


def choice(name: str, default: str, choices: Collection[str]) -> str:
    spellings = {option.lower(): option for option in choices}
    return _read(name, default, lambda value: spellings[value.lower()], f"one of {', '.join(choices)}")


def matching(name: str, default: str, pattern: str, expected: str) -> str:
    def parse(value: str) -> str:
        _require(re.fullmatch(pattern, value))
        return value

    return _read(name, default, parse, expected)


def json_value(name: str, default: str) -> Any:
    return _read(name, default, json.loads, "JSON")


def time_zone(name: str, default: str) -> str:
    return _read(name, default, lambda value: zoneinfo.ZoneInfo(value).key, f"a time zone such as {default}")


def sender(name: str, default: str) -> str:
    def parse(value: str) -> str:
        _require(value.isprintable() and re.fullmatch(r"[^@\s]+@[^@\s]+", parseaddr(value)[1]))
        return value

    return _read(name, default, parse, "an e-mail address, alone or as Name <address>")


def origin(name: str, default: str) -> SplitResult:
    def parse(value: str) -> SplitResult:
        url = _url(value.lower().rstrip("/"), "http", "https")
        _require(re.fullmatch(r"https?://([a-z0-9.-]+|\[[0-9a-f:.]+\])(:\d+)?", url.geturl()))
        default_port = ":443" if url.scheme == "https" else ":80"
        return url._replace(netloc=url.netloc.removesuffix(default_port))

    return _read(name, default, parse, "an address without a path, such as https://clearing.example")


def service_address(name: str, default: str) -> str:
    def parse(value: str) -> str:
        _require(_url(value, "http", "https").hostname and re.fullmatch(r"[!-~]+", value))
        return value

    return _read(name, default, parse, "an http:// or https:// address")


def optional_address(name: str, **known: str) -> str:
    """Empty if the variable is unset. `known` gives short names for addresses."""
    return text(name) and (known.get(text(name).lower()) or service_address(name, ""))


def database(name: str) -> dict[str, Any]:
    """Empty if the variable is unset."""

    def parse(value: str) -> dict[str, Any]:
        if not value:
            return {}
        _url(value, "postgres", "postgresql", "sqlite")
        config = dict(Env.db_url_config(value))
        _require(config["NAME"] not in ("", ":memory:"))
        return config

    return _read(name, "", parse, "an address such as postgres://user:password@host:5432/clearing")


def redis(name: str) -> str:
    def parse(value: str) -> str:
        if value:
            _url(value, "redis", "rediss", "unix")
        return value

    return _read(name, "", parse, "an address such as redis://host:6379/0")


def mail_server(name: str, default: str) -> dict[str, Any]:
    def parse(value: str) -> dict[str, Any]:
        url = _url(value, *Env.EMAIL_SCHEMES)
        _require(url.hostname or not url.scheme.startswith("smtp"))
        if url.scheme == "smtps" and url.port not in _STARTTLS_PORTS:
            # It means TLS from the first byte, but django-environ would take it for STARTTLS.
            url = url._replace(scheme="smtp+ssl")
        config = dict(Env.email_url_config(url.geturl() if url.hostname else value))
        return config | {"EMAIL_PORT": url.port or _MAIL_PORTS.get(url.scheme, 25)}

    return _read(name, default, parse, "an address such as smtp+tls://user:password@host:587")


def _read(name: str, default: str, parse: Callable[[str], T], expected: str) -> T:
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse(text(name, default))
    except (ArithmeticError, ImproperlyConfigured, LookupError, OSError, ValueError):
        # The value is not repeated, since it may hold a password.
        raise ImproperlyConfigured(f"{name} must be {expected}.") from None


def _url(value: str, *schemes: str) -> SplitResult:
    url = urlsplit(value)
    _require(url.scheme in schemes and url.port != 0)
    return url


def _require(condition: object) -> None:
    if not condition:
        raise ValueError

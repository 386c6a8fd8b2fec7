"""A person's second factor: one authenticator app, and recovery codes for when it is lost."""

import hashlib
import math
import secrets

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django_otp.oath import TOTP
from django_otp.plugins.otp_totp.models import TOTPDevice

from clearing.messaging.mail import queue_mail
from clearing.models import RecoveryCode
from companies import audit
from companies.db.locking import changing_books
from companies.db.prepared import prepared
from companies.errors import NotAllowedError, RuleError
from companies.models import Mandate, Role, User
from companies.permissions import Actor

RECOVERY_CODES = 10
# No two of these characters look alike. A code of sixteen has 79 bits, too many to guess from its hash.
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"


def device_of(user: User) -> TOTPDevice | None:
    return next(iter(_confirmed_devices(user.pk)), None)


@prepared
def _confirmed_devices(user: int) -> QuerySet[TOTPDevice]:
    return TOTPDevice.objects.filter(user=user, confirmed=True).order_by("pk")


def is_compulsory(user: User) -> bool:
    return settings.CLEARING_REQUIRE_TWO_FACTOR and (
        user.is_staff or Mandate.objects.active().filter(user=user, role=Role.APPROVER).exists()
    )


@changing_books()
def enrol(user: User, key: str, code: str) -> list[str]:
    """Turn the second factor on, if the code shows that the app has the key. Returns recovery codes."""
    if device_of(user):
        raise RuleError(_("Two-factor sign-in is already on."), "state")
    device, digits = TOTPDevice(user=user, key=key, name="authenticator"), _compact(code)
    clock = TOTP(device.bin_key)
    if not (digits.isdecimal() and clock.verify(int(digits), device.tolerance)):
        raise _wrong_code()
    device.last_t = clock.t()
    device.save()
    audit.record(user, "two_factor.enabled", user)
    _tell(user, turned_on=True)
    return _new_recovery_codes(device)


def check_code(user: User, code: str) -> TOTPDevice:
    """Use up a code from the app, or a recovery code. Each wrong one doubles the wait for the next try."""
    # The refusal is raised outside the transaction, so that the failure stays counted.
    with changing_books():
        device = _required_device(user)
        _require_no_wait(device)
        if device.recovery_codes.filter(digest=_digest(code)).delete()[0]:
            device.throttle_reset()
            audit.record(user, "two_factor.recovery_code_used", user)
            return device
        if device.verify_token(_compact(code)):
            return device
        audit.record(user, "two_factor.failed", user)
    raise _wrong_code()


@changing_books()
def renew_recovery_codes(user: User) -> list[str]:
    codes = _new_recovery_codes(_required_device(user))
    audit.record(user, "two_factor.codes_renewed", user)
    return codes


@changing_books()
def remove_second_factor(actor: Actor, user: User) -> bool:
    """By the person, a superuser or a command. Returns whether there was one."""
    if isinstance(actor, User) and actor != user and not (actor.is_active and actor.is_superuser):
        raise NotAllowedError(_("Only a superuser can reset somebody else's two-factor sign-in."))
    if not TOTPDevice.objects.filter(user=user.pk).delete()[0]:
        return False
    audit.record(actor, "two_factor.disabled" if actor == user else "two_factor.reset", user)
    _tell(user, turned_on=False)
    return True


def _required_device(user: User) -> TOTPDevice:
    if device := device_of(user):
        return device
    raise RuleError(_("Two-factor sign-in is off."), "state")


def _require_no_wait(device: TOTPDevice) -> None:
    allowed, details = device.verify_is_allowed()
    if not allowed:
        seconds = max(math.ceil((details["locked_until"] - timezone.now()).total_seconds()), 1)
        message = ngettext(
            "After a wrong code you must wait. Try again in %(seconds)s second.",
            "After a wrong code you must wait. Try again in %(seconds)s seconds.",
            seconds,
        )
        raise RuleError(message % {"seconds": seconds}, "throttled")


def _new_recovery_codes(device: TOTPDevice) -> list[str]:
    codes = [
        "-".join("".join(secrets.choice(_LETTERS) for _letter in range(4)) for _group in range(4))
        for _code in range(RECOVERY_CODES)
    ]
    device.recovery_codes.all().delete()
    RecoveryCode.objects.bulk_create(RecoveryCode(device=device, digest=_digest(code)) for code in codes)
    return codes


def _tell(user: User, *, turned_on: bool) -> None:
    with translation.override(user.language or settings.LANGUAGE_CODE):
        subject = (
            _("Two-factor sign-in was turned on") if turned_on else _("Two-factor sign-in was turned off")
        )
        advice = _(
            "This concerns your account at %(address)s. "
            "If you did not ask for it, change your password and tell the ministry at once."
        )
        queue_mail(user.email, subject, f"{subject}.\n\n{advice % {'address': settings.CLEARING_URL}}\n")


def _compact(code: str) -> str:
    return "".join(code.replace("-", "").lower().split())


def _digest(code: str) -> str:
    return hashlib.sha256(_compact(code).encode(errors="replace")).hexdigest()


def _wrong_code() -> RuleError:
    return RuleError(_("That code is wrong or has been used. Enter the one that the app shows now."), "code")

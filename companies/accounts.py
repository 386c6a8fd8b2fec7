"""People's own accounts.

An account is made only from a link sent to its address. Nobody can therefore set a password on
somebody else's address in advance, and asking for a link stores nothing.
"""

from datetime import timedelta

from django.core import signing
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from companies import audit
from companies.db.locking import changing_books
from companies.errors import RuleError
from companies.models import AuditEntry, User
from companies.signals import access_ended

SIGN_UP_HOURS = 48
EMAIL_CHANGE_HOURS = 2
EMAIL_REQUESTS_PER_DAY = 5

_SALT = "companies.sign_up"
_EMAIL_TOKEN_FIELDS = ["email", "email_confirmed_at", "password"]


def sign_up_token(email: str) -> str:
    return signing.dumps(email, salt=_SALT)


def address_in(token: str) -> str | None:
    """The address that a sign-up token confirms, unless the token is false, old or used."""
    try:
        email: str = signing.loads(token, salt=_SALT, max_age=timedelta(hours=SIGN_UP_HOURS))
    except signing.BadSignature:
        return None
    return None if User.objects.filter(email=email).exists() else email


def create_account(email: str, name: str, password: str, language: str = "") -> User:
    """For an address that the caller has seen confirmed."""
    user = User(email=email, name=name, language=language, email_confirmed_at=timezone.now())
    user.set_password(password)  # slow, so not under the lock
    user.clean()
    with changing_books():
        if User.objects.filter(email=user.email).exists():
            raise RuleError(_("This account has already been created. Sign in."), "exists")
        user.save()
        audit.record(user, "user.signed_up", user)
    return user


def set_password(user: User, password: str, *, by_link: bool = False) -> None:
    """Ends the person's other sessions. A mailed link also confirms the address, and ends API tokens."""
    user.set_password(password)
    with changing_books():
        user.save(update_fields=["password"])
        if by_link:
            access_ended.send(User, actor=user, user=user, ministry_only=False)
            User.objects.filter(pk=user.pk, email_confirmed_at=None).update(email_confirmed_at=timezone.now())
        audit.record(user, "user.password_reset" if by_link else "user.password_changed", user)


@changing_books()
def update_profile(user: User, name: str, language: str) -> None:
    user.refresh_from_db(fields=["name"])
    if name != user.name:
        # Orders carry this name.
        audit.record(user, "user.renamed", user, before=user.name, now=name)
    user.name, user.language = name, language
    user.save(update_fields=["name", "language"])


@changing_books()
def request_email_change(user: User, email: str) -> tuple[str, str]:
    """The new address as it would be stored, and the token to mail to it. The caller has seen the password.

    The outcome is the same whether or not that address has an account.
    """
    user.refresh_from_db(fields=_EMAIL_TOKEN_FIELDS)
    try:
        email = User._meta.get_field("email").clean(email.strip().lower(), None)
    except ValidationError as error:
        raise RuleError(error.messages[0], "email") from error
    if email == user.email:
        raise RuleError(_("This is already your address."), "email")
    requests = AuditEntry.objects.filter(
        subject=audit.subject_key(User, user.pk), action="user.email_requested"
    )
    if requests.filter(at__gt=timezone.now() - timedelta(days=1)).count() >= EMAIL_REQUESTS_PER_DAY:
        raise RuleError(_("You have made too many requests today. Try again tomorrow."), "limit")
    audit.record(user, "user.email_requested", user, before=user.email, now=email)
    return email, signing.dumps(email, salt=_email_salt(user))


def new_address_in(user: User, token: str) -> str | None:
    """The address that a token confirms for this person, unless it is false, old, used or another's."""
    try:
        email: str = signing.loads(token, salt=_email_salt(user), max_age=timedelta(hours=EMAIL_CHANGE_HOURS))
    except signing.BadSignature:
        return None
    return None if User.objects.filter(email=email).exists() else email


@changing_books()
def change_email(user: User, token: str) -> str:
    """Returns the old address. `account_mail.confirm_new_address` in `clearing` also writes to it."""
    user.refresh_from_db(fields=_EMAIL_TOKEN_FIELDS)
    before, email = user.email, new_address_in(user, token)
    if email is None:
        raise RuleError(_("This link no longer works"), "closed")
    user.email, user.email_confirmed_at = email, timezone.now()
    user.save(update_fields=["email", "email_confirmed_at"])
    audit.record(user, "user.email_changed", user, before=before, now=email)
    return before


def _email_salt(user: User) -> str:
    """A token dies when any of these changes. They are in the salt, so that the link gives none away."""
    state = (str(getattr(user, field)) for field in _EMAIL_TOKEN_FIELDS)
    return " ".join(["companies.email_change", str(user.pk), *state])

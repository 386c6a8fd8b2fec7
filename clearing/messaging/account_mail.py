"""E-mails that let a person in. Whether an address has an account is told only to that address."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.tokens import default_token_generator
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.http import urlsafe_base64_encode
from django.utils.translation import gettext as _

from clearing.messaging.mail import queue_mail
from clearing.models import Mail
from companies import accounts, invitations
from companies.db.locking import changing_books
from companies.models import Company, Invitation, User

LINKS_PER_HOUR = 3


@changing_books()
def send_access_link(email: str) -> None:
    """Answers both "sign me up" and "I forgot my password", with whichever link the address needs."""
    email = email.strip().lower()
    user = User.objects.filter(email=email).first()
    if _mailed_enough(email, ["sign_up", "password_reset"]) or (user and not user.is_active):
        return
    if user is None:
        link = _link("portal:sign_up_finish", accounts.sign_up_token(email))
        _queue(email, _access_subject(), "sign_up", link=link, hours=accounts.SIGN_UP_HOURS)
        return
    who = urlsafe_base64_encode(str(user.pk).encode())
    link = _link("portal:password_reset_finish", who, default_token_generator.make_token(user))
    _queue(email, _access_subject(), "password_reset", link=link, sign_in=_link("portal:login"))


@changing_books()
def invite_colleague(actor: User, company: Company, email: str, role: str) -> Invitation:
    invitation, token = invitations.invite(actor, company, email, role)
    if token:
        invited = User.objects.filter(email=invitation.email).first()
        with translation.override((invited and invited.language) or translation.get_language()):
            subject = _("You are invited to act for %(company)s in Clearing") % {"company": company}
            link = _link("portal:invitation", token)
            _queue(invitation.email, subject, "invitation", invitation=invitation, link=link)
    return invitation


def tell_password_changed(user: User) -> None:
    with changing_books():
        subject = _("Your Clearing password has been changed")
        _queue(user.email, subject, "password_changed", link=_link("portal:password_reset"))


@changing_books()
def ask_for_new_address(user: User, email: str) -> None:
    """Write to the new address, and warn the present one. The caller has seen the person's password."""
    email, token = accounts.request_email_change(user, email)
    subject = _("A change of your Clearing address has been requested")
    _queue(user.email, subject, "address_requested", email=email, link=_link("portal:password_reset"))
    if _mailed_enough(email, ["address_confirm", "address_taken"]):
        return
    if User.objects.filter(email=email).exists():
        _queue(email, _("This address already has a Clearing account"), "address_taken")
    else:
        link, hours = _link("portal:email_change_finish", token), accounts.EMAIL_CHANGE_HOURS
        _queue(email, _("Confirm your new address for Clearing"), "address_confirm", link=link, hours=hours)


@changing_books()
def confirm_new_address(user: User, token: str) -> None:
    before = accounts.change_email(user, token)
    # Digests name companies and amounts, and the old mailbox may have passed to somebody else.
    Mail.objects.filter(to=before, message__user=user, sent_at=None).update(to=user.email)
    subject = _("Your Clearing address has been changed")
    _queue(before, subject, "address_changed", email=user.email, link=_link("portal:contact"))


def _access_subject() -> str:
    return _("Your link to Clearing")


def _mailed_enough(email: str, kinds: list[str]) -> bool:
    """Counts only these kinds, so that other mail cannot block a password reset."""
    links = Mail.objects.filter(to=email, kind__in=kinds)
    return links.filter(created_at__gt=timezone.now() - timedelta(hours=1)).count() >= LINKS_PER_HOUR


def _link(route: str, *arguments: str) -> str:
    # The address comes from the settings, since whoever sends a request can forge its Host header.
    return f"{settings.CLEARING_URL}{reverse(route, args=arguments)}"


def _queue(to: str, subject: str, template: str, **context: Any) -> None:
    body = render_to_string(f"clearing/portal/account/mail/{template}.txt", context)
    queue_mail(to, subject, f"{body.strip()}\n\n{settings.CLEARING_OPERATOR}\n", kind=template)

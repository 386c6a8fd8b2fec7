"""Inviting a company to Clearing, or reminding it of what waits there.

The sender must not learn whether anybody acts for the partner, or who else has reminded it. So one
action does both, and its outcome and its refusals depend only on what the sender itself has done.
"""

from datetime import datetime, timedelta

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db.models import Max, QuerySet
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from clearing.debts.exclusions import require_partner
from clearing.messaging.mail import queue_mail
from clearing.messaging.notices import tell_companies
from clearing.models import Mail, Notice
from companies import audit
from companies.db.locking import changing_books
from companies.errors import RuleError
from companies.models import AuditEntry, Company, User
from companies.permissions import Actor, require_preparer

MINISTRY_PERMISSION = "clearing.publish_round"
GAP = timedelta(days=7)  # between one sender's reminders to one company
ADDRESSES_PER_GAP = 3  # so that a mistyped address can be corrected
PER_COMPANY_PER_DAY, FOR_MINISTRY_PER_DAY = 20, 1000
PER_ADDRESS_PER_DAY = 5  # from all companies together

_DAY = timedelta(days=1)
_BY_PARTNER, _BY_MINISTRY = "partner.reminded", "company.reminded"


@changing_books()
def invite_or_remind(actor: Actor, sender: Company | None, partner: Company, email: str = "") -> None:
    """Ask `partner` to take part. The sender is a company with which it has invoices, or None: the ministry.

    Its preparers and approvers, if it has any, get a message. `email`, if given, gets an invitation to join,
    which holds no amounts and grants nothing. Past a limit, the RuleError has the code "limit".
    """
    require_preparer(actor, sender, MINISTRY_PERMISSION)
    if sender:
        require_partner(sender, partner)
    email = _checked_address(email)
    # Only the ministry may learn this.
    if not (sender or email or partner.mandates.active().exists()):
        raise RuleError(
            _("Nobody acts for this company yet. Give an address at which it can be reached."), "email"
        )
    is_first = _check_limits(sender, partner, email)
    if is_first:
        tell_companies(Notice.Kind.PARTNER_ASKS if sender else Notice.Kind.MINISTRY_ASKS, {partner.pk: 1})
    if email:
        _queue_invitation(sender, partner, email)
    audit.record(actor, _BY_PARTNER if sender else _BY_MINISTRY, partner, sender or partner, person=email)


def last_reminded(sender: Company | None, partners: list[Company]) -> dict[int, datetime]:
    """When this sender last invited or reminded each of them, by id. Those never asked are missing."""
    ids = {audit.subject_key(Company, partner.pk): partner.pk for partner in partners}
    latest = _sent_by(sender).filter(subject__in=ids).values_list("subject").annotate(Max("at"))
    return {ids[subject]: at for subject, at in latest}


def _sent_by(sender: Company | None) -> QuerySet[AuditEntry]:
    if sender is None:
        return AuditEntry.objects.filter(action=_BY_MINISTRY)
    return AuditEntry.objects.filter(action=_BY_PARTNER, company=sender)


def _checked_address(email: str) -> str:
    email = email.strip().lower()
    try:
        return email and User._meta.get_field("email").clean(email, None)
    except ValidationError as error:
        raise RuleError(error.messages[0], "email") from error


def _check_limits(sender: Company | None, partner: Company, email: str) -> bool:
    """Whether this is the sender's first to this partner within the gap. A later one needs a new address."""
    now, sent = timezone.now(), _sent_by(sender)
    if sent.filter(at__gt=now - _DAY).count() >= (PER_COMPANY_PER_DAY if sender else FOR_MINISTRY_PER_DAY):
        raise RuleError(_("Too many invitations have been sent today. Try again tomorrow."), "limit")
    recent = list(sent.filter(subject=audit.subject_key(Company, partner.pk), at__gt=now - GAP))
    addresses = {entry.data["person"] for entry in recent} - {""}
    if recent and (not email or email in addresses or len(addresses) >= ADDRESSES_PER_GAP):
        again = timezone.localtime(max(entry.at for entry in recent) + GAP)
        text = _("You have already written to this company. You can do so again after %(time)s on %(date)s.")
        raise RuleError(text % {"time": f"{again:%H:%M}", "date": date_format(again)}, "limit")
    return not recent


def _queue_invitation(sender: Company | None, partner: Company, email: str) -> None:
    kind = "partner_invitation" if sender else "ministry_invitation"
    today = Mail.objects.filter(to=email, kind=kind, created_at__gt=timezone.now() - _DAY)
    if sender and today.count() >= PER_ADDRESS_PER_DAY:
        return  # A refusal would tell the sender that other companies have written there.
    context = {
        "sender": sender,
        "partner": partner,
        "operator": settings.CLEARING_OPERATOR,
        "link": settings.CLEARING_URL + reverse("portal:home"),
    }
    subject = _("%(sender)s invites you to set off debts in Clearing") % {
        "sender": sender or settings.CLEARING_OPERATOR
    }
    body = render_to_string("clearing/portal/account/mail/partner_invitation.txt", context)
    queue_mail(email, subject, f"{body.strip()}\n\n{settings.CLEARING_OPERATOR}\n", kind=kind)

"""The outbox. Mail is queued with a change and sent after it, so a failure can never undo or block it.

A worker claims each mail by moving its next attempt into the future. Only a worker that dies between
sending and noting it causes a second copy, which then has the same Message-ID.
"""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from email.utils import parseaddr
from smtplib import SMTPDataError, SMTPRecipientsRefused
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.core.validators import validate_email
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing import jobs
from clearing.messaging.wording import mail_bodies
from clearing.models import Mail, Message
from companies.db.locking import changing_books, in_turns
from companies.permissions import SYSTEM

logger = logging.getLogger(__name__)

# Waits of 1, 2, 4... minutes, up to the longest: nearly three days in all.
MAX_ATTEMPTS = 20
_LONGEST_WAIT = timedelta(hours=6)
_CLAIMED_FOR = timedelta(minutes=10)
_MAILS_PER_CONNECTION = 100
# After this the job ends and queues another, so that none runs for hours.
_TURN_SECONDS = 20
_ADDRESS_LENGTH = 254
_SIGN_IN_FIRST = 530  # SMTP's answer to a client that has not given a password or begun TLS


def queue_mail(to: str, subject: str, body: str, kind: str = "") -> None:
    """Never refuses: mail to an impossible address is only recorded as given up."""
    mail = Mail(to=_one_line(to)[:_ADDRESS_LENGTH], subject=_one_line(subject), kind=kind)
    if _is_address(to):
        mail.body = body.replace("\0", "")
        jobs.enqueue(SYSTEM, "send_mail")
    else:
        mail.next_attempt_at, mail.error = None, _("This is not an e-mail address.")
    mail.save()


def retry_due() -> None:
    if _due().exists():
        with changing_books():
            jobs.enqueue(SYSTEM, "send_mail")


@jobs.job("send_mail", gettext_lazy("Send e-mail"), urgent=True)
def send_due(lease: jobs.Lease) -> None:
    """Send the e-mails that are due, in batches."""
    turn_ends = time.monotonic() + _TURN_SECONDS
    while batch := _next_batch():
        lease.renew()
        if not _send_batch(batch, turn_ends):
            return
        if time.monotonic() > turn_ends:
            retry_due()
            return


def _due() -> QuerySet[Mail]:
    return Mail.objects.filter(next_attempt_at__lte=timezone.now())


def _next_batch() -> list[Mail]:
    """Somebody is waiting for a sign-up link, so it goes before the digests of a national round."""
    due = _due().order_by("next_attempt_at")
    return list(due.filter(message=None)[:_MAILS_PER_CONNECTION]) or list(due[:_MAILS_PER_CONNECTION])


def _send_batch(batch: Sequence[Mail], turn_ends: float) -> bool:
    """Whether the server could be reached. If not, the whole batch waits, without a timeout for each."""
    digests = Message.objects.filter(pk__in=[mail.message_id for mail in batch if mail.message_id])
    bodies = mail_bodies(list(digests.select_related("user")))
    server = get_connection()
    try:
        for [mail] in in_turns(batch, 1):
            if mail.message_id and mail.message_id not in bodies:
                _unclaimed(mail).delete()
                continue
            try:
                server.open()
            except Exception as failure:
                logger.warning("The mail server cannot be reached: %s", type(failure).__name__)
                with changing_books():
                    for waiting in filter(_claim, batch[batch.index(mail) :]):
                        _postpone(waiting, failure)
                return False
            if _claim(mail):
                _send(server, mail, bodies[mail.message_id] if mail.message_id else mail.body)
            if time.monotonic() > turn_ends:
                break
    finally:
        _hang_up(server)
    return True


def _send(server: BaseEmailBackend, mail: Mail, body: str) -> None:
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    headers = {
        "Message-ID": f"<{mail.pk}.{mail.created_at.timestamp():.6f}@{domain}>",
        "Auto-Submitted": "auto-generated",
    }
    try:
        EmailMessage(mail.subject, body, to=[mail.to], headers=headers, connection=server).send()
    except Exception as failure:
        logger.warning("Mail %s was not sent: %s", mail.pk, type(failure).__name__)
        _postpone(mail, failure)
        _hang_up(server)  # The next mail starts afresh, whatever state this left the server in.
    else:
        _note(mail, sent_at=timezone.now(), next_attempt_at=None, body="", error="")


def _unclaimed(mail: Mail) -> QuerySet[Mail]:
    return Mail.objects.filter(pk=mail.pk, attempts=mail.attempts, next_attempt_at=mail.next_attempt_at)


def _claim(mail: Mail) -> bool:
    return bool(
        _unclaimed(mail).update(attempts=mail.attempts + 1, next_attempt_at=timezone.now() + _CLAIMED_FOR)
    )


def _postpone(mail: Mail, failure: Exception) -> None:
    error = _one_line(f"{type(failure).__name__}: {failure}")[:500]
    if mail.attempts + 1 >= MAX_ATTEMPTS or _is_refused_for_good(failure):
        _note(mail, error=error, next_attempt_at=None, body="")
    else:
        wait = min(timedelta(minutes=2**mail.attempts), _LONGEST_WAIT)
        _note(mail, error=error, next_attempt_at=timezone.now() + wait)


def _is_refused_for_good(failure: Exception) -> bool:
    """A 5xx answer to this mail's recipient or text.

    A refused password or sender is a fault in our settings. It hits every mail, and mending it must not
    come too late for them.
    """
    if isinstance(failure, SMTPRecipientsRefused):
        codes = [code for code, _text in failure.recipients.values()]
    else:
        codes = [failure.smtp_code] if isinstance(failure, SMTPDataError) else []
    return any(500 <= code < 600 and code != _SIGN_IN_FIRST for code in codes)


def _note(mail: Mail, **values: Any) -> None:
    Mail.objects.filter(pk=mail.pk).update(**values)


def _hang_up(server: BaseEmailBackend) -> None:
    with suppress(OSError):  # SMTP's errors are among these.
        server.close()


def _is_address(text: str) -> bool:
    try:
        validate_email(text)
    except ValidationError:
        return False
    return len(text) <= _ADDRESS_LENGTH and text.isprintable()


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())

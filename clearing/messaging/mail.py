"""The outbox. Mail is queued with a change and sent after it, so a failure can never undo or block it."""

from django.core.mail import send_mail
from django.utils import timezone

from clearing import jobs
from clearing.models import Mail
from companies.permissions import SYSTEM


def queue_mail(to: str, subject: str, body: str) -> None:
    Mail.objects.create(to=to, subject=" ".join(subject.split()), body=body)
    jobs.enqueue(SYSTEM, "send_mail")


def send_due(lease: jobs.Lease) -> None:
    for mail in Mail.objects.filter(next_attempt_at__lte=timezone.now()):
        send_mail(mail.subject, mail.body, None, [mail.to])
        Mail.objects.filter(pk=mail.pk).update(sent_at=timezone.now(), next_attempt_at=None, body="")

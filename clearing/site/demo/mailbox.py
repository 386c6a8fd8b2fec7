"""The demo's e-mail goes to a folder, and a page shows it."""

import email.policy
import mailbox
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend

from clearing.site.data_folder import data_folder


class Letter(NamedTuple):
    sent_at: datetime
    to: str
    subject: str
    body: str


class Backend(BaseEmailBackend):
    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        for message in email_messages:
            _folder().add(message.message().as_bytes())
        return len(email_messages)


def latest_letters(most: int) -> list[Letter]:
    """Newest first."""
    folder, letters = _folder(), []
    # A key begins with the second of delivery.
    for key in sorted(folder.keys(), reverse=True)[:most]:
        message = email.message_from_bytes(folder.get_bytes(key), policy=email.policy.default)
        letters.append(
            Letter(
                sent_at=datetime.fromtimestamp(int(key.partition(".")[0]), UTC),
                to=message["To"],
                subject=message["Subject"],
                body=message.get_content(),
            )
        )
    return letters


def _folder() -> mailbox.Maildir:
    path = data_folder() / "mail"
    # Maildir would make these itself, but fails if two processes do so at once.
    for part in ("tmp", "new", "cur"):
        (path / part).mkdir(parents=True, exist_ok=True)
    return mailbox.Maildir(path)

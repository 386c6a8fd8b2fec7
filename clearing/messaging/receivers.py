from typing import Any

from clearing.messaging.digests import News, add_news
from clearing.models import Message
from companies.models import Mandate
from companies.signals import mandate_decided


def connect() -> None:
    mandate_decided.connect(_mandate_decided)


def _mandate_decided(mandate: Mandate, **_signal: Any) -> None:
    kind = Message.MANDATE_GRANTED if mandate.state == Mandate.State.ACTIVE else Message.MANDATE_DECLINED
    add_news(kind, [News(mandate.user_id, mandate.pk)])

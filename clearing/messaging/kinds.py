"""Each kind of message: who gets it, how often, and the page that it leads to."""

from collections.abc import Callable, Collection, Iterable
from datetime import timedelta
from typing import NamedTuple

from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from clearing.messaging.unanswered import unanswered, with_invitations, with_invoices_to_confirm
from clearing.models import Message, Notice
from companies.models import Role

_DAY, _A_WHILE = timedelta(days=1), timedelta(minutes=15)


class MessageKind(NamedTuple):
    title: "str | Promise"
    action: "str | Promise"  # the text of its link
    page: str
    query: str = ""
    role: Role = Role.VIEWER  # the lowest role that receives it
    # The least time between two such e-mails to one person. News that trickles in shares the next.
    mail_gap: timedelta = timedelta()
    # Picks the companies that still have something to do, so that nobody is asked for what is done.
    concerned: Callable[[Iterable[int]], Collection[int]] = set


KINDS: dict[str, MessageKind] = {
    Notice.Kind.PROPOSED: MessageKind(
        _("New set-offs have been proposed"), _("See the circuits"), "portal:circuits", mail_gap=_A_WHILE
    ),
    Notice.Kind.REMINDER: MessageKind(
        _("Reminder of a deadline"),
        _("See the circuits"),
        "portal:circuits",
        role=Role.APPROVER,
        concerned=unanswered,
    ),
    Notice.Kind.PARTNER_ASKS: MessageKind(
        title=_("A reminder from a partner"),
        action=_("See what is waiting"),
        page="portal:overview",
        role=Role.PREPARER,
        mail_gap=_DAY,
    ),
    Notice.Kind.MINISTRY_ASKS: MessageKind(
        title=_("A reminder from the ministry"),
        action=_("See what is waiting"),
        page="portal:overview",
        role=Role.PREPARER,
    ),
    Notice.Kind.EXTENDED: MessageKind(
        _("A deadline has been extended"),
        _("See the circuits"),
        "portal:circuits",
        role=Role.APPROVER,
        concerned=unanswered,
    ),
    Notice.Kind.SETTLED: MessageKind(
        _("Set-offs have been settled"), _("Get the orders"), "portal:orders", mail_gap=_DAY
    ),
    Notice.Kind.ENDED: MessageKind(
        title=_("Proposed set-offs did not go ahead"),
        action=_("See the circuits"),
        page="portal:circuits",
        query="?stage=ended",
        mail_gap=_DAY,
    ),
    Notice.Kind.REPLACED: MessageKind(
        title=_("Set-offs that fell through have been replaced"),
        action=_("See what replaced what"),
        page="portal:offers",
    ),
    Notice.Kind.STATEMENT: MessageKind(
        title=_("A round has closed"), action=_("Get the closing statement"), page="portal:offers"
    ),
    Notice.Kind.REVERSED: MessageKind(
        title=_("Set-offs have been reversed"),
        action=_("See the void orders"),
        page="portal:orders",
        query="?state=void",
    ),
    Notice.Kind.TO_CONFIRM: MessageKind(
        title=_("Invoices to confirm"),
        action=_("Check the invoices"),
        page="portal:invoices",
        query="?awaiting=1",
        role=Role.PREPARER,
        mail_gap=_DAY,
        concerned=with_invoices_to_confirm,
    ),
    Notice.Kind.CHANGED: MessageKind(
        title=_("Your debts have been changed"),
        action=_("See what changed"),
        page="portal:changes",
        role=Role.PREPARER,
        mail_gap=_DAY,
    ),
    Notice.Kind.INVITED: MessageKind(
        _("An invitation to a circuit"),
        _("See the proposals"),
        "portal:proposals",
        role=Role.APPROVER,
        mail_gap=_A_WHILE,
        concerned=with_invitations,
    ),
    Notice.Kind.PROPOSAL_ENDED: MessageKind(
        title=_("A proposal has ended without a circuit"),
        action=_("See the proposals"),
        page="portal:proposals",
        role=Role.APPROVER,
        mail_gap=_DAY,
    ),
    Message.MANDATE_GRANTED: MessageKind(
        _("Your mandate has been granted"), _("Open the company's pages"), "portal:overview"
    ),
    Message.MANDATE_DECLINED: MessageKind(
        _("Your request for a mandate was declined"), _("See your companies"), "portal:companies"
    ),
}

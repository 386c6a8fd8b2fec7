"""Putting messages into words, for the inbox and for e-mail alike.

A line names only the reader's own company. Why a circuit ended, and through whom, is never told.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from django.conf import settings
from django.db.models import Count, F, Window
from django.db.models.functions import RowNumber
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clearing.debts.overdue import long_overdue_on_offer, warning_about
from clearing.messaging.kinds import KINDS
from clearing.messaging.offer_totals import OpenOffer, Replaced, open_offers, replacements
from clearing.messaging.unanswered import Unanswered, unanswered
from clearing.models import Message, MessageLine, Notice
from invoices.money import localised

_ABOUT_ANSWERS = (Notice.Kind.PROPOSED, Notice.Kind.REMINDER, Notice.Kind.EXTENDED)
_COMPANIES_PER_MAIL = 100


class Paragraph(NamedTuple):
    company: str
    text: str
    action: str
    link: str


class Digest(NamedTuple):
    message: Message
    title: str
    paragraphs: list[Paragraph]
    further: int  # companies left out for length


class _Facts(NamedTuple):
    lines: dict[int, list[MessageLine]]
    totals: dict[int, int]
    waiting: dict[int, Unanswered]
    offers: dict[int, list[OpenOffer]]
    long_overdue: dict[int, int]
    replaced: dict[tuple[int, int], list[Replaced]]


def digests(messages: Sequence[Message], most: int | None = None) -> list[Digest]:
    """In the active language, with at most so many companies each."""
    facts = _facts(messages, most)
    return [_digest(message, facts.lines[message.pk], facts) for message in messages]


def mail_bodies(messages: Sequence[Message]) -> dict[int, str]:
    """By message id, each in its reader's language. One with nothing left to say is missing."""
    facts, bodies = _facts(messages, None), {}
    companies: dict[str, set[int]] = defaultdict(set)
    for message in messages:
        companies[message.kind].update(line.mandate.company_id for line in facts.lines[message.pk])
    concerned = {kind: KINDS[kind].concerned(ids) for kind, ids in companies.items()}
    for message in messages:
        own = facts.lines[message.pk]
        if lines := [line for line in own if line.mandate.company_id in concerned[message.kind]]:
            facts.totals[message.pk] = len(lines)
            with translation.override(message.user.language or settings.LANGUAGE_CODE):
                bodies[message.pk] = _body(_digest(message, lines[:_COMPANIES_PER_MAIL], facts))
    return bodies


def _facts(messages: Sequence[Message], most: int | None) -> _Facts:
    found = MessageLine.objects.shown().filter(message__in=messages).select_related("mandate__company")
    by_name = [F("mandate__company__search_name"), F("pk")]
    ranked = found.annotate(
        place=Window(RowNumber(), partition_by="message", order_by=by_name),
        total=Window(Count("pk"), partition_by="message"),
    )
    lines: dict[int, list[MessageLine]] = defaultdict(list)
    totals: dict[int, int] = defaultdict(int)
    for line in (ranked.filter(place__lte=most) if most else ranked).order_by("place"):
        lines[line.message_id].append(line)
        totals[line.message_id] = line.total
    asked = [line.mandate.company_id for m in messages if m.kind in _ABOUT_ANSWERS for line in lines[m.pk]]
    after_pass = (line for m in messages if m.kind == Notice.Kind.REPLACED for line in lines[m.pk])
    replaced = replacements(
        {(line.mandate.company_id, line.round_id) for line in after_pass if line.round_id}
    )
    return _Facts(
        lines=lines,
        totals=totals,
        waiting=unanswered(asked),
        long_overdue=long_overdue_on_offer(asked),
        offers=open_offers(asked),
        replaced=replaced,
    )


def _digest(message: Message, lines: list[MessageLine], facts: _Facts) -> Digest:
    paragraphs = [_paragraph(message.kind, line, facts) for line in lines]
    return Digest(
        message=message,
        title=str(KINDS[message.kind].title),
        paragraphs=paragraphs,
        further=facts.totals[message.pk] - len(lines),
    )


def _paragraph(kind: str, line: MessageLine, facts: _Facts) -> Paragraph:
    mandate, company, leads = line.mandate, line.mandate.company, KINDS[kind]
    if kind == Message.MANDATE_DECLINED:
        # Use the name that the person typed. Having no mandate, they may not learn the registered one.
        reason = _("The ministry's reason: %(reason)s") % {"reason": mandate.reason}
        name = f"{mandate.company_name} ({company.tax_id})"
        return Paragraph(
            company=name.strip(), text=reason, action=str(leads.action), link=reverse(leads.page)
        )
    offers = facts.offers.get(company.pk, []) if kind in _ABOUT_ANSWERS else []
    sentences = [*_offered(offers), _news(kind, line)]
    if kind in _ABOUT_ANSWERS:
        sentences.append(_waiting(facts.waiting.get(company.pk)))
        sentences.append(warning_about(facts.long_overdue.get(company.pk, 0)))
    if kind == Notice.Kind.REPLACED and line.round_id:
        sentences += map(_replaced, facts.replaced.get((company.pk, line.round_id), []))
    if len(offers) > 1:
        action, link = _("See the offers"), reverse("portal:offers", args=[company.tax_id])
    elif offers:
        action, link = _("See the offer"), reverse("portal:offer", args=[company.tax_id, offers[0].round])
    elif line.round_id:
        action, link = str(leads.action), reverse("portal:offer", args=[company.tax_id, line.round_id])
    elif line.circuit_id and kind in (Notice.Kind.PROPOSED, Notice.Kind.ENDED):
        action, link = _("See the circuit"), reverse("portal:circuit", args=[company.tax_id, line.circuit_id])
    else:
        action, link = str(leads.action), reverse(leads.page, args=[company.tax_id]) + leads.query
    return Paragraph(company=str(company), text=" ".join(filter(None, sentences)), action=action, link=link)


def _news(kind: str, line: MessageLine) -> str:
    count = line.count
    match kind:
        case Notice.Kind.PROPOSED:
            text = ngettext("%(count)s circuit was proposed.", "%(count)s circuits were proposed.", count)
        case Notice.Kind.PARTNER_ASKS:
            text = ngettext(
                "%(count)s partner asks you to check your invoices, so that they can be set off.",
                "%(count)s partners ask you to check your invoices, so that they can be set off.",
                count,
            )
        case Notice.Kind.MINISTRY_ASKS:
            text = _("The ministry asks you to check your invoices and to answer what is waiting.")
        case Notice.Kind.SETTLED:
            text = ngettext(
                "%(count)s circuit was settled. Its order is ready to book.",
                "%(count)s circuits were settled. Their orders are ready to book.",
                count,
            )
        case Notice.Kind.ENDED:
            text = ngettext(
                "%(count)s circuit ended without a set-off. Its invoices are no longer reserved for it.",
                "%(count)s circuits ended without a set-off. Their invoices are no longer reserved for them.",
                count,
            )
        case Notice.Kind.REPLACED:
            text = ngettext(
                "In place of circuits that fell through, %(count)s new circuit was accepted by the "
                "consent that you gave in advance.",
                "In place of circuits that fell through, %(count)s new circuits were accepted by the "
                "consent that you gave in advance.",
                count,
            )
        case Notice.Kind.STATEMENT:
            text = _("Its closing statement lists your orders, with the total for each partner and invoice.")
        case Notice.Kind.REVERSED:
            text = ngettext(
                "The ministry reversed %(count)s set-off. Its order is void and its amounts are owed again.",
                "The ministry reversed %(count)s set-offs. Their orders are void and their amounts are owed "
                "again.",
                count,
            )
        case Notice.Kind.TO_CONFIRM:
            text = ngettext(
                "%(count)s invoice was reported for you to confirm.",
                "%(count)s invoices were reported for you to confirm.",
                count,
            )
        case Notice.Kind.CHANGED:
            text = ngettext(
                "A partner or the ministry made %(count)s change to your invoices and credit notes. If it is "
                "wrong, you can contest it.",
                "Partners or the ministry made %(count)s changes to your invoices and credit notes. If one "
                "is wrong, you can contest it.",
                count,
            )
        case Notice.Kind.INVITED:
            text = ngettext(
                "You were asked to take part in %(count)s circuit that another company has proposed.",
                "You were asked to take part in %(count)s circuits that other companies have proposed.",
                count,
            )
        case Notice.Kind.PROPOSAL_ENDED:
            text = ngettext(
                "%(count)s proposal ended without becoming a circuit. It has changed none of your debts.",
                "%(count)s proposals ended without becoming a circuit. They have changed none of your debts.",
                count,
            )
        case Message.MANDATE_GRANTED:
            text = _("You can now act for this company. Your role: %(role)s.")
        case _:
            return ""
    return text % {"count": count, "role": line.mandate.get_role_display()}


def _offered(offers: list[OpenOffer]) -> list[str]:
    text = _(
        "If the offer of round %(number)s settles, your debts will fall by %(amount)s and your claims by "
        "%(amount)s."
    )
    return [
        text % {"number": offer.round, "amount": localised(total, currency)}
        for offer in offers
        for currency, total in offer.totals.items()
    ]


def _replaced(sums: Replaced) -> str:
    return _("Of your offer, %(lost)s fell through. The new set-offs come to %(won)s.") % {
        "lost": localised(sums.fell_through, sums.currency),
        "won": localised(sums.replaced, sums.currency),
    }


def _waiting(waiting: Unanswered | None) -> str:
    if waiting is None:
        return _("Nothing is waiting for this company's answer.")
    deadline = timezone.localtime(waiting.first_deadline)
    return ngettext(
        "%(count)s circuit needs this company's answer by %(time)s on %(date)s.",
        "%(count)s circuits need this company's answer, the first by %(time)s on %(date)s.",
        waiting.circuits,
    ) % {"count": waiting.circuits, "date": date_format(deadline), "time": f"{deadline:%H:%M}"}


def _body(digest: Digest) -> str:
    site = settings.CLEARING_URL
    parts = [digest.title]
    parts += [
        f"{' '.join(p.company.split())}\n{p.text}\n{p.action}: {site}{p.link}" for p in digest.paragraphs
    ]
    if digest.further:
        further = ngettext("And %(count)s more company", "And %(count)s more companies", digest.further)
        link = site + reverse("portal:message", args=[digest.message.pk])
        parts.append(f"{further % {'count': digest.further}}: {link}")
    inbox = _("All your messages: %(link)s") % {"link": site + reverse("portal:inbox")}
    parts.append(f"{inbox}\n{settings.CLEARING_OPERATOR}")
    return "\n\n".join(parts) + "\n"

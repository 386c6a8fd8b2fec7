"""What a company has to do, put into words, with the most money at stake first."""

from collections import Counter as Tally
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.urls import reverse
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clearing.circuits.member_view import Group
from clearing.portal.home.facts import Facts, Sums, partners_by_id
from invoices.models import Import, ImportRow
from invoices.money import localised

_PARTNERS_NAMED = 3


@dataclass
class Task:
    title: str
    why: str
    action: str
    link: str
    stake: dict[str, int] = field(default_factory=dict)  # by currency
    deadline: datetime | None = None
    more: list[tuple[str, str]] = field(default_factory=list)  # (text, link), such as the largest partners

    @property
    def amounts(self) -> list[str]:
        return [localised(amount, currency) for currency, amount in sorted(self.stake.items()) if amount]


def tasks_of(facts: Facts, can_prepare: bool) -> list[Task]:
    """Currencies are never added or converted, so a task ranks by its largest figure."""
    tasks = [
        *_answers(facts),
        *_invoices(facts, can_prepare),
        *_figures(facts),
        *_paperwork(facts, can_prepare),
    ]
    return sorted(tasks, key=lambda task: -max(task.stake.values(), default=0))


def _answers(facts: Facts) -> Iterator[Task]:
    waiting = facts.to_answer
    for number in sorted({group.round for group in waiting if group.round}):
        groups = [group for group in waiting if group.round == number]
        yield Task(
            title=_("Offer of round %(number)s") % {"number": number},
            why=_("If it settles, your debts and your claims each fall by this amount, with no payment."),
            action=_("See the offer"),
            link=_link(facts, "offer", number),
            stake=_stake((group.currency, group.amount) for group in groups),
            deadline=min(group.deadline for group in groups),
            more=[_review(facts, groups, f"?round={number}")],
        )
    if proposed := [group for group in waiting if not group.round]:
        count = sum(group.circuits for group in proposed)
        title = ngettext("%(count)s circuit needs your answer", "%(count)s circuits need your answer", count)
        action, link = _review(facts, proposed)
        yield Task(
            title=title % {"count": count},
            why=_("If it settles, your debts and your claims each fall by this amount, with no payment."),
            action=action,
            link=link,
            stake=_stake((group.currency, group.amount) for group in proposed),
            deadline=min(group.deadline for group in proposed),
        )
    if count := len(facts.proposals):
        title = ngettext(
            "You are asked to take part in %(count)s proposal",
            "You are asked to take part in %(count)s proposals",
            count,
        )
        yield Task(
            title=title % {"count": count},
            why=_("Up to this amount could be set off. Taking part binds you to nothing."),
            action=_("See the proposals"),
            link=_link(facts, "proposals"),
            stake=_stake((currency, amount) for currency, amount, _deadline in facts.proposals),
            deadline=min(deadline for *_terms, deadline in facts.proposals),
        )


def _invoices(facts: Facts, can_prepare: bool) -> Iterator[Task]:
    if own := [each for each in facts.unconfirmed if each.awaits_company]:
        count = sum(each.invoices for each in own)
        title = ngettext(
            "%(count)s invoice is waiting for your confirmation",
            "%(count)s invoices are waiting for your confirmation",
            count,
        )
        yield Task(
            title=title % {"count": count},
            why=_("Only confirmed invoices can be set off."),
            action=_("Check the invoices"),
            link=_link(facts, "invoices") + "?awaiting=1",
            stake=_stake((each.currency, each.amount) for each in own),
        )
    if theirs := [each for each in facts.unconfirmed if not each.awaits_company]:
        count = sum(each.invoices for each in theirs)
        title = ngettext(
            "%(count)s invoice is waiting for a partner's confirmation",
            "%(count)s invoices are waiting for your partners' confirmation",
            count,
        )
        yield Task(
            title=title % {"count": count},
            why=_("Until then nothing of this can be set off. You can invite or remind each partner."),
            action=_("See the invoices"),
            link=_link(facts, "invoices") + "?state=awaits_partner",
            stake=_stake((each.currency, each.amount) for each in theirs),
            more=_largest(facts, theirs, "partner_remind" if can_prepare else "partner"),
        )
    if facts.set_offs and facts.company.status in ("active", "insolvent"):
        count = len({each.partner for each in facts.set_offs})
        title = ngettext(
            "You can set off directly with %(count)s partner",
            "You can set off directly with %(count)s partners",
            count,
        )
        partners = _largest(facts, facts.set_offs, "partner")
        yield Task(
            title=title % {"count": count},
            why=_("You owe each other, so there is no need to wait for a round."),
            action=_("Propose a set-off") if count == 1 else _("See the partners"),
            link=partners[0][1] if count == 1 else _link(facts, "partners") + "?mutual=on",
            stake=_stake((each.currency, each.amount) for each in facts.set_offs),
            more=partners,
        )


def _figures(facts: Facts) -> Iterator[Task]:
    if count := _count(facts.differences):
        title = ngettext("%(count)s invoice needs reconciling", "%(count)s invoices need reconciling", count)
        yield Task(
            title=title % {"count": count},
            why=_("What you and your partner have not agreed on stays out of netting."),
            action=_("See the differences"),
            link=_link(facts, "reconciliation"),
            stake=_stake_of(facts.differences),
        )
    if count := _count(facts.notes_to_accept):
        title = ngettext(
            "A customer has reported %(count)s credit note in your name",
            "Customers have reported %(count)s credit notes in your name",
            count,
        )
        yield Task(
            title=title % {"count": count},
            why=_("Accept those that you issued, and withdraw the others."),
            action=_("Check the credit notes"),
            link=_link(facts, "reconciliation_notes"),
            stake=_stake_of(facts.notes_to_accept),
        )
    if count := _count(facts.notes_to_assign):
        title = ngettext(
            "%(count)s credit note is not assigned to an invoice",
            "%(count)s credit notes are not assigned to an invoice",
            count,
        )
        yield Task(
            title=title % {"count": count},
            why=_(
                "A credit that is not yet assigned to an invoice lowers what you and that partner can net."
            ),
            action=_("See the credit notes"),
            link=_link(facts, "credit_notes") + "?sort=-unassigned",
            stake=_stake_of(facts.notes_to_assign),
        )


def _paperwork(facts: Facts, can_prepare: bool) -> Iterator[Task]:
    if count := sum(each.orders for each in facts.to_book):
        title = ngettext(
            "%(count)s order is waiting to be booked", "%(count)s orders are waiting to be booked", count
        )
        yield Task(
            title=title % {"count": count},
            why=_("Book each as 401 = 4111 on its date, and then mark it as booked."),
            action=_("Get the orders"),
            link=_link(facts, "orders"),
            stake={each.currency: each.amount for each in facts.to_book},
        )
    for batch in facts.imports:
        asks = batch.state == Import.State.QUESTION
        yield Task(
            title=_("Import %(number)s is not finished") % {"number": batch.pk},
            why=_("It needs an answer from you.")
            if asks
            else _("Nothing of it counts until you confirm it."),
            action=_("Finish the import"),
            link=_link(facts, "import", batch.pk),
            stake={
                currency: sum(
                    abs(total) for outcome, total in totals.items() if outcome not in ImportRow.REJECTED
                )
                for currency, totals in batch.totals.items()
            },
        )
    upload = _link(facts, "import_start") if can_prepare else ""
    if not facts.pairs:
        yield Task(
            title=_("Report your unpaid invoices"),
            why=_("Circuits are found among the invoices that you and your partners report."),
            action=_("Upload invoices"),
            link=upload,
        )
    elif facts.wants_list:
        last = (
            _("Your last list is of %(day)s.") % {"day": date_format(facts.last_list)}
            if facts.last_list
            else ""
        )
        why = _("Without one, an invoice that has since been paid could be proposed for set-off.")
        yield Task(
            title=_("Upload a fresh list of your unpaid invoices"),
            why=f"{last} {why}".strip(),
            action=_("Upload a list"),
            link=upload,
        )


def _review(facts: Facts, groups: list[Group], query: str = "") -> tuple[str, str]:
    if sum(group.circuits for group in groups) == 1:
        return _("Review the circuit"), _link(facts, "circuit", groups[0].first_circuit)
    return _("Review the circuits"), _link(facts, "circuits") + query


def _largest(facts: Facts, amounts: Iterable[Any], page: str) -> list[tuple[str, str]]:
    totals: Tally[tuple[int, str]] = Tally()
    for each in amounts:
        totals[each.partner, each.currency] += each.amount
    largest = totals.most_common(_PARTNERS_NAMED)
    named = partners_by_id(partner for (partner, _currency), _amount in largest)
    return [
        (f"{named[partner]} · {localised(amount, currency)}", _link(facts, page, named[partner].tax_id))
        for (partner, currency), amount in largest
    ]


def _link(facts: Facts, page: str, *arguments: Any) -> str:
    return reverse(f"portal:{page}", args=[facts.company.tax_id, *arguments])


def _stake(amounts: Iterable[tuple[str, int]]) -> dict[str, int]:
    totals: Tally[str] = Tally()
    for currency, amount in amounts:
        totals[currency] += amount
    return dict(totals)


def _stake_of(sums: Sums) -> dict[str, int]:
    return {currency: amount for currency, _count, amount in sums}


def _count(sums: Sums) -> int:
    return sum(count for _currency, count, _amount in sums)

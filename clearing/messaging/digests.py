"""From notices for companies to one message and one e-mail per person and event.

News is added to a person's open message of its kind, where the portal shows it at once. The message
closes when its e-mail is queued. Any number of clusters may do this together: each step rereads its
rows under the lock, and no message closes until all the notices seen by then are in.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db.models import Max, Min, Sum
from django.utils import timezone, translation

from clearing import jobs
from clearing.messaging import notices
from clearing.messaging.kinds import KINDS
from clearing.models import Circuit, Job, Leg, Mail, Message, MessageLine, Notice, RemindedDeadline
from companies.db.bulk import add_to_rows, chunks, insert_rows
from companies.db.locking import changing_books, in_turns, needs_lock
from companies.models import Mandate, Role
from companies.permissions import SYSTEM

# Deadlines fall at the end of a day, so this is eight in the morning of the day before.
REMINDER_LEAD = timedelta(hours=40)

# Notices wait while more of their kind keep coming, or while the job that writes them is at work.
_QUIET, _LONGEST_FLOW, _LONGEST_JOB = timedelta(seconds=15), timedelta(minutes=5), timedelta(hours=1)
_WRITTEN_BY: dict[str, str] = {
    Notice.Kind.PROPOSED: "publish_round",
    Notice.Kind.STATEMENT: "closing_statements",
    Notice.Kind.SETTLED: "settle",
}

_COMPANIES_PER_TRANSACTION = 300
_MAILS_PER_TRANSACTION = 1000


class News(NamedTuple):
    user: int
    mandate: int
    number: int = 1
    circuit: int | None = None
    round: int | None = None


def gather_notices() -> None:
    now = timezone.now()
    spans = Notice.objects.values_list("kind").annotate(Min("created_at"), Max("created_at"), Max("pk"))
    unfinished = set()
    for kind, first, last, last_id in spans:
        if _more_is_coming(kind, now - first, now - last):
            unfinished.add(kind)
        else:
            _gather(kind, last_id)
    for kind in KINDS.keys() - unfinished:
        _queue_mails(kind)


def send_reminders() -> None:
    """Remind members once before each deadline, except of circuits that were only just proposed."""
    now = timezone.now()
    soon = Circuit.objects.filter(state=Circuit.State.PROPOSED, deadline__range=(now, now + REMINDER_LEAD))
    due = soon.exclude(deadline__in=RemindedDeadline.objects.values("deadline"))
    for deadline in list(due.values_list("deadline", flat=True).distinct()):
        assert deadline is not None
        legs = Leg.objects.pending().filter(
            circuit__deadline=deadline, circuit__proposed_at__lt=deadline - REMINDER_LEAD
        )
        members = notices.members_on(legs)
        with changing_books():
            if RemindedDeadline.objects.get_or_create(deadline=deadline)[1]:
                notices.tell_each(Notice.Kind.REMINDER, members)


@needs_lock
def add_news(kind: str, news: Sequence[News]) -> None:
    """Add to each person's open message of this kind, or to a new one."""
    now = timezone.now()
    for chunk in chunks(news):
        messages = _open_messages(kind, {item.user for item in chunk}, now)
        lines = MessageLine.objects.filter(message__in=messages.values())
        earlier = dict(lines.values_list("mandate", "pk"))
        insert_rows(
            MessageLine,
            ["message", "mandate", "count", "circuit", "round"],
            ((messages[item.user], *item[1:]) for item in chunk if item.mandate not in earlier),
        )
        additions = ((item.number, earlier[item.mandate]) for item in chunk if item.mandate in earlier)
        add_to_rows(MessageLine, ["count"], additions, circuit=None, round=None)


def _more_is_coming(kind: str, since_first: timedelta, since_last: timedelta) -> bool:
    if since_last < _QUIET and since_first < _LONGEST_FLOW:
        return True
    at_work = Job.objects.filter(kind=_WRITTEN_BY.get(kind, ""), state__in=Job.LIVE)
    return since_first < _LONGEST_JOB and at_work.exists()


def _gather(kind: str, last_id: int) -> None:
    seen = Notice.objects.filter(kind=kind, pk__lte=last_id)
    companies = list(seen.order_by("company").values_list("company", flat=True).distinct())
    role = KINDS[kind].role
    readers = Mandate.objects.active().filter(role__in=role.and_above())
    if role == Role.APPROVER:
        readers = readers.able_to_approve()
    for batch in in_turns(companies, _COMPANIES_PER_TRANSACTION):
        concerned = list(KINDS[kind].concerned(batch))
        with changing_books():
            taken = seen.filter(company__in=batch)
            totals = {
                company: {
                    "number": number,
                    "circuit": circuit if number == 1 else None,
                    "round": last_round if first_round == last_round else None,
                }
                for company, number, circuit, first_round, last_round in taken.values_list(
                    "company"
                ).annotate(Sum("count"), Max("circuit"), Min("round"), Max("round"))
            }
            mandates = readers.filter(company__in=concerned).values_list("user", "pk", "company")
            add_news(kind, [News(user, pk, **totals[c]) for user, pk, c in mandates if c in totals])
            taken.delete()


def _open_messages(kind: str, users: set[int], now: datetime) -> dict[int, int]:
    theirs = Message.objects.filter(kind=kind, user__in=users)
    still_open = theirs.filter(is_open=True)
    without = users - set(still_open.values_list("user", flat=True))
    still_open.update(updated_at=now, read_at=None)
    gap = KINDS[kind].mail_gap
    due: dict[int, datetime] = defaultdict(lambda: now)
    for user, mailed in theirs.filter(is_open=False, mail_at__gt=now - gap).values_list("user", "mail_at"):
        due[user] = max(due[user], mailed + gap)
    insert_rows(Message, ["user", "mail_at"], ((user, due[user]) for user in sorted(without)), kind=kind)
    return dict(still_open.values_list("user", "pk"))


def _queue_mails(kind: str) -> None:
    due = Message.objects.filter(kind=kind, is_open=True, mail_at__lte=timezone.now())
    ids = list(due.order_by("pk").values_list("pk", flat=True))
    subjects = {}
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            subjects[language] = f"Clearing: {KINDS[kind].title}"
    fallback = subjects[translation.get_supported_language_variant(settings.LANGUAGE_CODE)]
    for batch in in_turns(ids, _MAILS_PER_TRANSACTION):
        with changing_books():
            closing = due.filter(pk__in=batch)
            readers = closing.order_by("pk").values_list("pk", "user__email", "user__language")
            rows = ((pk, to, subjects.get(language, fallback)) for pk, to, language in readers)
            insert_rows(Mail, ["message", "to", "subject"], rows)
            closing.update(is_open=False, mail_at=timezone.now())
            jobs.enqueue(SYSTEM, "send_mail")

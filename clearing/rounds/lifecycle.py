"""Starting, discarding and closing rounds, and chasing their answers."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from clearing import jobs
from clearing.messaging import notices
from clearing.models import Circuit, Leg, Notice, Round, StandingConsent
from clearing.rounds.deadlines import on_working_day
from clearing.rounds.options import RoundOptions, length_by_history
from companies import audit
from companies.db.bulk import CHUNK, listed
from companies.db.locking import changing_books, needs_lock
from companies.db.pacing import in_paced_turns
from companies.db.prepared import prepared
from companies.errors import RuleError
from companies.models import AuditEntry, Counter
from companies.permissions import SYSTEM, Actor, require_permission, user_id

START = "clearing.start_round"
PUBLISH = "clearing.publish_round"

_REMINDER_GAP = timedelta(hours=1)
_DRAFTS_DROPPED_AT_ONCE = 20_000


def start_round(
    actor: Actor,
    options: RoundOptions | None = None,
    *,
    trial_of: Round | None = None,
    key: UUID | None = None,
) -> Round:
    """Queue a round. A trial is computed from the same snapshot as another round, for comparison."""
    options = options or RoundOptions()
    require_permission(actor, START)
    if options.publishes_unreviewed:
        require_permission(actor, PUBLISH)
    options.validate()
    with changing_books():
        if key and (earlier := Round.objects.filter(key=key).first()):
            return earlier
        round_ = Round(key=key, started_by_id=user_id(actor))
        if trial_of:
            trial_of.refresh_from_db()
            if trial_of.state != Round.State.IN_REVIEW:
                raise RuleError(_("Only a round in review can be tried with other settings."), "state")
            round_.snapshot_id = trial_of.snapshot_id
            options = replace(options, **{name: trial_of.options[name] for name in ("currency", "due_by")})
        _queue(actor, round_, options)
    return round_


@changing_books()
def discard_round(actor: Actor, round_: Round) -> None:
    """Cancel a round that is queued or computing, or throw away a plan in review."""
    require_permission(actor, START)
    round_.refresh_from_db()
    if round_.state in (Round.State.DISCARDED, Round.State.FAILED):
        return
    if round_.state not in Round.UNPUBLISHED:
        raise RuleError(_("This round has been published, so it cannot be discarded."), "state")
    jobs.cancel("compute_round", round_.pk)
    drop_drafts(round_.pk, Circuit.Cause.LEFT_OUT)
    round_.state, round_.closed_at = Round.State.DISCARDED, timezone.now()
    round_.save()
    audit.record(actor, "round.discarded", round_)


def extend_deadline(actor: Actor, round_: Round, deadline: datetime) -> None:
    """A deadline on a weekend or a public holiday moves to the next working day."""
    _require_published(actor, round_)
    _extend_deadline(actor, round_, deadline, _unanswered(round_))


@changing_books()
def _extend_deadline(actor: Actor, round_: Round, deadline: datetime, unanswered: list[notices.Told]) -> None:
    _require_published(actor, round_)
    deadline = on_working_day(deadline)
    if deadline == round_.deadline:
        return
    _require_before_pass(round_)
    if deadline < max(timezone.now(), round_.deadline or deadline):
        raise RuleError(
            _("The new deadline must be in the future, and later than the present one."), "deadline"
        )
    round_.deadline = deadline
    round_.save()
    round_.circuits.filter(state__in=Circuit.OPEN).update(deadline=deadline, revision=Counter.next_revision())
    notices.tell_each(Notice.Kind.EXTENDED, unanswered)
    audit.record(actor, "round.extended", round_, deadline=deadline.isoformat())


@changing_books()
def switch_off_closing_pass(actor: Actor, round_: Round) -> None:
    """For a published round, until its pass begins."""
    require_permission(actor, PUBLISH)
    round_.refresh_from_db()
    if round_.published_at and round_.closing_pass == Round.Pass.OFF:
        return
    _require_published(actor, round_)
    _require_before_pass(round_)
    round_.closing_pass = Round.Pass.OFF
    round_.save()
    audit.record(actor, "round.pass_off", round_)


def remind(actor: Actor, round_: Round) -> int:
    """Tell the companies that have not answered, at most once an hour. Returns how many were told."""
    _require_published(actor, round_)
    return _remind(actor, round_, _unanswered(round_))


@changing_books()
def _remind(actor: Actor, round_: Round, unanswered: list[notices.Told]) -> int:
    _require_published(actor, round_)
    reminders = AuditEntry.objects.filter(
        action="round.reminded", subject=audit.subject_key(Round, round_.pk)
    )
    if reminders.filter(at__gt=timezone.now() - _REMINDER_GAP).exists():
        return 0
    notices.tell_each(Notice.Kind.REMINDER, unanswered)
    audit.record(actor, "round.reminded", round_, companies=len(unanswered))
    return len(unanswered)


@needs_lock
def drop_drafts(round_id: int, cause: str) -> None:
    """For a round that will propose no more. Of a very large plan, the rest follows after the commit."""
    drafts = Circuit.objects.filter(round=round_id, state=Circuit.State.DRAFT)
    first = Circuit.objects.filter(pk__in=drafts.values("pk")[:_DRAFTS_DROPPED_AT_ONCE])
    if first.update(state=Circuit.State.DROPPED, cause=cause) == _DRAFTS_DROPPED_AT_ONCE:
        transaction.on_commit(drop_remaining_drafts, robust=True)


def drop_remaining_drafts() -> None:
    """Also a chore, in case the process that began it has died."""
    over = Round.objects.exclude(state__in=[*Round.UNPUBLISHED, Round.State.PUBLISHING])
    drafts = Circuit.objects.filter(state=Circuit.State.DRAFT, round__in=over)
    for round_id, state in list(drafts.values_list("round", "round__state").distinct()):
        cause = Circuit.Cause.LEFT_OUT if state == Round.State.DISCARDED else Circuit.Cause.INTERRUPTED
        ids = sorted(drafts.filter(round=round_id).values_list("pk", flat=True))
        for batch in in_paced_turns(ids, CHUNK):
            with changing_books():
                Circuit.objects.filter(pk__in=listed(batch)).update(state=Circuit.State.DROPPED, cause=cause)


@needs_lock
def close_finished(round_ids: Iterable[int | None]) -> None:
    """Move these rounds on: to the closing pass once no answer is awaited, and then to their close."""
    for round_ in _awaiting_no_answer(sorted({pk for pk in round_ids if pk})):
        if round_.circuits.filter(releasing=True).exists():
            continue  # The closing pass and the next round need what these are about to free.
        if round_.awaits_closing_pass and _could_replace(round_):
            round_.closing_pass, round_.progress = Round.Pass.RUNNING, 0
            round_.save()
            audit.record(SYSTEM, "round.pass_began", round_)
            jobs.enqueue(SYSTEM, "closing_pass", round_.pk)
        elif not round_.circuits.filter(state=Circuit.State.ACCEPTED).exists():
            _close(round_)


@prepared
def _awaiting_no_answer(round_ids: list[int]) -> QuerySet[Round]:
    proposed = Circuit.objects.filter(round=OuterRef("pk"), state=Circuit.State.PROPOSED)
    published = Round.objects.filter(~Exists(proposed), pk__in=listed(round_ids), state=Round.State.PUBLISHED)
    return published.exclude(closing_pass=Round.Pass.RUNNING)


def _could_replace(round_: Round) -> bool:
    """Whether a circuit fell through, and at least two companies have consented in advance."""
    if not round_.circuits.filter(state__in=Circuit.FELL_THROUGH).exists():
        return False
    answered = round_.offers.exclude(answer=None).values("company")
    standing = StandingConsent.objects.in_force().exclude(company__in=answered)
    by_answer = round_.offers.consenting().values("company")[:2]
    return len(by_answer) + len(standing.values("company").distinct()[:2]) >= 2


def _close(round_: Round) -> None:
    if round_.closing_pass == Round.Pass.WAITING:
        round_.closing_pass = Round.Pass.NOT_NEEDED if round_.awaits_closing_pass else Round.Pass.OFF
    round_.state, round_.closed_at = Round.State.CLOSED, timezone.now()
    round_.save()
    audit.record(SYSTEM, "round.closed", round_)
    if round_.circuits.filter(state=Circuit.State.SETTLED).exists():
        jobs.enqueue(SYSTEM, "closing_statements", round_.pk)
    _follow_up(round_)


def _follow_up(round_: Round) -> None:
    options = RoundOptions(**round_.options)
    freed = round_.circuits.filter(state__in=Circuit.FELL_THROUGH)
    if options.follow_ups and freed.exists():
        # The follow-up keeps the first round's starter, who therefore may not countersign it either.
        successor = Round(follows=round_, started_by_id=round_.started_by_id)
        _queue(SYSTEM, successor, replace(options, follow_ups=options.follow_ups - 1, publish=True))


def _queue(actor: Actor, round_: Round, options: RoundOptions) -> None:
    max_length = options.max_length or length_by_history()
    round_.options = asdict(replace(options.capped(), max_length=max_length))
    round_.save()
    audit.record(actor, "round.started", round_, **round_.options)
    jobs.enqueue(actor, "compute_round", round_.pk)


def _require_published(actor: Actor, round_: Round) -> None:
    require_permission(actor, PUBLISH)
    round_.refresh_from_db()
    if round_.state != Round.State.PUBLISHED:
        raise RuleError(_("This round is not waiting for answers."), "state")


def _require_before_pass(round_: Round) -> None:
    if round_.closing_pass_has_begun:
        raise RuleError(_("This round's closing pass has begun."), "state")


def _unanswered(round_: Round) -> list[notices.Told]:
    """Read before the lock is taken, since it goes through the whole plan."""
    return notices.members_on(Leg.objects.pending().filter(circuit__round=round_))

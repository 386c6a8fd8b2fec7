"""Publishing a reviewed plan: its drafts are proposed to their members, batch by batch."""

from collections.abc import Iterable

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing import jobs
from clearing.circuits.drafts import deadline_after, drop_circuits, propose
from clearing.models import Circuit, Reservation, Round
from clearing.rounds import PUBLISH, close_finished, discard_round, drop_drafts
from clearing.rounds.options import RoundOptions
from companies import audit
from companies.db.bulk import refresh_statistics
from companies.db.locking import changing_books, needs_lock
from companies.db.memory import ENOUGH_FOR_THE_INVOICES, mapping_little
from companies.db.pacing import in_paced_turns
from companies.errors import RuleError
from companies.permissions import SYSTEM, Actor, require_permission, user_id

_CIRCUITS_PER_TRANSACTION = 2000  # at most
_ENOUGH_FOR_NEW_STATISTICS = 300


@changing_books()
def publish_round(actor: Actor, round_: Round, only: Iterable[int] | None = None) -> None:
    """Have a reviewed plan, or only these of its circuits, proposed. Its rival trials are discarded."""
    require_permission(actor, PUBLISH)
    round_.refresh_from_db()
    if round_.published_at:
        dropped = round_.circuits.filter(cause=Circuit.Cause.LEFT_OUT).values_list("pk", flat=True)
        if only is not None and not set(only).isdisjoint(dropped):
            raise RuleError(_("This round has been published without some of these circuits."), "state")
        return
    if round_.state != Round.State.IN_REVIEW:
        raise RuleError(_("Only a round in review can be published."), "state")
    left_out: set[int] = set()
    if only is not None:
        drafts, chosen = set(round_.circuits.values_list("pk", flat=True)), set(only)
        if not chosen or not chosen <= drafts:
            raise RuleError(_("Choose at least one circuit, all from this round."), "circuits")
        left_out = drafts - chosen
        drop_circuits(left_out, Circuit.Cause.LEFT_OUT)
    round_.state, round_.progress = Round.State.PUBLISHING, 0
    round_.published_by_id, round_.published_at = user_id(actor), timezone.now()
    options = RoundOptions(**round_.options)
    round_.deadline = deadline_after(options.approval_days)
    if options.closing_pass and settings.CLEARING_CLOSING_PASS:
        round_.closing_pass = Round.Pass.WAITING
    round_.save()
    for trial in Round.objects.filter(snapshot=round_.snapshot_id, state__in=Round.UNPUBLISHED):
        discard_round(SYSTEM, trial)
    audit.record(actor, "round.published", round_, left_out=len(left_out))
    jobs.enqueue(actor, "publish_round", round_.pk)


@needs_lock
def stop_publishing(round_id: int, error: str) -> None:
    """What has been proposed stands, also when the job has failed."""
    publishing = Round.objects.filter(pk=round_id, state=Round.State.PUBLISHING)
    if publishing.update(state=Round.State.PUBLISHED, progress=1, error=error):
        drop_drafts(round_id, Circuit.Cause.INTERRUPTED)
        close_finished([round_id])


@jobs.job("publish_round", gettext_lazy("Publish a round"), on_failure=stop_publishing)
@mapping_little(ENOUGH_FOR_THE_INVOICES)
def publish_drafts(lease: jobs.Lease) -> None:
    """Any subset of a plan is sound, so it can stop between batches and go on later."""
    round_ = Round.objects.get(pk=lease.job.subject_id)
    if round_.state != Round.State.PUBLISHING or round_.deadline is None:
        return
    due_by = RoundOptions(**round_.options).due_by_date
    drafts = Circuit.objects.filter(round=round_, state=Circuit.State.DRAFT)
    ids, done = sorted(drafts.values_list("pk", flat=True)), 0
    for batch in in_paced_turns(ids, _CIRCUITS_PER_TRANSACTION):
        done += len(batch)
        with lease.changing_books():
            propose(batch, round_.deadline, due_by)
            Round.objects.filter(pk=round_.pk).update(progress=done / len(ids))
    with lease.changing_books():
        stop_publishing(round_.pk, "")
    if len(ids) > _ENOUGH_FOR_NEW_STATISTICS:
        refresh_statistics(Circuit, Reservation)

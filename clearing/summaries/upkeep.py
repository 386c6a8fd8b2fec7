"""The job that adds summaries up, and the chore that keeps the most visited ones ready."""

import json
import time
from collections.abc import Iterator
from datetime import timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clearing import jobs
from clearing.jobs.kinds import DOCUMENTS_LANE
from clearing.models import Plan, Round, Summary
from clearing.reports.circuits import circuit_totals
from clearing.reports.company import company_figures
from clearing.reports.history_figures import history_figures
from clearing.reports.overview import overview_figures
from clearing.reports.round_figures import member_figures, round_figures
from clearing.summaries import store
from companies.db.locking import reading_books
from invoices.money import DEFAULT_CURRENCY

_SOURCES: dict[str, store.Source] = {
    "circuit_totals": circuit_totals,
    "company_figures": company_figures,
    "history_figures": history_figures,
    "member_figures": member_figures,
    "overview_figures": overview_figures,
    "round_figures": round_figures,
}
# While nobody looks, no summary takes more than a hundredth of one worker's time.
_REST_UNWATCHED = 100
_KEPT_FOR = timedelta(days=30)


@jobs.job(store.JOB, _("Adding up the ministry's figures"), lane=DOCUMENTS_LANE)
def add_up_summaries(lease: jobs.Lease) -> None:
    """The quickest first. The books are read without their lock, which is taken only to store a row."""
    wanted = Summary.objects.filter(wanted=True).defer("figures").order_by("seconds", "key")
    while summary := wanted.first():
        row = Summary.objects.filter(key=summary.key)
        # Before the work, so that a summary that fails does not block the others.
        with lease.changing_books():
            row.update(wanted=False)
        name, *arguments = json.loads(summary.key)
        try:
            with reading_books():
                version, as_of, began = store.books_version(), timezone.now(), time.monotonic()
                figures = _SOURCES[name](*arguments)
        except Plan.DoesNotExist:  # a discarded plan, deleted since
            continue
        seconds = time.monotonic() - began
        with lease.changing_books():
            row.update(figures=figures, as_of=as_of, books_version=version, seconds=seconds, wanted=False)


def keep_ready() -> None:
    """Each minute."""
    if not store.books_are_large():
        return
    unvisited = Summary.objects.filter(as_of__lt=timezone.now() - _KEPT_FOR, wanted=False)
    if unvisited.exists():
        unvisited.delete()
    version = store.books_version()
    for key in _most_visited():
        summary = Summary.objects.defer("figures").filter(key=key).first() or Summary(key=key)
        if not summary.wanted and store.is_due(summary, version, _REST_UNWATCHED):
            store.ask_for(key)
    if Summary.objects.filter(wanted=True).exists():
        with transaction.atomic():
            store.start_job()


def _most_visited() -> Iterator[str]:
    yield store.key_of(overview_figures)
    yield store.key_of(circuit_totals)
    yield store.key_of(history_figures, DEFAULT_CURRENCY, None)
    # The latest round, and any whose members may still be answering.
    latest = Round.objects.exclude(state=Round.State.DISCARDED).order_by("pk").last()
    for plan in Plan.objects.filter(Q(round=latest) | Q(round__state=Round.State.PUBLISHED)):
        is_published = plan.round.published_at is not None
        yield store.key_of(round_figures, plan.round_id, plan.currency, is_published)
        if is_published:
            yield store.key_of(member_figures, plan.round_id, plan.currency)

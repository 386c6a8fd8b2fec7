"""Prometheus metrics. All are read from the database, so every web process on any machine gives the same."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate

from django.conf import settings
from django.db.models import Count, Min
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.metrics_core import GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from clearing.jobs import timings
from clearing.jobs.health import lane_health, queue_ages
from clearing.jobs.kinds import LANES, lane_of
from clearing.models import Job, Mail, MoneyReading, Timing
from companies.db.locking import reading_books
from companies.db.stuck_lock import is_stuck

_HISTOGRAMS = {
    timings.LOCK_WAIT: ("Waits for the books' lock.", []),
    timings.LOCK_HOLD: ("Holds of the books' lock.", []),
    timings.JOB_WAIT: ("Waits of jobs for a worker.", ["kind"]),
    timings.JOB_RUN: ("Runs of jobs, however they ended.", ["kind"]),
}
_MONEY = {
    "open": "Open amounts, by the invoices' state.",
    "in_doubt": "The part of the open amounts that is in doubt.",
    "reserved": "The part of the open amounts that circuits have reserved.",
    "in_circuits": "Debt in circuits, by the circuits' state.",
}
_JOB_STATES = (*Job.LIVE, Job.State.FAILED)


@never_cache
@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.CLEARING_METRICS_TOKEN:
        raise Http404
    given = request.headers.get("Authorization", "")
    if not constant_time_compare(given, f"Bearer {settings.CLEARING_METRICS_TOKEN}"):
        return HttpResponse(status=401, headers={"WWW-Authenticate": "Bearer"})
    with reading_books():
        return HttpResponse(generate_latest(_Everything()), CONTENT_TYPE_PLAIN_0_0_4)


class _Everything(Collector):
    def collect(self) -> Iterator[Metric]:
        for part in (_queues, _mail, _timings, _money):
            yield from part()
        yield _gauge("lock_stuck", "1 while the books' lock is stuck.", [], {(): is_stuck()})


def _queues() -> Iterator[Metric]:
    jobs = Counter({(lane, str(state)): 0 for lane in LANES for state in _JOB_STATES})
    rows = Job.objects.filter(state__in=_JOB_STATES).values_list("kind", "is_large", "state")
    for kind, is_large, state, count in rows.annotate(Count("pk")):
        jobs[lane_of(kind, is_large), state] += count
    yield _gauge("jobs", "Jobs that wait, run or have failed.", ["lane", "state"], jobs)
    ages = {(lane,): age for lane, age in queue_ages().items()}
    yield _gauge("queue_age_seconds", "The longest present wait for a free worker.", ["lane"], ages)
    alive = {(health.lane,): health.clusters for health in lane_health()}
    yield _gauge("clusters", "Live clusters of workers.", ["lane"], alive)


def _mail() -> Iterator[Metric]:
    unsent = Mail.objects.filter(next_attempt_at__isnull=False)
    found = unsent.aggregate(count=Count("pk"), oldest=Min("created_at"))
    age = (timezone.now() - found["oldest"]).total_seconds() if found["oldest"] else 0
    yield _gauge("mail_waiting", "E-mails that are still to be sent.", [], {(): found["count"]})
    yield _gauge("mail_age_seconds", "The age of the oldest of them.", [], {(): age})


def _timings() -> Iterator[Metric]:
    stored: dict[str, dict[str, list[Timing]]] = defaultdict(lambda: defaultdict(list))
    for row in Timing.objects.order_by("kind"):
        stored[row.name][row.kind].append(row)
    for name, (meaning, labels) in _HISTOGRAMS.items():
        histogram = HistogramMetricFamily(f"clearing_{name}_seconds", meaning, labels=labels)
        for kind, rows in stored[name].items():
            counts = {row.bucket: row.count for row in rows}
            up_to = accumulate(counts.get(bucket, 0) for bucket in range(len(timings.BOUNDS)))
            buckets = list(zip(map(floatToGoString, timings.BOUNDS), up_to, strict=True))
            histogram.add_metric([kind] if labels else [], buckets, sum(row.seconds for row in rows))
        yield histogram


def _money() -> Iterator[Metric]:
    if reading := MoneyReading.objects.first():
        taken_at = {(): reading.taken_at.timestamp()}
        yield _gauge("money_timestamp_seconds", "When the money was summed.", [], taken_at)
        for name, meaning in _MONEY.items():
            amounts = {(currency, state): minor / 100 for currency, state, minor in reading.totals[name]}
            yield _gauge(f"money_{name}", meaning, ["currency", "state"], amounts)


def _gauge(name: str, meaning: str, labels: list[str], values: dict) -> Metric:
    gauge = GaugeMetricFamily(f"clearing_{name}", meaning, labels=labels)
    for key, value in values.items():
        gauge.add_metric(key, value)
    return gauge

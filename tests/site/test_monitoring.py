from datetime import timedelta

import time_machine
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from clearing import jobs
from clearing.jobs import health, timings
from clearing.jobs.kinds import LANES
from clearing.messaging.mail import queue_mail
from clearing.reports import money_readings
from companies.db.locking import Hold
from companies.permissions import SYSTEM

TOKEN = "a-long-token-for-prometheus"


def test_metrics_are_closed_by_default_and_add_up_what_each_process_stored(
    circuit, client, settings, monkeypatch, django_assert_max_num_queries
):
    def scrape(token=TOKEN):
        return client.get("/metrics", headers={"Authorization": f"Bearer {token}"})

    assert (scrape().status_code, scrape("").status_code) == (404, 404)
    settings.CLEARING_METRICS_TOKEN = TOKEN
    assert (scrape("").status_code, scrape(TOKEN[:-1]).status_code) == (401, 401)

    monkeypatch.setattr(timings, "_STORE_AFTER_SECONDS", 3600)
    for waited in (0.001, 2):
        timings.observe_hold(Hold(waited=waited, held=0.2))
        timings.store()
    jobs.run(jobs.enqueue(SYSTEM, "send_mail").pk)
    timings.store()
    queue_mail("somebody@company.example", "Hello", "Text")
    money_readings.take_when_due()
    with django_assert_max_num_queries(10) as queries:
        families = list(text_string_to_metric_families(scrape().text))
    assert not any("invoices_" in query["sql"] for query in queries)
    found = {
        (sample.name.removeprefix("clearing_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }
    expected = {
        ("lock_wait_seconds_bucket", "1.0"): 1,
        ("lock_wait_seconds_bucket", "2.5"): 2,
        ("lock_wait_seconds_sum",): 2.001,
        ("lock_hold_seconds_count",): 2,
        ("job_run_seconds_count", "send_mail"): 1,
        ("jobs", "main", "queued"): 1,
        ("mail_waiting",): 1,
        ("money_open", "RON", "confirmed"): 80_000,
        ("money_reserved", "RON", "confirmed"): 69_000,
        ("money_in_circuits", "RON", "proposed"): 69_000,
    }
    assert {key: found[key] for key in expected} == expected


def test_an_old_queue_is_unhealthy_although_every_cluster_lives(db, client):
    jobs.enqueue(SYSTEM, "send_mail")
    jobs.enqueue(SYSTEM, "compare", 1)
    for minutes, old in [(0, []), (2, ["main"]), (61, ["main", "rounds"])]:
        with time_machine.travel(timezone.now() + timedelta(minutes=minutes)):
            for group, lane in enumerate(LANES, 1):
                health.beat(lane, group)
            answer = client.get("/healthz")
            assert (answer.status_code, answer.json()["old_queues"]) == (503 if old else 200, old)
            assert client.get("/healthz?only=web").status_code == 200

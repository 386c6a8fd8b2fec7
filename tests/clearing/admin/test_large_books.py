"""Once the books are large, pages show what a job has added up, and lists stop counting."""

import re
from datetime import timedelta

import pytest
from django.db import connection
from django.db.backends.sqlite3.base import DatabaseWrapper
from django.db.models import F
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from clearing import jobs
from clearing.models import Job, Round, Summary
from clearing.reports import company
from clearing.summaries import store, upkeep
from companies.admin import effort, lists
from companies.admin.pages import list_url, url_of
from companies.db import locking
from companies.db.time_limit import TimeIsUpError, time_limit
from invoices.admin.invoices import InvoiceAdmin
from invoices.models import Invoice
from tests import books
from tests.staff_pages import signed_in, text_of

WAITING = "being added up"


def content(client, url):
    """Without the form tokens and the time of the figures."""
    return re.sub(r'value="\w{64}"|<p class="as-of.*?</p> ', "", text_of(client.get(url)))


def count_as_large(monkeypatch):
    monkeypatch.setattr(store, "MOST_ROWS_ON_THE_SPOT", 0)
    monkeypatch.setattr(company, "_MANY_ROWS", 0)


def test_stored_figures_are_those_added_up_on_the_spot(auditor, settled, alfa, delta, monkeypatch):
    for debt in ((alfa, delta), (delta, alfa)):
        books.owe(*debt, 500_00)
    client, round_ = signed_in(auditor), books.run_round()
    ready = ["/admin/", reverse("admin:reports"), list_url(Round), url_of(round_), url_of(round_, "members")]
    on_request = [url_of(settled.round), url_of(alfa)]
    on_the_spot = {url: content(client, url) for url in ready + on_request}
    upkeep.keep_ready()
    assert not Summary.objects.exists()

    count_as_large(monkeypatch)
    upkeep.keep_ready()
    jobs.run_due(store.JOB)
    assert [url for url in on_the_spot if WAITING in content(client, url)] == on_request
    jobs.run_due(store.JOB)
    with CaptureQueriesContext(connection) as queries:
        assert {url: content(client, url) for url in on_the_spot} == on_the_spot
    assert [query["sql"] for query in queries if "SUM(" in query["sql"]] == []
    assert not Job.objects.filter(kind=store.JOB, state__in=Job.LIVE).exists()


def test_a_summary_rests_then_catches_up_and_a_failure_is_not_repeated(
    auditor, ring, alfa, beta, monkeypatch
):
    def debt_shown():
        jobs.run_due(store.JOB)
        return re.search(r'"big">(\S+)', text_of(client.get("/admin/")))[1]

    def grow_older():
        Summary.objects.update(as_of=F("as_of") - timedelta(minutes=10))

    count_as_large(monkeypatch)
    client = signed_in(auditor)
    assert WAITING in text_of(client.get("/admin/"))
    assert (
        b"Small,1,"
        in client.get(reverse("admin:report_export", args=["participation"]), {"format": "csv"}).content
    )
    assert debt_shown() == "80,000.00"
    assert "Nothing has changed since" in text_of(client.get("/admin/"))

    books.owe(alfa, beta, 1_00)
    Summary.objects.update(seconds=60)
    assert "for newer ones" in text_of(client.get("/admin/"))
    assert debt_shown() == "80,000.00"
    grow_older()
    upkeep.keep_ready()
    assert debt_shown() == "80,000.00"  # Unwatched, it rests longer. This look has asked for it.
    assert debt_shown() == "80,001.00"

    books.owe(alfa, beta, 1_00)
    monkeypatch.setitem(upkeep._SOURCES, "overview_figures", lambda: 1 / 0)
    grow_older()
    assert [debt_shown() for _look in range(3)] == ["80,001.00"] * 3
    assert Job.objects.filter(kind=store.JOB, state="failed").count() == 1


@pytest.mark.parametrize(("most", "first_total"), [(2, "more than 2"), (10, "3")])
def test_a_list_counts_only_so_far_but_every_row_can_be_reached(
    auditor, ring, monkeypatch, most, first_total
):
    monkeypatch.setattr(lists, "MOST_COUNTED", most)
    monkeypatch.setattr(InvoiceAdmin, "list_per_page", 2)
    client, url = signed_in(auditor), list_url(Invoice)
    [by_amount] = (each for each in client.get(url).context["cl"].headings if each.label == "Open amount")
    first = client.get(url + by_amount.sort_url)
    second = client.get(url + first.context["cl"].next_url)
    amounts = [row.record.face for page in (first, second) for row in page.context["cl"].rows]
    assert amounts == [32_000_00, 25_000_00, 23_000_00]
    assert f"1–2 of {first_total} " in text_of(first)
    assert ("3–3 of 3 " in text_of(second), second.context["cl"].next_url) == (True, "")


def test_a_query_past_its_time_is_given_up_and_the_next_one_runs(db):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n"
    with pytest.raises(TimeIsUpError), time_limit(0.05), connection.cursor() as cursor:
        cursor.execute(endless)
    with time_limit(0.05):
        pass
    with connection.cursor() as cursor:
        cursor.execute(endless.replace("FROM n)", "FROM n WHERE i < 600000)"))
        assert cursor.fetchone() == (600_000,)


def test_a_list_out_of_time_says_so_and_offers_all_rows_but_an_export_has_them(auditor, ring, monkeypatch):
    def no_time(_seconds):
        raise TimeIsUpError

    monkeypatch.setattr(effort, "ALWAYS_READ", 0)
    monkeypatch.setattr(effort, "NEWEST_ROWS", 1)
    client, url = signed_in(auditor), list_url(Invoice)
    assert "may be incomplete" not in text_of(client.get(url, {"q": "Fictiv"}))
    monkeypatch.setattr(effort, "time_limit", no_time)
    hurried = client.get(url, {"q": "Fictiv"})
    assert (list(hurried.context["cl"].result_list), "may be incomplete" in text_of(hurried)) == (
        ring[2:],
        True,
    )
    whole = client.get(url + hurried.context["cl"].all_rows_url)
    assert (whole.context["cl"].result_count, "may be incomplete" in text_of(whole)) == (3, False)
    assert client.get(f"{url}export/?q=Fictiv").context["count"] == 3


@pytest.mark.brings_own_database
def test_asking_for_a_summary_survives_the_queue_replacing_the_connection(db, tmp_path, monkeypatch):
    on_file = DatabaseWrapper(connection.settings_dict | {"NAME": tmp_path / "books.sqlite3"}, "on_file")
    monkeypatch.setattr(locking, "connection", on_file)
    with locking.unless_database_is_busy():
        on_file.close()
    with on_file.cursor() as cursor:
        assert cursor.execute("PRAGMA busy_timeout").fetchone() == (60_000,)
    on_file.close()

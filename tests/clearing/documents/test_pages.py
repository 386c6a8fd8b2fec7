import io

import openpyxl
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse as url
from django.utils import timezone

from clearing import jobs
from clearing.circuits.proposals import propose_set_off
from clearing.documents.lookup import spaced
from companies.models import Company
from tests import books
from tests.clearing.documents.papers import owe_each_other, reverse, rows_of, text_of


@pytest.fixture
def get(client, alfa):
    """Pages of Alfa, as its viewer."""
    client.force_login(books.make_member(alfa, "viewer"))
    return lambda name, *args, **query: client.get(url(f"portal:{name}", args=[alfa.tax_id, *args]), query)


def test_empty_pages_say_what_comes_next(get):
    assert "no orders yet" in get("orders").text
    assert "no orders yet" in get("archives").text
    assert "no partners yet" in get("statements").text


def test_orders_are_filtered(get, settled, alfa, beta, delta):
    owe_each_other(alfa, delta, currency="EUR")
    books.settle(books.run_round().circuits.get())
    assert get("orders").context["totals"] == [("EUR", 1, 1_000_00), ("RON", 1, 23_000_00)]
    reverse(settled)
    void, valid = alfa.orders.order_by("number")
    today = timezone.localdate()
    for query, expected in [
        ({}, [void, valid]),
        ({"state": "void"}, [void]),
        ({"state": "valid"}, [valid]),
        ({"partner": "GAMĂ"}, [void]),
        ({"partner": f"RO{beta.tax_id}"}, [void]),
        ({"number": str(valid)}, [valid]),
        ({"number": "0"}, []),
        ({"round": settled.round_id}, [void]),
        ({"start": today, "end": today}, [void, valid]),
        ({"end": "2001-01-01"}, []),
    ]:
        assert list(get("orders", **query).context["page"]) == expected, query
    assert get("orders").context["totals"] == [("EUR", 1, 1_000_00)]


@pytest.mark.parametrize("junk", ["\0", "9" * 40, "-1", "2026-02-30", "9999-12-31", "0001-01-01", "²"])
def test_junk_breaks_no_page(get, client, settled, beta, junk):
    for field in ("partner", "number", "round", "start", "end", "state", "page", "format"):
        assert get("orders", **{field: junk}).status_code == 200
    assert get("journal", format="csv", start=junk, end=junk).status_code == 200
    assert get("statements", partner=junk, page=junk).status_code == 200
    assert get("statement", beta.tax_id, format=junk, page=junk).status_code == 200
    assert get("statement", junk).status_code == 404
    assert client.get(url("portal:verify"), {"code": junk}).context["form"].errors


def test_only_own_orders_rounds_and_partners_exist(get, settled, alfa, beta, gama, delta):
    own = get("order_pdf", alfa.orders.get().number)
    assert own["Content-Type"] == "application/pdf"
    assert f"Holder {alfa.name}" in text_of(own.content)
    owe_each_other(beta, delta)
    others = books.run_round()
    books.settle(others.circuits.get())
    assert get("order_pdf", beta.orders.earliest("number").number).status_code == 404
    assert get("archive", others.pk).status_code == get("archive_file", others.pk).status_code == 404
    assert get("statement", delta.tax_id).status_code == 404
    assert list(get("statements").context["page"]) == [beta, gama]
    assert list(get("statements", partner="delta").context["page"]) == []


def test_the_archive_page_follows_the_build(get, client, settled, alfa):
    page = url("portal:archive", args=[alfa.tax_id, settled.round_id])
    assert page in get("archives").text
    assert get("archive_file", settled.round_id).url == page
    assert "0 of 1" in client.post(page, follow=True).text
    jobs.run_due("build_archive")
    assert "1 order is ready" in client.get(page).text
    assert get("archive_file", settled.round_id)["Content-Type"] == "application/zip"
    reverse(settled)
    assert get("archive_file", settled.round_id).url == page
    assert "added or voided" in client.get(page).text


def test_circuits_that_companies_proposed_have_an_archive_too(get, client, alfa, beta):
    owe_each_other(alfa, beta)
    books.settle(propose_set_off(alfa.approver, alfa, beta, "RON"))
    page = url("portal:archive", args=[alfa.tax_id, "proposed"])
    assert page in get("archives").text
    client.post(page)
    jobs.run_due("build_archive")
    assert get("archive_file", "proposed").content.startswith(b"PK")


def test_exports_keep_text_as_text(get, alfa, beta):
    Company.objects.filter(pk=beta.pk).update(name="=1+1 <b>")
    owe_each_other(alfa, beta)
    books.settle(books.run_round().circuits.get())
    assert rows_of(get("journal", format="csv").content)[1][4] == "'=1+1 <b>"
    row = openpyxl.load_workbook(io.BytesIO(get("journal", format="xlsx").content)).active[2]
    assert [(row[at].value, row[at].data_type) for at in (4, 7)] == [("=1+1 <b>", "s"), (1000, "n")]
    assert rows_of(get("statement", beta.tax_id, format="csv").content)[-1][6] == "0.00"
    assert get("statement", beta.tax_id, format="xlsx").content.startswith(b"PK")
    for page in (get("orders"), get("statements"), get("statement", beta.tax_id)):
        assert "=1+1 &lt;b&gt;" in page.text


def test_a_period_cannot_end_before_it_starts(get):
    assert "must not be before" in get("journal", format="csv", start="2026-02-01", end="2026-01-01").text


def test_queries_do_not_grow_with_the_orders(get, alfa, beta):
    def queries():
        owe_each_other(alfa, beta)
        books.settle(books.run_round().circuits.get())
        with CaptureQueriesContext(connection) as made:
            for page in ("orders", "archives", "statements"):
                get(page)
            get("statement", beta.tax_id)
            get("journal", format="csv")
        return len(made)

    queries()
    assert queries() == queries()


def test_anyone_with_the_code_can_check_an_order(client, settled, ring, alfa, beta):
    order, page = alfa.orders.get(), url("portal:verify")
    typed = spaced(order.code).lower().replace("o", "0").replace("i", "1")
    answer = client.get(page, {"code": f" {typed} "})
    for fact in ("it stands", str(order), "23,000.00", alfa.name, beta.name, f">{ring[0].number}<"):
        assert fact in answer.text
    assert f">{ring[1].number}<" not in answer.text
    assert alfa.approver.email not in answer.text
    assert "no-store" in answer["Cache-Control"]

    for wrong in (order.code[:-1], "A" * 16, order.number, ""):
        assert alfa.name not in client.get(page, {"code": wrong}).text
    reverse(settled, "Forged papers")
    answer = client.get(page, {"code": order.code})
    assert "This order is void" in answer.text
    assert "it stands" not in answer.text
    assert "Forged" not in answer.text

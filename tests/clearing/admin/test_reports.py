import csv
import io
import zipfile
from datetime import date

import openpyxl
import pytest
from django.urls import reverse
from django.utils import timezone, translation

from clearing import jobs
from clearing.circuits.approvals import refuse_circuit
from clearing.models import Circuit, Comparison
from clearing.reports.charts import column_chart
from clearing.reports.history import Headline, History
from clearing.reports.tables import Share, percent
from companies.admin.pages import url_of
from companies.models import AuditEntry
from companies.permissions import SYSTEM
from invoices.payments import record_payment
from tests import books
from tests.staff_pages import act, errors_of, signed_in, submit, text_of


@pytest.fixture
def history(settled, alfa, beta, delta):
    """The paper's ring in November, a pair in January, a refused pair, and a pair in euros."""
    Circuit.objects.update(settled_on=date(2025, 11, 30))
    for partner, currency in ((delta, "RON"), (delta, "EUR"), (beta, "RON")):
        books.owe(alfa, partner, 500_00, currency=currency)
        books.owe(partner, alfa, 500_00, currency=currency)
    for circuit in books.run_round().circuits.all():
        if circuit.legs.filter(debtor=beta).exists():
            refuse_circuit(beta.approver, beta, circuit.pk)
        else:
            books.settle(circuit)
            Circuit.objects.filter(pk=circuit.pk).update(settled_on=date(2026, 1, 1))
    yield
    Circuit.objects.filter(state="settled").update(settled_on=settled.settled_on)


def test_reports_sum_one_currency_by_period_length_and_size(history):
    lei = History("RON")
    assert lei.months().rows == [("Nov 2025", 1, 69_000_00), ("Dec 2025", 0, 0), ("Jan 2026", 1, 1_000_00)]
    assert lei.years().rows == [(2025, 1, 69_000_00), (2026, 1, 1_000_00)]
    assert lei.acceptance().cells == [["2", "1", "1", "0", "50.0%"], ["3", "1", "0", "0", "100.0%"]]
    assert [row[3] for row in lei.participation().rows] == [23_500_00, 23_000_00, 23_500_00]
    assert History("RON", 2025).lengths().rows == [(3, 1, 69_000_00)]
    assert lei.headline() == Headline(
        cleared=70_000_00,
        circuits=2,
        of_the_debt=Share(70_000_00, 82_000_00),
        taking_part=Share(4, 4),
        acceptance=Share(2, 3),
    )
    assert History("EUR").years().rows == [(2026, 1, 1_000_00)]


def test_a_report_is_drawn_and_exported_from_the_same_rows(auditor, history):
    client = signed_in(auditor)
    assert "<title>Nov 2025: 69,000.00</title>" in text_of(client.get(reverse("admin:reports")))
    exported = client.get(reverse("admin:report_export", args=["months"]), {"format": "csv", "year": 2026})
    assert list(csv.reader(io.StringIO(exported.content.decode("utf-8-sig")))) == [
        ["Month", "Circuits", "Cleared (RON)"],
        ["Jan 2026", "1", "1000.00"],
    ]
    assert AuditEntry.objects.get(action="data.exported").actor == auditor


def test_bars_are_in_proportion_and_under_the_top_line():
    chart = column_chart("", [("a", 300, ""), ("b", 600, ""), ("c", 0, "")])
    assert [bar.height for bar in chart.bars] == [91, 182, 0]
    assert [label for _y, label in chart.ticks] == ["0", "200", "400", "600"]
    assert [label for _y, label in column_chart("", [("a", 1, "")], whole=True).ticks] == ["0", "1"]


def test_a_share_is_never_rounded_up_to_all():
    assert (percent(9999, 10000), percent(1, 1), percent(0, 0)) == ("99.9%", "100.0%", "–")
    with translation.override("ro"):
        assert percent(1, 8) == "12,5%"


def test_the_register_is_a_workbook_for_a_period(auditor, settled):
    client, url = signed_in(auditor), reverse("admin:registers")

    def rows(**values):
        return openpyxl.load_workbook(io.BytesIO(submit(client, url, **values).content)).active.max_row - 1

    assert (rows(), rows(end="2020-01-01"), rows(kind="error-register")) == (1, 0, 0)
    assert "end" in errors_of(submit(client, url, start="2026-02-01", end="2026-01-01"))


def test_a_rounds_orders_come_in_one_archive(auditor, settled):
    assert "<progress" in text_of(act(auditor, settled.round, "orders"))
    jobs.run_due("build_archive")
    archive = signed_in(auditor).get(url_of(settled.round, "orders") + "?file").content
    assert sum(name.endswith(".pdf") for name in zipfile.ZipFile(io.BytesIO(archive)).namelist()) == 3


def test_a_comparison_shows_what_a_refusal_cost(operator, ring, alfa, delta):
    books.owe(alfa, delta, 500_00)
    books.owe(delta, alfa, 500_00)
    round_ = books.run_round()
    books.settle(round_.circuits.get(length=3))
    client = signed_in(operator)
    assert "<progress" in text_of(submit(client, reverse("admin:clearing_comparison_start"), round=round_.pk))
    jobs.run_due("compare")
    comparison = Comparison.objects.get()
    amounts = {"as_settled": 69_000_00, "reordered": 69_000_00, "computed": 70_000_00}
    assert comparison.results == {"RON": {"circuits": 1, **amounts}}
    assert "101.4%" in text_of(client.get(url_of(comparison)))
    assert (
        b"70000.00" in client.get(url_of(comparison, "table"), {"currency": "RON", "format": "csv"}).content
    )


def test_a_years_participation_leaves_out_debts_that_ended_before_it(settled, alfa, beta):
    history = History("RON", timezone.localdate().year)
    before = history.participation().rows
    old = books.owe(alfa, beta, 1_000_000_00, issue_date=date(2024, 3, 1))
    record_payment(SYSTEM, None, old, old.face, paid_on=date(2024, 4, 1))
    assert history.participation().rows == before

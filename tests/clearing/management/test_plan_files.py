import csv
import re
from io import StringIO

import openpyxl
import pytest
from django.core.management import CommandError, call_command

pytestmark = pytest.mark.brings_own_database

QUICK = ("--scc", "tarjan", "--finder", "networkx", "--optimizer", "greedy")
MARKUP = "</script><b>Ș"


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"=1+1,{MARKUP},320,RON", f"{MARKUP},123,230.50,RON", "123,=1+1,250,RON", "A,B,5,EUR"]
    (tmp_path / "debts.csv").write_text("\n".join(["debtor,creditor,amount,currency", *rows]))
    return lambda *flags: call_command("plan", "debts.csv", *QUICK, *flags, stdout=StringIO())


def test_the_report_needs_no_other_file_and_names_stay_text(plan, tmp_path):
    plan("--report", "plan.html", "--circuits", "circuits.csv")
    plan("--circuits", "circuits.XLSX")

    page = (tmp_path / "plan.html").read_text()
    assert ("−691.50 (86.3%)" in page, "5.00\xa0EUR" in page, MARKUP in page) == (True, True, False)
    assert re.findall(r"<[^>]+ (?:src|href)=", page) == []
    with (tmp_path / "circuits.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file)) == [
            ["currency", "circuit", "position", "debtor", "creditor", "amount"],
            ["RON", "1", "1", "123", "'=1+1", "230.50"],
            ["RON", "1", "2", "'=1+1", MARKUP, "230.50"],
            ["RON", "1", "3", MARKUP, "123", "230.50"],
        ]
    first = openpyxl.load_workbook(tmp_path / "circuits.XLSX").active[2][3:]
    assert [(cell.value, cell.data_type) for cell in first] == [("123", "s"), ("=1+1", "s"), (230.5, "n")]


@pytest.mark.parametrize(
    ("flags", "refusal"),
    [
        (("--circuits", "./debts.csv"), "one of the files to read"),
        (("--circuits", "circuits.ods"), "ends in .csv or .xlsx"),
        (("--report", "plan.html", "--circuits", "nowhere/circuits.csv"), "does not exist"),
    ],
)
def test_a_bad_name_is_refused_before_anything_is_written(plan, tmp_path, flags, refusal):
    with pytest.raises(CommandError, match=refusal):
        plan(*flags)
    assert [path.name for path in tmp_path.iterdir()] == ["debts.csv"]

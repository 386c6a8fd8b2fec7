"""The package's entry points."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal

from companies.tax_ids import normalise_tax_id
from invoices.money import to_minor
from invoices.readers.records import Debt, InvoiceRecord, Problem, ReadOptions


def read_table(data: bytes, name: str) -> Iterator[tuple[int, list[str]]]:
    if data.startswith(b"PK"):
        from python_calamine import CalamineWorkbook

        sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0)
        return enumerate(([str(cell) for cell in row] for row in sheet.iter_rows()), 1)
    return enumerate(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")), 1)


def _named_rows(data: bytes, name: str) -> Iterator[tuple[int, dict[str, str]]]:
    rows = read_table(data, name)
    headers = next(rows)[1]
    return ((number, dict(zip(headers, cells, strict=False))) for number, cells in rows if any(cells))


def read_invoices(
    data: bytes,
    name: str,
    options: ReadOptions,
    *,
    progress: Callable[[float], None] | None = None,
    remembered_columns: Callable[[list[str]], dict[str, str] | None] | None = None,
    find_partner: Callable[[str], str | None] | None = None,
) -> Iterator[InvoiceRecord | Problem]:
    for number, row in _named_rows(data, name):
        try:
            yield InvoiceRecord(
                name,
                number,
                normalise_tax_id(row["debtor"]),
                normalise_tax_id(row["creditor"]),
                row.get("debtor_name", ""),
                row.get("creditor_name", ""),
                row["number"],
                date.fromisoformat(row["issue_date"]),
                date.fromisoformat(row["due_date"]) if row.get("due_date") else None,
                row.get("currency") or options.currency,
                to_minor(Decimal(row["amount"])),
                to_minor(Decimal(row["unpaid"])) if row.get("unpaid") else None,
                credited_number=row.get("credited_number", ""),
            )
        except (ValueError, KeyError, ArithmeticError) as error:
            yield Problem(name, number, str(error), tuple(row.values()))


def read_debts(data: bytes, name: str, options: ReadOptions) -> Iterator[Debt | Problem]:
    for _number, row in _named_rows(data, name):
        debtor, creditor = (row[side].removeprefix("RO") for side in ("debtor", "creditor"))
        yield Debt(
            debtor, creditor, to_minor(Decimal(row["amount"])), row.get("currency") or options.currency
        )


def sum_debts(
    files: Iterable[tuple[str, bytes]], options: ReadOptions
) -> tuple[dict[str, dict[tuple[str, str], int]], list[Problem]]:
    totals: dict[str, dict[tuple[str, str], int]] = defaultdict(lambda: defaultdict(int))
    problems = []
    for name, data in files:
        for item in read_debts(data, name, options):
            if isinstance(item, Problem):
                problems.append(item)
            else:
                totals[item.currency][item.debtor, item.creditor] += item.amount
    return totals, problems

"""The package's entry points."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from django.utils.translation import gettext as _

from invoices.readers.archives import Allowance
from invoices.readers.files import UploadReader, open_content
from invoices.readers.layouts import RememberedColumns
from invoices.readers.records import Debt, InvoiceRecord, Problem, Question, ReadOptions, Unreadable
from invoices.readers.repeats import DistinctInvoices
from invoices.readers.rows import FindPartner
from invoices.readers.text import clean

DebtTotals = dict[str, dict[tuple[str, str], int]]


def read_invoices(
    data: bytes,
    name: str,
    options: ReadOptions,
    *,
    progress: Callable[[float], None] | None = None,
    remembered_columns: RememberedColumns | None = None,
    find_partner: FindPartner | None = None,
) -> Iterator[InvoiceRecord | Problem]:
    """Each invoice in a file, and each row or file that is refused, in the file's order.

    Raises Question where the user must decide, possibly after some items: discard those and read again with
    the answer. `progress` is told the share that is done, at most once per percent. `remembered_columns` is
    asked with the headers before a question about columns. `find_partner` gives the tax id for a name.
    What these three raise is passed on.
    """
    reported = 0.0
    for items, done in UploadReader(options, True, remembered_columns, find_partner).read(data, name):
        yield from items
        if progress and reported + 0.01 <= done < 1:
            progress(reported := done)
    if progress:
        progress(1.0)


def read_debts(data: bytes, name: str, options: ReadOptions) -> Iterator[Debt | Problem]:
    """What is still owed according to one file, where any label names a company. Credits are negative."""
    for item in _distinct([(name, data)], options):
        if isinstance(item, Problem):
            yield item
        elif item.amount:
            yield Debt(item.debtor, item.creditor, item.amount, item.currency)


def sum_debts(files: Iterable[tuple[str, bytes]], options: ReadOptions) -> tuple[DebtTotals, list[Problem]]:
    """By currency, what each debtor owes each creditor; negative where credits outweigh invoices."""
    totals: DebtTotals = defaultdict(dict)
    problems = []
    for item in _distinct(files, options):
        if isinstance(item, Problem):
            problems.append(item)
        elif amount := item.amount:
            owed, pair = totals[item.currency], (item.debtor, item.creditor)
            owed[pair] = owed.get(pair, 0) + amount
    return dict(totals), problems


def _distinct(files: Iterable[tuple[str, bytes]], options: ReadOptions) -> Iterator[InvoiceRecord | Problem]:
    """Numbered invoices come last, because a later report of one may show a payment."""
    numbered = DistinctInvoices()
    for name, data in files:
        for item in chain.from_iterable(
            items for items, _done in UploadReader(options, False).read(data, name)
        ):
            if isinstance(item, Problem) or not item.number:
                yield item
            elif conflict := numbered.add(item):
                yield conflict
    yield from numbered


def read_table(data: bytes, name: str) -> Iterator[tuple[int, list[str]]]:
    """The filled rows of a text file or of a workbook's first filled sheet, trimmed, with their numbers.

    Raises Unreadable, whose message names the file.
    """
    try:
        tables = open_content(data, "", Allowance())
        if not isinstance(tables, list):
            raise Unreadable(_("The file is not a table. Use CSV, XLSX, XLS or ODS."))
        for table in sorted(tables, key=lambda table: table.hidden):
            if any(table.filled_rows()):
                yield from ((number, list(map(clean, row))) for number, row in table.filled_rows())
                return
    except Unreadable as error:
        raise Unreadable(f"{name}: {error}") from None
    except Question:
        raise Unreadable(f"{name}: " + _("The encoding is not known. Save the file as CSV UTF-8.")) from None

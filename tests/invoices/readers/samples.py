"""Writes small files of each format, and reads them back in a form that is easy to compare."""

import csv
import io
import zipfile
from datetime import date

import pytest

from invoices.readers import InvoiceRecord, Problem, Question, ReadOptions, read_invoices

ALFA, BETA, GAMA = "18547290", "4266367", "4340188"
HEADER = ["debtor", "creditor", "number", "issue_date", "amount"]


class Euros(float):
    """A number that the workbook's cell format shows with a currency."""

    shown = "#,##0.00\\ [$€-407]"


def invoice_rows(*amounts, header="amount"):
    rows = [[ALFA, BETA, f"F{n}", "2026-03-25", amount] for n, amount in enumerate(amounts, 1)]
    return [[*HEADER[:-1], header], *rows]


def as_csv(rows, separator=";", encoding="utf-8", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(sheets, change=lambda book: None):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
            for x, cell in enumerate(row, 1):
                if isinstance(cell, Euros):
                    sheet.cell(sheet.max_row, x).number_format = cell.shown
    change(book)
    return _saved(book)


def as_xls(sheets):
    import xlwt

    book, date_style = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for y, row in enumerate(rows):
            for x, cell in enumerate(row):
                if cell == "#REF!":
                    sheet.row(y).set_cell_error(x, cell)
                elif isinstance(cell, Euros):
                    sheet.write(y, x, cell, xlwt.easyxf(num_format_str=cell.shown))
                else:
                    sheet.write(y, x, cell, *[date_style] * isinstance(cell, date))
    return _saved(book)


def as_ods(sheets):
    from odf import opendocument, table, text

    def cell(value):
        if isinstance(value, date):
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        if isinstance(value, Euros):
            return table.TableCell(valuetype="currency", currency="EUR", value=value)
        if not isinstance(value, str):
            return table.TableCell(valuetype="float", value=value)
        element = table.TableCell(valuetype="string")
        element.addElement(text.P(text=value))
        return element

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            line = table.TableRow()
            for value in row or [""]:
                line.addElement(cell(value))
            sheet.addElement(line)
        # Spreadsheet programs pad a sheet to its full size.
        padding = table.TableRow(numberrowsrepeated=1_048_000)
        padding.addElement(table.TableCell(numbercolumnsrepeated=1024))
        sheet.addElement(padding)
        book.spreadsheet.addElement(sheet)
    return _saved(book)


def as_zip(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return stream.getvalue()


def party(tax_id, name="Firma SRL", legal_id=""):
    scheme = f"<a:PartyTaxScheme><b:CompanyID>{tax_id}</b:CompanyID></a:PartyTaxScheme>" if tax_id else ""
    entity = f"<b:RegistrationName>{name}</b:RegistrationName><b:CompanyID>{legal_id}</b:CompanyID>"
    return f"{scheme}<a:PartyLegalEntity>{entity}</a:PartyLegalEntity>"


def as_ubl(root="Invoice", number="FCT 7", amount="119.00", code="380", seller=None, buyer=None, more=""):
    schema = "urn:oasis:names:specification:ubl:schema:xsd:"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<{root} xmlns="{schema}{root}-2" xmlns:a="{schema}CommonAggregateComponents-2"
    xmlns:b="{schema}CommonBasicComponents-2">
  <b:ID>{number}</b:ID><b:IssueDate>2026-03-04</b:IssueDate><b:{root}TypeCode>{code}</b:{root}TypeCode>
  <b:DocumentCurrencyCode>RON</b:DocumentCurrencyCode>{more}
  <a:AccountingSupplierParty><a:Party>{seller or party("RO" + BETA, "Țesătoria Beta SA")}</a:Party>
  </a:AccountingSupplierParty>
  <a:AccountingCustomerParty><a:Party>{buyer or party(ALFA)}</a:Party></a:AccountingCustomerParty>
  <a:LegalMonetaryTotal><b:TaxInclusiveAmount currencyID="RON">999.00</b:TaxInclusiveAmount>
    <b:PayableAmount currencyID="RON">{amount}</b:PayableAmount></a:LegalMonetaryTotal>
</{root}>""".encode()


def _saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def read(content, find_partner=None, **options):
    """Reads bytes, text, or rows as CSV."""
    if not isinstance(content, bytes):
        content = content.encode() if isinstance(content, str) else as_csv(content)
    return list(read_invoices(content, "list", ReadOptions(**options), find_partner=find_partner))


def records(content, **options):
    items = read(content, **options)
    assert [item for item in items if not isinstance(item, InvoiceRecord)] == []
    return items


def owed(content, **options):
    return [record.amount for record in records(content, **options)]


def problem(content, **options):
    (only,) = (item for item in read(content, **options) if isinstance(item, Problem))
    return only


def question(content, **options):
    with pytest.raises(Question) as raised:
        read(content, **options)
    return raised.value

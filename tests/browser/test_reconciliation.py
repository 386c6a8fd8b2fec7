"""A paid invoice leaves the list, and a figure differs: from the upload to agreement, with a real worker."""

import json

import pytest

from tests.browser.steps import DESKTOP, PHONE, arrive, check, follow, press
from tests.browser.test_invoices import shows, upload

BOOKS = """
import json
alfa, beta = (books.make_company(f"{name} Fictiv SRL") for name in ("Alfa", "Beta"))
for number, amount in (("ALF 1", 1000_00), ("ALF 2", 500_00)):
    books.owe(beta, alfa, amount, number=number)
print(json.dumps([[company.approver.email, company.tax_id] for company in (alfa, beta)]))
"""


@pytest.fixture(scope="module")
def cast(site):
    return json.loads(site.python(BOOKS).splitlines()[-1])


def test_the_supplier_answers_for_its_list_and_the_customer_agrees(visitor, cast):
    (supplier_email, alfa), (customer_email, beta) = cast
    supplier = arrive(visitor(**DESKTOP), supplier_email, f"/c/{alfa}/imports/new/")
    upload(
        supplier,
        f"debtor,creditor,number,issue_date,amount,unpaid\n{beta},{alfa},ALF 2,2026-03-01,500.00,300.00",
    )
    shows(supplier, "1 open invoice is missing from the list")
    supplier.get_by_label("Yes: an invoice that is missing").check()
    press(supplier, "Check again with these answers")
    shows(supplier, "Every row is in order")
    press(supplier, "Confirm the import")
    shows(supplier, "The import is complete")

    customer = arrive(visitor(**PHONE), customer_email, f"/c/{beta}/changes/")
    check(customer, "Not in a complete list")
    follow(customer, "Reconciliation 2")
    check(customer, "This keeps 1,200.00 RON out of netting")
    press(customer, "Agree to 0.00")
    customer.get_by_label("Select all on this page").check()
    press(customer, "Agree to those selected")
    check(customer, "No invoice needs reconciling")

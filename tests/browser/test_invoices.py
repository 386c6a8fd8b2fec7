"""From a file to a confirmed invoice, with a real worker, and each page checked by axe-core on the way."""

import json

import pytest
from playwright.sync_api import expect

from tests.browser.steps import DESKTOP, PHONE, arrive, check, follow, press

BOOKS = """
import json
cast = {name: books.make_company(f"{name} Fictiv SRL") for name in ("Alfa", "Beta")}
people = {name: [company.approver.email, company.tax_id] for name, company in cast.items()}
print(json.dumps(people | {"ministry": [books.make_staff("operator").email, ""]}))
"""


@pytest.fixture(scope="module")
def cast(site):
    return json.loads(site.python(BOOKS).splitlines()[-1])


def upload(page, text):
    file = {"name": "facturi.csv", "mimeType": "text/csv", "buffer": text.encode("cp1250")}
    page.get_by_label("Files").set_input_files(file)
    press(page, "Upload and check")


def shows(page, text):
    """Once the worker has finished and the page has reloaded itself."""
    expect(page.get_by_text(text).first).to_be_visible()
    page.wait_for_load_state()
    check(page, text)


def test_the_seller_uploads_and_the_buyer_confirms_and_pays(visitor, cast):
    alfa, beta = cast["Alfa"][1], cast["Beta"][1]
    seller = arrive(visitor(**DESKTOP), cast["Beta"][0], f"/c/{beta}/invoices/")
    follow(seller, "Upload invoices")
    seller.evaluate("document.querySelector('[type=file]').dataset.mostBytes = 5")
    seller.get_by_label("Files").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": b"123456"}
    )
    assert "MB together" in seller.get_by_label("Files").evaluate("input => input.validationMessage")
    seller.reload()
    rows = [
        f"RO{alfa};BF {n};25.03.2026;{amount}" for n, amount in enumerate(["3.000", "12.500", "nimic"], 1)
    ]
    upload(seller, "\n".join(["CUI client;Nr. factură;Data;Cât face", *rows]))

    shows(seller, "Say what each column holds")
    seller.get_by_label("Cât face").select_option("amount")
    press(seller, "Continue")
    seller.get_by_label("Decimal comma").check()
    press(seller, "Continue")
    shows(seller, "1 row cannot be imported")
    with seller.expect_download() as download:
        seller.get_by_role("link", name="rejected rows (CSV)").click()
    assert "nimic" in download.value.path().read_text()
    press(seller, "Import the valid rows only")
    follow(seller, "See the invoices")
    shows(seller, "15,500.00")
    seller.get_by_label("Select all on this page").check()
    expect(seller.get_by_label("Select invoice BF 1")).to_be_checked()

    buyer = arrive(visitor(**PHONE), cast["Alfa"][0], f"/c/{alfa}/invoices/")
    follow(buyer, "To confirm 2")
    check(buyer, "Awaits you")
    buyer.get_by_label("Select all 2 matching invoices").check()
    press(buyer, "Confirm")
    check(buyer, "You agree that these debts are right")
    press(buyer, "Confirm")
    expect(buyer.get_by_text("2 invoices confirmed.")).to_be_visible()
    follow(buyer, "All invoices")
    follow(buyer, "BF 1")
    follow(buyer, "Record a payment")
    buyer.get_by_label("Amount paid").fill("1.000,50")
    press(buyer, "Record the payment")
    shows(buyer, "You owe Beta Fictiv SRL 1,999.50")


def test_the_ministry_uploads_vouches_and_withdraws(visitor, cast):
    page = arrive(visitor(**DESKTOP), cast["ministry"][0], "/admin/invoices/import/")
    follow(page, "Upload invoices")
    page.get_by_label("Vouch for these invoices").check()
    check(page, "Register unknown companies")
    upload(
        page,
        f"debtor,creditor,number,issue_date,amount\n{cast['Beta'][1]},{cast['Alfa'][1]},AF 1,2026-03-01,9.50",
    )
    shows(page, "Every row is in order")
    press(page, "Confirm the import")
    follow(page, "See the invoices")
    shows(page, "AF 1")
    follow(page, "AF 1")
    follow(page, "Withdraw")
    page.get_by_label("Reason").fill("Issued in error")
    press(page, "Withdraw")
    shows(page, "Issued in error")

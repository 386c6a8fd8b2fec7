"""From a spreadsheet of invoices to a settled circuit, with the default engine on a real cluster."""

import json
from datetime import date
from decimal import Decimal

from playwright.sync_api import expect

from companies.tables.spreadsheets import as_xlsx
from tests.browser.steps import arrive, check, follow, press

PEOPLE = """
import json
books.make_staff("supervisor")
cast = [books.make_company(f"{name} Fictiv SRL") for name in ("Alfa", "Beta", "Gama", "Delta")]
print(json.dumps([[company.tax_id, company.approver.email] for company in cast]))
"""


def start_round(page):
    page.goto("/admin/")
    follow(page, "Start a round")
    press(page, "Start the round")
    expect(page.get_by_text("No plan clears more than")).to_be_visible(timeout=240_000)


def test_the_main_job(site, visitor):
    (alfa, beta, gama, delta), emails = zip(*json.loads(site.python(PEOPLE)), strict=True)
    debts = [
        (alfa, beta, 32000),
        (beta, gama, 23000),
        (gama, alfa, 25000),
        (alfa, delta, 500),
        (delta, alfa, 700),
    ]
    rows = [
        [*debt[:2], Decimal(debt[2]), f"F {n}", date(2026, 3, n)] for n, debt in enumerate(debts, start=1)
    ]
    sheet = as_xlsx({"Invoices": [["debtor", "creditor", "amount", "number", "issue_date"], *rows]})

    ministry = arrive(visitor(), "supervisor@ministry.example", "/admin/invoices/import/")
    follow(ministry, "Upload invoices")
    ministry.get_by_label("Files").set_input_files({"name": "invoices.xlsx", "mimeType": "", "buffer": sheet})
    ministry.get_by_label("Vouch for these invoices").check()
    press(ministry, "Upload and check")
    expect(ministry.get_by_text("Every row is in order")).to_be_visible()
    press(ministry, "Confirm the import")
    expect(ministry.get_by_role("link", name="See the invoices")).to_be_visible()

    start_round(ministry)
    expect(ministry.locator("main")).to_contain_text("70,000.00")
    follow(ministry, "Publish the plan")
    press(ministry, "Publish")
    expect(ministry.get_by_text("Who holds up the most money")).to_be_visible()

    refuser = arrive(visitor(), emails[3])
    follow(refuser, "Review the circuit")
    follow(refuser, "Refuse…")
    refuser.get_by_label("Not this circuit").check()
    press(refuser, "Refuse the circuit")
    expect(refuser.locator("main")).to_contain_text("It was refused")

    for email, own, foreign in zip(emails, ("F 1", "F 2", "F 3"), ("F 2", "F 3", "F 1"), strict=False):
        member = arrive(visitor(), email)
        follow(member, "Review the circuit")
        expect(member.locator("main")).to_contain_text("23,000.00 RON less. No money moves")
        expect(member.get_by_role("link", name=own, exact=True)).to_be_visible()
        expect(member.get_by_role("link", name=foreign, exact=True)).to_have_count(0)
        press(member, "Accept")
    check(member, "You will not be able to withdraw it")
    press(member, "Yes, accept for good")
    assert site.json("verify_books")["open_debt"] == {"RON": "81200.00"}

    ministry.reload()
    follow(ministry, "Countersign 1 circuit")
    press(ministry, "Countersign")
    expect(ministry.get_by_role("heading", level=1)).to_contain_text("Closed")
    member.reload()
    expect(member.get_by_role("link", name="Download order")).to_be_visible()
    remainders = site.query("SELECT open_amount FROM invoices_invoice ORDER BY number")
    assert remainders == [(9_000_00,), (0,), (2_000_00,), (500_00,), (700_00,)]

    start_round(ministry)
    assert site.query("SELECT total_debt, cleared FROM clearing_plan WHERE round_id = 2") == [(12_200_00, 0)]
    assert site.json("verify_books")["ok"]

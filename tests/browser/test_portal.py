"""A company's journeys, on a phone, with each page checked by axe-core on the way."""

import json
import re

import pytest
from playwright.sync_api import expect

from companies.tax_ids import with_check_digit
from tests.books import PASSWORD
from tests.browser.steps import DESKTOP, PHONE, arrive, check, follow, press, sign_in
from tests.installation import wait_for

# Three rings of their own, so that the journeys do not depend on each other's order.
BOOKS = """
import json
cast = {}
def ring(*names):
    members = [books.make_company(f"{name} Fictiv SRL") for name in names]
    for name, debtor, creditor in zip(names, members, [*members[1:], members[0]]):
        books.owe(debtor, creditor, 23_000_00)
        cast[name.split()[0]] = {"email": debtor.approver.email, "tax_id": debtor.tax_id}
    return members
ring("Alfa", "Beta " + "Întreprinderea" * 4, "Gama", "Delta")
hub, _ = ring("Eta", "Teta")
for number in range(2):
    other = books.make_company(f"Fictiv {number} SRL")
    books.owe(hub, other, 500_00), books.owe(other, hub, 500_00)
books.run_round()
first, second, _ = ring("Rho", "Sigma", "Tau")
books.owe(second, first, 700_00)
print(json.dumps(cast))
"""


@pytest.fixture(scope="module")
def cast(site):
    return json.loads(site.python(BOOKS).splitlines()[-1])


@pytest.fixture
def signed_in(visitor, cast):
    return lambda name, screen=PHONE: arrive(visitor(**screen), cast[name]["email"])


def mailed(site, path):
    return wait_for(lambda: re.search(rf"/account/{path}/\S{{20,}}", site.log.read_text()), what="mail")[0]


def test_understanding_and_answering_a_circuit(signed_in):
    page = signed_in("Alfa")
    check(page, "Offer of round 1")
    expect(page.get_by_role("img", name="What customers owe you flows in")).to_be_visible()
    follow(page, "Review the circuit")
    check(page, "Delta Fictiv SRL will owe you 23,000.00 RON less. No money moves")
    expect(page.get_by_role("button", name="Accept", exact=True)).to_be_in_viewport()
    expect(page.get_by_role("img", name="A ring of 4 companies")).to_be_visible()
    assert "Gama" not in page.content()
    press(page, "Accept")
    expect(page.locator("main")).to_contain_text("1 of 4")
    press(page, "Withdraw acceptance")

    follow(page, "Refuse…")
    expect(page.get_by_label("Which invoice?")).to_be_hidden()
    page.get_by_label("This invoice is wrong or paid").check()
    press(page, "Refuse the circuit")
    check(page, "There is a problem")
    expect(page.locator(".error-summary")).to_be_focused()
    page.get_by_role("link", name="Choose one of your invoices").click()
    expect(page.get_by_label("Which invoice?")).to_be_focused()
    page.get_by_label("Which invoice?").select_option(index=1)
    press(page, "Refuse the circuit")
    expect(page.locator("main")).to_contain_text("It was refused, so your debts are unchanged")


def test_accepting_many_and_giving_a_standing_consent(signed_in):
    page = signed_in("Eta", DESKTOP)
    follow(page, "Review the circuits")
    page.get_by_role("columnheader").get_by_role("link", name="Amount").click()
    expect(page.get_by_role("row").last).to_contain_text("23,000.00")
    page.get_by_role("row").last.get_by_role("checkbox").check()
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 2
    page.get_by_role("row").last.get_by_role("checkbox").uncheck()
    page.get_by_label("Amount up to").fill("1,000")
    press(page, "Filter")
    check(page, "2 circuits for 1,000.00 RON")
    press(page, "Accept all matching…")
    page.set_viewport_size(PHONE["viewport"])
    check(page, "If these 2 circuits settle, you will owe 1,000.00 RON less")
    press(page, "Accept 2 circuits")
    check(page, "1 circuit for 23,000.00 RON")

    follow(page, "Settings")
    follow(page, "Standing consent")
    follow(page, "Give a standing consent")
    page.get_by_label("Largest amount per circuit").fill("5000")
    page.get_by_label("Valid until").fill("2099-12-31")
    page.get_by_label("Only partners that I choose").check()
    page.get_by_label("Find a partner").fill("teta")
    page.get_by_role("checkbox").check()
    check(page, "Chosen partners")
    press(page, "Give consent")
    check(page, "Teta Fictiv SRL")


def test_proposing_a_set_off_and_a_ring(signed_in, cast):
    page = signed_in("Rho")
    follow(page, "Partners")
    check(page, "Tau Fictiv SRL")
    expect(page.get_by_label("Name or tax id")).to_be_hidden()
    follow(page, "Sigma Fictiv SRL")
    follow(page, "Invite or remind")
    check(page, "once a week")
    press(page, "Send")
    check(page, "up to 700.00 RON can be set off")
    press(page, "Propose a set-off")
    expect(page.locator("main")).to_contain_text("0 of 2")

    follow(page, "Circuits")
    follow(page, "Propose a circuit")
    page.get_by_label("The supplier that you owe").select_option(cast["Sigma"]["tax_id"])
    page.get_by_label("The customer that owes you").select_option(cast["Tau"]["tax_id"])
    page.get_by_label("Most to set off").fill("9000")
    check(page, "We check only your own debt")
    press(page, "Ask them to take part")
    check(page, "Waiting for others")
    for name in ("Sigma", "Tau"):
        page = signed_in(name)
        follow(page, "See the proposals")
        press(page, "Take part")
    expect(page.locator("main")).to_contain_text("you will owe Rho Fictiv SRL 9,000.00 RON less")


def test_signing_up_asking_for_a_mandate_and_resetting_the_password(visitor, site):
    page, email = visitor(**PHONE), "newcomer@company.example"
    page.goto("/")
    check(page, "Settle debts without moving money")
    follow(page, "Create an account")
    page.get_by_label("E-mail address").fill(email)
    press(page, "Send me the link")
    page.goto(mailed(site, "sign-up"))
    check(page, email)
    page.get_by_label("Full name").fill("A. Fictiv")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Create the account")

    follow(page, "Request a mandate")
    page.get_by_label("tax id").fill(with_check_digit(981_234_567))
    page.get_by_label("registered name").fill("Nou Fictiv SRL")
    document = {"name": "mandate.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.7"}
    page.get_by_label("Supporting document").set_input_files(document)
    check(page, "Request a mandate")
    press(page, "Send the request")
    check(page, "Waiting for the ministry")

    page.get_by_text("Account", exact=True).click()
    press(page, "Sign out")
    check(page, "Forgot your password?")
    follow(page, "Forgot your password?")
    page.get_by_label("E-mail address").fill(email)
    press(page, "Send me the link")
    page.goto(mailed(site, "password/reset"))
    for field in page.get_by_label("New password").all():
        field.fill("quite another passphrase")
    press(page, "Change the password")
    sign_in(page, email, "quite another passphrase")
    expect(page.locator("main")).to_contain_text("Nou Fictiv SRL")


def test_inviting_a_colleague_and_revoking_them(signed_in, visitor, site):
    owner, colleague = signed_in("Gama"), visitor(**PHONE)
    follow(owner, "Settings")
    owner.get_by_label("E-mail address").fill("colleague@company.example")
    press(owner, "Send the invitation")
    check(owner, "Invited, until")

    colleague.goto(mailed(site, "invitation"))
    colleague.get_by_label("Full name").fill("B. Fictiv")
    colleague.get_by_label("Password").fill(PASSWORD)
    press(colleague, "Accept the invitation")
    expect(colleague.locator("main")).to_contain_text("You now act for Gama Fictiv SRL")

    owner.reload()
    with owner.expect_navigation():
        owner.get_by_role("row", name="B. Fictiv").get_by_role("link").click()
    press(owner, "Revoke the mandate")
    colleague.reload()
    check(colleague, "Page not found")


def test_the_switcher_works_by_keyboard_and_amounts_follow_the_language(signed_in):
    page = signed_in("Delta")
    page.locator(".switcher summary").press("Enter")
    expect(page.get_by_role("link", name="All your companies")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.get_by_role("link", name="All your companies")).to_be_hidden()
    press(page, "Română")
    check(page, "23.000,00 RON")

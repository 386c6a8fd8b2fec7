"""Help and the change of address, on a phone, with each page checked by axe-core."""

import re

from tests.books import PASSWORD
from tests.browser.steps import PHONE, arrive, check, follow, press
from tests.installation import wait_for

BOOKS = """
company = books.make_company("Ajutor Fictiv SRL")
print(company.approver.email, company.tax_id)
"""


def test_reading_help_beside_a_decision_and_changing_one_s_address(visitor, site):
    email, tax_id = site.python(BOOKS).splitlines()[-1].split()
    page = arrive(visitor(**PHONE), email, f"/c/{tax_id}/consents/new/")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="What does a standing consent bind you to?").click()
    follow(opened.value, "see an example")
    check(opened.value, "401 Suppliers")
    follow(opened.value, "Contact")
    check(opened.value, "Never send a password")

    page.goto("/account/")
    follow(page, "Change your e-mail address")
    page.get_by_label("New e-mail address").fill("moved@company.example")
    page.get_by_label("Your password").fill(PASSWORD)
    check(page, "Nothing changes until")
    press(page, "Send me the link")
    link = wait_for(lambda: re.search(r"/account/e-mail/\S{20,}", site.log.read_text()), what="mail")
    page.goto(link[0])
    press(page, "Use this address")
    check(page, "You sign in as moved@company.example")

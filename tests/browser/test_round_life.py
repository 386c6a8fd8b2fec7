"""A round from its form to its reversal, with real workers."""

import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.steps import arrive, assert_usable, follow, press

BOOKS = """
a, b, g, d = (books.make_company(f"{name} Fictiv SRL") for name in ("Alfa", "Beta", "Gama", "Delta"))
for debt in ((a, b, 32000), (b, g, 23000), (g, a, 25000), (a, d, 500), (d, a, 500)):
    books.owe(*debt[:2], debt[2] * 100)
for name in ("first", "second"):
    books.make_staff("supervisor", f"{name}@ministry.example")
"""


def assert_flawless(page):
    """axe finds nothing at all, however slight, and the page fits the screen."""
    assert [(each["id"], each["nodes"][0]["html"]) for each in Axe().run(page).response["violations"]] == []
    assert page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")


def test_a_rounds_whole_life(site, visitor):
    site.python(BOOKS)
    page = arrive(visitor(), "first@ministry.example", "/admin/")

    follow(page, "Start a round")
    page.get_by_label("Most companies in a circuit").select_option("2")
    page.get_by_text("Time limit, backends and other settings").click()
    for backend in ("tarjan", "networkx", "greedy"):
        page.get_by_role("radio", name=re.compile(f"^{backend}")).check()
    assert_usable(page)
    press(page, "Start the round")
    expect(page.get_by_text("No plan clears more than")).to_be_visible()

    follow(page, "Try other settings")
    page.get_by_label("Most companies in a circuit").select_option("3")
    press(page, "Start the trial")
    expect(page.get_by_role("row", name="The plan clears")).to_contain_text(
        re.compile(r"1,000\.00.*70,000\.00")
    )
    assert_usable(page)

    follow(page, "Publish part")
    page.get_by_label("Smallest circuit amount").fill("1000")
    press(page, "Apply these limits")
    expect(page.get_by_role("cell", name="69,000.00")).to_be_visible()
    press(page, "Publish")
    follow(page, "Send reminders")
    press(page, "Send reminders")
    expect(page.get_by_text("3 companies are being reminded.")).to_be_visible()

    follow(page, "Answers by company")
    for _member in range(3):
        follow(page, "Answer on paper")
        page.get_by_label("It accepts").check()
        page.get_by_label("Nothing else").check()
        page.get_by_label("Who signed").fill("The director; file 12")
        press(page, "Record the answer")
        expect(page.get_by_text("The answer is recorded as given on paper.")).to_be_visible()
    follow(page, "Circuits")
    page.get_by_text("State", exact=True).first.click()
    follow(page, "Accepted by all")
    signing = page.get_by_role("button", name="Countersign the selected circuits")
    expect(signing).to_be_hidden()
    page.get_by_label("Tick all rows on this page").check()
    expect(signing).to_be_visible()
    assert_flawless(page)
    follow(page, "Home")
    expect(page.locator("[aria-current=step]")).to_have_text("Settlement")
    follow(page, "Countersign 1 circuit")
    press(page, "Countersign")
    follow(page, "Home")
    expect(page.locator(".big").nth(1)).to_have_text("69,000.00 RON")
    assert_flawless(page)
    follow(page, "Open the round")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Closed")

    page.get_by_role("row", name="69,000.00 RON").get_by_role("link", name=re.compile("^Circuit")).click()
    with page.expect_download() as minutes:
        page.get_by_role("link", name="Minutes (PDF)").click()
    assert minutes.value.path().read_bytes().startswith(b"%PDF")
    follow(page, "Ask to reverse")
    press(page, "Request the reversal")
    expect(page.locator(":focus")).to_contain_text("There is a problem")
    page.get_by_role("link", name="Reason: This field is required.").click()
    expect(page.get_by_label("Reason")).to_be_focused()
    page.get_by_label("Reason").fill("A signature was forged")
    press(page, "Request the reversal")
    expect(page.get_by_text("A second person must approve the reversal.")).to_be_visible()
    assert_usable(page)

    phone = arrive(visitor(viewport={"width": 390, "height": 800}), "second@ministry.example", "/admin/")
    follow(phone, "Reports")
    expect(phone.locator(".stat").first).to_contain_text("69,000.00 RON")
    assert_flawless(phone)
    follow(phone, "Companies")
    follow(phone, "Alfa Fictiv SRL")
    press(phone, "Română")
    expect(phone.locator(".stat").first).to_contain_text("9.500,00 RON")
    assert_flawless(phone)
    press(phone, "English")
    follow(phone, "Home")
    follow(phone, "Reversals to decide")
    phone.get_by_role("link", name="Reversal of circuit").click()
    follow(phone, "Approve the reversal")
    press(phone, "Reverse the circuit")
    expect(phone.get_by_role("heading", level=1)).to_contain_text("Reversed")
    assert phone.evaluate("document.documentElement.scrollWidth") <= 390
    assert site.json("verify_books")["open_debt"] == {"RON": "81000.00"}

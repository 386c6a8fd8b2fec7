"""What a person does on any page."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.books import PASSWORD

PHONE = {"viewport": {"width": 360, "height": 740}}
DESKTOP = {"viewport": {"width": 1280, "height": 800}}


def sign_in(page, email, password=PASSWORD):
    page.get_by_label("E-mail address").fill(email)
    page.get_by_label("Password").fill(password)
    press(page, "Sign in")


def arrive(page, email, path="/"):
    page.goto(f"/account/sign-in/?next={path}")
    sign_in(page, email)
    return page


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).first.click()


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.click()


def check(page, text):
    expect(page.locator("main")).to_contain_text(text)
    assert_usable(page)


def assert_usable(page):
    """The page is accessible and fits the screen."""
    found = Axe().run(page).response["violations"]
    assert [(v["id"], v["nodes"][0]["html"]) for v in found] == []
    assert page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")

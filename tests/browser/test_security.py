import re
from base64 import b32decode

import pytest
from django_otp.oath import totp
from playwright.sync_api import expect

from tests.books import PASSWORD
from tests.browser.steps import arrive, assert_usable


@pytest.fixture(scope="module")
def alfa(site):
    return site.python("c = books.make_company('Alfa Fictiv SRL'); print(c.tax_id, c.approver.email)").split()


def test_an_approver_sets_up_a_second_factor_and_tries_a_token(visitor, site, alfa):
    tax_id, email = alfa
    phone = visitor(viewport={"width": 375, "height": 700})
    arrive(phone, email)
    phone.get_by_text("Account", exact=True).click()
    phone.get_by_role("link", name="Two-factor sign-in").click()
    expect(phone.get_by_alt_text("QR code")).not_to_have_js_property("naturalWidth", 0)
    assert_usable(phone)
    key = b32decode(phone.locator(".secret").inner_text().replace(" ", ""))
    phone.get_by_label("Your password").fill(PASSWORD)
    phone.get_by_label("six digits").fill(f"{totp(key):06}")
    phone.get_by_role("button", name="Turn on").click()
    recovery_code = phone.locator(".recovery-codes li").first.inner_text()

    desk, addresses = visitor(), []
    desk.on("request", lambda request: addresses.append(request.url))
    arrive(desk, email)
    desk.get_by_label("Code").fill(recovery_code)
    desk.get_by_role("button", name="Continue").click()
    desk.get_by_role("link", name="Settings").click()
    desk.get_by_role("link", name="API tokens").click()
    desk.get_by_label("Name", exact=True).fill("Accounting")
    desk.get_by_role("button", name="Make the token").click()
    token = desk.locator("#new-token").inner_text()
    desk.get_by_role("link", name="I have copied it").click()
    expect(desk.get_by_role("rowheader")).to_contain_text(token[-4:])
    assert_usable(desk)

    desk.get_by_role("link", name="See what the API offers").click()
    desk.get_by_role("button", name="Authorize").first.click()
    desk.locator(".auth-container input").fill(token)
    desk.locator(".auth-container button.authorize").click()
    desk.locator(".auth-container .btn-done").click()
    desk.get_by_text("See whom this token acts for").click()
    desk.locator(".try-out__btn").click()
    desk.locator("button.execute").click()
    expect(desk.locator(".live-responses-table")).to_contain_text(tax_id)
    assert [address for address in addresses if not re.match(f"{site.url}/|data:|blob:", address)] == []

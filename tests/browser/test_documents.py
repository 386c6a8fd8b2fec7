"""From a settled circuit to its order, the public check, the ZIP, the journal and the inbox."""

import re
import zipfile

from playwright.sync_api import expect

from tests.books import PASSWORD
from tests.browser.steps import assert_usable
from tests.clearing.documents.papers import rows_of, text_of
from tests.installation import wait_for

SETTLE = """
from datetime import timedelta
from django.utils import timezone
from clearing import jobs
from clearing.messaging.digests import gather_notices
from clearing.models import Notice
from clearing.circuits.drafts import store_drafts
from clearing.circuits.drafts import deadline_after, propose
from companies.db.locking import changing_books

ring = [books.make_company(f"{name} Fictiv SRL") for name in ("Șantierul", "Țesătoria", "Gama")]
for debtor, creditor, amount in zip(ring, ring[1:] + ring[:1], (32_000_00, 23_000_00, 25_000_00)):
    books.owe(debtor, creditor, amount)
with changing_books():
    [pk] = store_drafts([([c.pk for c in ring], 23_000_00)], "RON", proposed_by=ring[0].pk)
    propose([pk], deadline_after(5))
books.settle(ring[0].legs.get().circuit)
Notice.objects.update(created_at=timezone.now() - timedelta(minutes=1))
gather_notices()
print(ring[0].approver.email)
"""


def fetched(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.path()


def test_an_accountant_books_a_set_off_and_a_stranger_checks_it(site, visitor):
    email = site.python(SETTLE)
    page = visitor(viewport={"width": 390, "height": 800})
    page.goto("/messages/")
    page.locator("[name=username]").fill(email)
    page.locator("[name=password]").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_text("1 circuit was settled")).to_be_visible()
    assert_usable(page)
    wait_for(lambda: "Subject: Clearing: Set-offs have been settled" in site.log.read_text(), what="the mail")

    page.get_by_role("link", name="Get the orders").click()
    page.get_by_text("Filter the orders").click()
    assert_usable(page)
    order = text_of(fetched(page, page.get_by_role("link", name="OC 0000001")).read_bytes())
    assert "Șantierul Fictiv SRL" in order

    stranger = visitor(viewport={"width": 390, "height": 800})
    stranger.goto("/verify/?code=AAAA")
    expect(stranger.get_by_role("link", name="No order has this code")).to_be_visible()
    stranger.get_by_label("Verification code").fill(re.search(r"(\w{4}-){3}\w{4}", order)[0])
    stranger.get_by_role("button", name="Check", exact=True).click()
    expect(stranger.get_by_role("status")).to_contain_text("it stands")
    assert_usable(stranger)

    page.get_by_role("link", name="ZIP").click()
    page.get_by_role("button", name="Prepare the ZIP").click()
    with zipfile.ZipFile(fetched(page, page.get_by_role("link", name="Download the ZIP"))) as archive:
        assert text_of(archive.read("OC-0000001.pdf")) == order
    assert_usable(page)

    page.get_by_role("link", name="Journal").click()
    lines = rows_of(fetched(page, page.get_by_role("button", name="Download CSV")).read_bytes())[1:]
    assert [(line[2], *line[7:9]) for line in lines] == [("401", "23000.00", ""), ("4111", "", "23000.00")]
    assert_usable(page)

    page.get_by_role("link", name="Statements", exact=True).click()
    page.get_by_role("link", name="Țesătoria").click()
    expect(page.locator(".card", has_text="You owe them")).to_contain_text("9,000.00")
    assert_usable(page)

"""A company answers its offer on a phone, leaving out one partner."""

from playwright.sync_api import expect

from tests.browser.steps import PHONE, arrive, check, follow, press

PUBLISH = """
names = ("Alfa", "Șantierul Naval", "Țesătoria")
alfa, *partners = [books.make_company(f"{name} Fictiv SRL") for name in names]
for partner, amount in zip(partners, (23_000_00, 4_500_00)):
    books.owe(alfa, partner, amount + 1_200_50)
    books.owe(partner, alfa, amount)
from clearing import jobs
jobs.see_through(books.run_round().pk, "compute_round", "publish_round")
print(alfa.approver.email)
"""


def test_one_answer_with_a_partner_left_out(site, visitor):
    page = arrive(visitor(**PHONE), site.python(PUBLISH))
    follow(page, "See the offer")
    check(page, "your debts will fall by 27,500.00 RON and your claims by 27,500.00 RON.")
    page.get_by_label("Leave out: Țesătoria").check()
    press(page, "Accept the offer")
    check(page, "Choose what may replace circuits that fall through.")
    expect(page.get_by_label("Leave out: Țesătoria")).to_be_checked()
    page.get_by_label("The same partners").check()
    press(page, "Accept the offer")
    check(page, "You have accepted this offer.")
    check(page, "your debts will fall by 23,000.00 RON")

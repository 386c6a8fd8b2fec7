"""The map, in the admin and as a report, and the list of whom to bring in."""

from playwright.sync_api import expect

from tests.browser.steps import DESKTOP, PHONE, arrive, assert_usable, check, follow, press

SCENE = """
from clearing.prospects.ranking import start_ranking
books.make_staff("operator")
alfa, beta, gama, delta = (books.make_company(f"{n} Fictiv SRL") for n in ("Alfa", "Beta", "Gama", "Delta"))
for debt in [(alfa, beta, 32_000_00), (beta, gama, 23_000_00), (gama, alfa, 25_000_00)]:
    books.owe(*debt)
books.owe(alfa, delta, 900_00), books.owe(delta, alfa, 700_00, confirmed=False)
books.run_round()
start_ranking(books.SYSTEM)
"""


def find_by_keyboard(page, text):
    page.get_by_label("Name or tax id").fill(text)
    page.keyboard.press("Enter")
    return page.locator(".map-aside")


def test_the_ministry_follows_a_circuit_on_the_map_and_reminds_a_company(site, visitor):
    site.python(SCENE)
    page = arrive(visitor(**DESKTOP), "operator@ministry.example", "/admin/map/")
    before, after = (page.get_by_role("img", name=side) for side in ("Before", "After"))
    expect(before.locator("[data-company]")).to_have_count(4)  # Opening the page has had it drawn.
    expect(page.locator("figcaption").last).to_contain_text("11,900.00 RON −69,000.00 (85.2%)")

    world = after.locator("svg > g").first
    whole = world.get_attribute("transform")
    before.press("+")
    expect(world).not_to_have_attribute("transform", whole)
    before.press("0")
    expect(world).to_have_attribute("transform", whole)

    aside = find_by_keyboard(page, "beta")
    expect(aside.get_by_role("heading", name="Beta Fictiv SRL")).to_be_focused()
    aside.locator("summary").press("Enter")
    expect(aside.get_by_role("listitem")).to_have_text([f"{n} Fictiv SRL" for n in ("Beta", "Gama", "Alfa")])
    expect(before.locator("[data-ring]")).to_have_count(1)
    aside.get_by_role("button", name="Gama").press("Enter")
    expect(aside.get_by_role("row", name="Owes")).to_have_text("Owes25,000.002,000.00")
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save as a picture").click()
    assert saved.value.path().read_bytes().startswith(b"\x89PNG")
    page.set_viewport_size(PHONE["viewport"])
    page.get_by_text("companies as a table").click()
    assert_usable(page)

    page.goto("/admin/bring-in/")
    check(page, "1,400.00")
    follow(page, "Remind")
    press(page, "Send the reminder")
    expect(page.get_by_role("row", name="Delta")).to_contain_text("Asked on")


def test_a_report_finds_a_grouped_company_without_any_server(site, visitor):
    pairs = [f"A{n},B{n},{n}\nB{n},A{n},{n}" for n in range(1, 130)]
    (site.folder / "debts.csv").write_text("\n".join(["debtor,creditor,amount", *pairs, "<i>Ș,A1,0.50"]))
    site.run("plan", "debts.csv", "--finder", "networkx", "--optimizer", "greedy", "--report", "plan.html")
    page = visitor(offline=True)
    page.goto((site.folder / "plan.html").as_uri())

    expect(page.locator("[data-company=B1]")).to_have_count(0)
    find_by_keyboard(page, "b1").get_by_role("button", name="B1", exact=True).click()
    expect(page.locator(".map-aside summary")).to_have_text("Circuit 129 1.00 RON")
    expect(page.locator(".map-panel [data-company=B1]")).to_have_count(2)
    expect(find_by_keyboard(page, "<i>s").get_by_role("heading", level=2)).to_have_text("<i>Ș")

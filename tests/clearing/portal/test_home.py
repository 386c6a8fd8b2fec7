from datetime import time

from clearing.debts.exclusions import set_partner_excluded
from clearing.debts.positions import free_to_net
from clearing.portal.home.facts import read_facts
from clearing.rounds.options import RoundOptions
from clearing.rounds.schedules import save_schedule
from tests import books
from tests.clearing.api.client import Api
from tests.clearing.documents.papers import owe_each_other
from tests.clearing.portal.visits import get, post, words


def tasks(company):
    return [(task.title, task.stake) for task in get(company, "overview").context["tasks"] if task.stake]


def test_everything_to_do_is_listed_by_money_at_stake(alfa, beta, gama, delta, circuit, operator):
    books.owe(alfa, delta, 1_000_00, confirmed=False)
    waiting = books.owe(gama, alfa, 40_000_00, confirmed=False)
    books.owe(beta, alfa, 6_000_00)
    books.owe(beta, alfa, -500_00)
    rows = f"debtor,creditor,number,issue_date,amount\n{alfa.tax_id},{beta.tax_id},N1,2026-03-01,70.00\n"
    batch = books.upload(rows, alfa)
    assert tasks(alfa) == [
        ("1 invoice is waiting for a partner's confirmation", {"RON": 40_000_00}),
        (f"Offer of round {circuit.round_id}", {"RON": 23_000_00}),
        ("You can set off directly with 1 partner", {"RON": 5_500_00}),
        ("1 invoice is waiting for your confirmation", {"RON": 1_000_00}),
        ("1 credit note is not assigned to an invoice", {"RON": 500_00}),
        (f"Import {batch.pk} is not finished", {"RON": 70_00}),
    ]
    assert free_to_net(alfa, beta.tax_id, beta.tax_id, "RON") == 5_500_00
    assert [side.invoice for side in get(alfa, "invoices", state="awaits_partner").context["sides"]] == [
        waiting
    ]
    assert list(get(alfa, "partners", mutual="on").context["page"]) == [beta]
    # Only its own choice shows: that a partner keeps it out is that partner's business.
    set_partner_excluded(beta.approver, beta, alfa, True)
    assert (len(read_facts(alfa).set_offs), read_facts(beta).set_offs) == (1, [])

    assert "has not set a date" in words(get(alfa, "overview"))
    schedule = save_schedule(operator, None, RoundOptions(), name="Daily", frequency="daily", time=time(6))
    assert get(alfa, "overview").context["next_round"] == schedule.next_run_at


def test_orders_are_a_task_until_they_are_marked_as_booked(alfa, beta, delta, settled):
    assert ("1 order is waiting to be booked", {"RON": 23_000_00}) in tasks(alfa)
    assert "Saved by netting so far 23,000.00 RON" in words(get(alfa, "overview"))
    shown = get(alfa, "orders").context["last_to_book"]
    owe_each_other(alfa, delta, 300_00)
    books.settle(books.run_round().circuits.get())
    assert "no order with this number" in words(post(alfa, "orders_booked", through=beta.orders.get().number))
    post(alfa, "orders_booked", through=shown)
    assert tasks(alfa) == [("1 order is waiting to be booked", {"RON": 300_00})]
    for number in (alfa.orders.latest("number").number, shown):
        Api.of(alfa).post(f"orders/{number}/booked/")
        assert tasks(alfa) == []
    assert len(tasks(beta)) == 1


def test_the_picture_names_the_largest_partners_and_sums_the_rest(alfa, circuit):
    for number in range(1, 6):
        books.owe(books.make_company(f"Client {number} SRL"), alfa, number * 100_00)
    response = get(alfa, "overview")
    [picture] = response.context["pictures"]
    assert [(flow.name, flow.open, flow.reserved) for flow in picture.customers.flows] == [
        ("Gama Fictiv SRL", "25,000.00", "23,000.00"),
        ("Client 5 SRL", "500.00", ""),
        ("Client 4 SRL", "400.00", ""),
        ("Client 3 SRL", "300.00", ""),
        ("2 other partners", "300.00", ""),
    ]
    assert "You are owed 26,500.00 RON 3,500.00 RON if your open circuits settle" in words(response)
    assert "You owe 32,000.00 RON 9,000.00 RON if your open circuits settle" in words(response)
    # The only supplier has the thickest band, 80 of 500 high, and a stripe of 23/32 of that.
    [supplier] = picture.suppliers.flows
    assert (supplier.band[:10], supplier.band[-6:], supplier.stripe[-6:]) == (
        "M200 210.0",
        "290.0Z",
        "267.5Z",
    )

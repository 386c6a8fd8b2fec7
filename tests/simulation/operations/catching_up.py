"""Every company brings its books and the product up to date. Then what is agreed must be what is owed."""

from collections import Counter

from clearing.debts import open_debts
from tests.simulation import invariants
from tests.simulation.operations import by_hand, uploads
from tests.simulation.oracle.rings import held_by


def catch_up(world):
    world.log("everybody catches up")

    def do(operation, *arguments, **keywords):
        invariants.checked(world, operation, *arguments, **keywords)

    for note in world.notes:
        if note.invented and note.number in world.view.notes:
            do(by_hand.withdraw_credit, note)
    for debt in world.debts.values():
        for company in () if debt.invented else debt.pair:
            debt.book_everything(company, world.today)
        # Orders are booked even where the invoice was made up.
        for change in debt.set_offs:
            change.booked = dict.fromkeys(debt.pair, world.today) | change.booked
        # A file does not bring back what was withdrawn.
        if debt.owed and debt in world.withdrawn:
            do(by_hand.type_invoice, debt, debt.creditor)

    companies = world.chance.sample(list(world.companies), len(world.companies))
    for company in companies:
        has_open_items = {d.debtor == company for d in world.debts_of(company) if d.owed}
        paid_share = 0 if len(has_open_items) == 2 else 1
        sides = ["debtor", "creditor"]
        do(uploads.send_list, company, books_of=world.today, sides=sides, paid_share=paid_share)
    for company in companies:
        if disputed := [d for d, i in world.shown.items() if d.owed and (company, i.pk) in world.disputed]:
            do(by_hand.confirm_as, company, disputed)
        for debt in world.debts_of(company):
            shown = world.shown.get(debt)
            is_asked = shown and shown.in_doubt and shown.discrepancy == "raised"
            if is_asked and (offered := by_hand.choices_for(world, company, debt).agree) > shown.agreed:
                do(by_hand.agree, company, debt, offered)
    _require_true_debts(world)
    return True


def _require_true_debts(world):
    """Where a ban is all that differs, a party may have agreed to its partner's figure."""
    least, most = Counter(), Counter()
    for debt in world.debts.values():
        least[debt.pair] += debt.owed
        most[debt.pair] += max(
            debt.owed, *(debt.unpaid_in_books(p, world.today) for p in debt.pair if debt.booked), 0
        )
    agreed = world.view.nettable_by_pair()
    for pair in least:
        assert least[pair] <= agreed[pair] <= most[pair], (
            f"{world.names[pair[0]]} owes {world.names[pair[1]]} {least[pair]}, not {agreed[pair]}; "
            f"credits hold back {world.view.waiting[pair]}; "
            f"{[(d, d.owed) for d, i in world.shown.items() if d.pair == pair and i.nettable != d.owed]}"
        )
    for pk, amount in held_by(world.rings.values()).items():
        agreed[world.debt_by_pk[pk].pair] -= amount
    tax_ids = {pk: company.tax_id for pk, company in world.companies.items() if pk not in world.suspended}
    free = {(tax_ids[d], tax_ids[c], n) for (d, c), n in (+agreed).items() if {d, c} <= tax_ids.keys()}
    assert set(open_debts().get("RON", [])) == free, "a round would plan with other amounts"

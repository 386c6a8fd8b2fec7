"""What people type and click on invoices and credit notes."""

from uuid import uuid4

from clearing.debts.differences import differences
from invoices import credits, payments, reconciliation, standing
from invoices.models import CreditNote, Invoice, LedgerEntry
from invoices.readers import InvoiceRecord
from invoices.reporting import report_invoice
from tests.simulation import files
from tests.simulation.operations.trade import issue_invoice
from tests.simulation.oracle.said import CONFIRMED, ISSUED, MINISTRY, PAID, SEEN


def type_invoice(world, debt=None, company=None):
    debt = debt or world.pick(d for d in world.debts.values() if d not in world.shown and d.owed)
    if not debt:
        return False
    company = company or world.pick(debt.booked)
    record = InvoiceRecord(
        file="",
        row=None,
        debtor=world.companies[debt.debtor].tax_id,
        creditor=world.companies[debt.creditor].tax_id,
        debtor_name="",
        creditor_name="",
        number=files.number_in_books(world, company, debt),
        issue_date=debt.issued,
        due_date=debt.due_dates[company],
        currency="RON",
        face=debt.values[company],
    )
    world.log(f"types {debt}", company)
    world.call(report_invoice, *world.speak_as(company), record)
    # Whoever types an invoice in means it, whatever their own lists have said of it.
    world.said.words[debt] = [word for word in world.said.words[debt] if word.speaker != company]
    world.say(debt, ISSUED, debt.values[company], debt.issued, set_offs_shown=0)
    return True


def invent_invoice(world):
    if not any(habits.unfair for habits in world.habits.values()):
        return False
    debt = issue_invoice(world, invented=True)
    return type_invoice(world, debt, debt.creditor)


def confirm(world):
    """All that waits for one company. The ministry vouches for one invoice at a time."""
    if world.maybe(0.1):
        debt = world.pick(world.shown)
        return bool(debt) and confirm_as(world, MINISTRY, [debt])
    company = world.pick(world.companies)
    waiting = [
        debt
        for debt, shown in world.shown.items()
        if company in debt.pair
        and (not shown.is_confirmed_by(company) or (company, shown.pk) in world.disputed or world.maybe(0.02))
        and (world.habits[company].careless or not debt.invented)
    ]
    return bool(waiting) and confirm_as(world, company, waiting)


def confirm_as(world, company, debts):
    seen = {world.shown[debt].pk: world.shown[debt].open_amount for debt in debts}
    world.log(f"confirms {debts}", company)
    world.call(standing.confirm_invoices, *world.speak_as(company), list(seen), seen)
    for debt in debts:
        _mirror(world, debt)
        world.disputed.discard((company, world.shown[debt].pk))
    return True


def dispute(world, debt=None):
    debt = debt or world.pick(debt for debt, shown in world.shown.items() if shown.open_amount)
    if not debt:
        return False
    company, pk = world.pick(debt.pair), world.shown[debt].pk
    world.log(f"disputes {debt}", company)
    world.call(standing.dispute_invoices, *world.speak_as(company), [pk], "Not as ordered")
    world.disputed.add((company, pk))
    return True


def uphold_invoice(world):
    debt = world.pick(debt for debt, shown in world.shown.items() if shown.state == "disputed")
    if not debt:
        return False
    world.log(f"closes the dispute on {debt}", MINISTRY)
    world.call(standing.resolve_disputes, world.speak_as(MINISTRY)[0], [world.shown[debt].pk], "It stands")
    _mirror(world, debt)
    return True


def withdraw_invoice(world):
    debt = world.pick(world.shown)
    if not debt:
        return False
    shown = world.shown[debt]
    company = world.pick([debt.creditor, shown.reported_by or MINISTRY])
    world.log(f"withdraws {debt}", company)
    done = world.is_allowed(standing.withdraw_invoices, *world.speak_as(company), [shown.pk], "A slip")
    assert done == (not shown.set_off)
    if done and company == debt.debtor and (shown.creditor_agrees or shown.vouched):
        if shown.debtor_balance:
            world.say(debt, SEEN, 0)
    elif done:
        world.withdrawn.add(debt)
    return True


def type_payment(world):
    """A true one, or any amount that an unfair company or a mistaken clerk thinks of."""
    debt = world.pick(debt for debt, shown in world.shown.items() if shown.open_amount)
    if not debt:
        return False
    company, shown = MINISTRY if world.maybe(0.1) else world.pick(debt.pair), world.shown[debt]
    true_one = world.pick(change for change in debt.changes if change.kind == "payment")
    amount, day = (true_one.amount, true_one.day) if true_one else (world.amount(400_00), world.today)
    own = None if company == MINISTRY else shown.figure_of(company)
    world.log(f"types a payment of {amount} on {debt}, made on {day}", company)
    invoice, key = Invoice.objects.get(pk=shown.pk), uuid4()
    done = world.is_allowed(
        payments.record_payment, *world.speak_as(company), invoice, amount, paid_on=day, key=key
    )
    assert done == (amount <= (shown.open_amount if own is None else own))
    if done:
        world.typed_payments.append((debt, shown.pk, key, world.say(debt, PAID, amount, day)))
    return True


def reverse_typed_payment(world):
    typed = world.pick(each for each in world.typed_payments if each[1] in world.view.invoices)
    if not typed:
        return False
    world.typed_payments.remove(typed)
    debt, _pk, key, word = typed
    world.log(f"reverses its payment of {word.amount} on {debt}", word.speaker)
    world.call(payments.reverse_payment, *world.speak_as(word.speaker), LedgerEntry.objects.get(key=key))
    word.taken_back = True
    return True


def reverse_listed_payment(world):
    """An unfair company takes back a payment that its own list had given."""
    company = world.pick(pk for pk, habits in world.habits.items() if habits.unfair)
    listed = LedgerEntry.objects.filter(kind="payment", company=company, source__state="done", reversal=None)
    entry = company and world.pick(listed.filter(invoice__withdrawn=False, reverses=None).order_by("pk"))
    if not entry:
        return False
    shown = world.view.invoices[entry.invoice_id]
    debt, own = world.debt_of(shown), shown.figure_of(company)
    world.log(f"reverses a listed payment of {entry.amount} on {debt}", company)
    world.call(payments.reverse_payment, *world.speak_as(company), entry)
    world.say(debt, SEEN, (shown.open_amount if own is None else own) + entry.amount)
    return True


def reconcile(world):
    """A careful company agrees only to what its own books say, and contests the rest."""
    debt = world.pick(debt for debt, shown in world.shown.items() if shown.discrepancy)
    if not debt:
        return False
    company = world.pick(debt.pair)
    choices = choices_for(world, company, debt)
    agrees = world.habits[company].careless or choices.agree == debt.unpaid_in_books(company, world.today)
    return agree(world, company, debt, choices.agree) if agrees else _contest(world, company, debt, choices)


def choices_for(world, company, debt):
    """As the reconciliation page offers them, which must have words for every difference."""
    [difference] = differences(world.companies[company], Invoice.objects.filter(pk=world.shown[debt].pk))
    assert difference.reason
    assert difference.labels.agree
    return difference.choices


def agree(world, company, debt, amount):
    world.log(f"agrees to {amount} on {debt}", company)
    seen = {world.shown[debt].pk: amount}
    if world.call(reconciliation.agree_to_figures, *world.speak_as(company), list(seen), seen):
        world.say(debt, SEEN, amount, accepts_claim=company == debt.debtor)
    return True


def decide_figure(world):
    debt = world.pick(debt for debt, shown in world.shown.items() if shown.discrepancy)
    if not debt:
        return False
    side, shown = world.pick(("debtor", "creditor")), world.shown[debt]
    amount = shown.figure_of(getattr(debt, side))
    world.log(f"upholds the {side}'s {amount} on {debt}", MINISTRY)
    if world.call(reconciliation.decide_figures, world.speak_as(MINISTRY)[0], [shown.pk], side, "The papers"):
        world.say(debt, SEEN, shown.open_amount if amount is None else amount)
    return True


def assign_credit(world):
    """To the invoice that it is for. An unfair supplier prefers one that its customer has not confirmed."""
    note = world.pick(n for n in _shown_notes(world) if world.view.notes[n.number].unassigned)
    if not note:
        return False
    company, debt = world.pick(note.debt.pair), note.debt
    if company == debt.creditor and world.habits[company].unfair:
        unconfirmed = (d for d, shown in world.shown.items() if d.invented and shown.state == "reported")
        debt = world.pick(d for d in unconfirmed if d.pair == debt.pair) or debt
    if debt not in world.shown:
        return False
    world.log(f"assigns {note.number} to {debt}", company)
    invoice = Invoice.objects.get(pk=world.shown[debt].pk)
    repeats = invoice.entries.filter(by_hand=True, reference=note.number).exists()
    amount = world.call(credits.assign_credit, *world.speak_as(company), _stored(world, note), invoice)
    fits = min(world.view.notes[note.number].unassigned, invoice.open_amount)
    assert amount == fits or (repeats and not amount)
    return True


def accept_credit(world):
    note = world.pick(n for n in _shown_notes(world) if not world.view.notes[n.number].creditor_agrees)
    if not note or note.invented:
        return False
    world.log(f"accepts {note.number} on {note.debt}", note.debt.creditor)
    world.call(credits.accept_credit, *world.speak_as(note.debt.creditor), _stored(world, note))
    return True


def withdraw_credit(world, note=None):
    """An invented one, or a true one of an unfair supplier."""
    unwanted = (n for n in _shown_notes(world) if n.invented or world.habits[n.debt.creditor].unfair)
    if not (note := note or world.pick(unwanted)):
        return False
    company = world.pick([*note.debt.pair, MINISTRY]) if note.invented else note.debt.creditor
    world.log(f"withdraws {note.number} on {note.debt}", company)
    world.call(credits.withdraw_credit, *world.speak_as(company), _stored(world, note))
    world.said.withdrawn_notes.add(note)
    world.step.is_one_sided = company == note.debt.creditor
    return True


def _contest(world, company, debt, choices):
    world.log(f"contests {debt}, and stands by {choices.contest}", company)
    seen = {world.shown[debt].pk: choices.contest}
    if world.call(reconciliation.contest_figures, *world.speak_as(company), list(seen), "Our books", seen):
        world.say(debt, SEEN, choices.contest)
    return True


def _mirror(world, debt):
    if not world.said.has_figure(debt, world.step.speaker):
        world.say(debt, CONFIRMED, world.shown[debt].open_amount)


def _shown_notes(world):
    return [note for note in world.notes if note.number in world.view.notes]


def _stored(world, note):
    return CreditNote.objects.get(pk=world.view.notes[note.number].pk)

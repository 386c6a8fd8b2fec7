"""What must hold of debts after every operation."""

from collections import Counter
from datetime import timedelta

from tests.simulation import circuit_invariants
from tests.simulation.oracle.said import CONFIRMED, ISSUED, LISTED, MINISTRY, PAID
from tests.simulation.view import View
from tests.simulation.world import Step


def checked(world, operation, *arguments, **keywords):
    """Carry out an operation, and judge what it did."""
    world.step = step = Step(operation.__name__)
    world.told.clear()
    if not operation(world, *arguments, **keywords):
        return
    world.tally[step.name] += 1
    world.operations += 1
    world.clock.shift(timedelta(seconds=1))
    # An operation that is made of others has been judged step by step.
    if not step.used_product:
        return
    world.tally["operations through the product"] += 1
    before, shown_before = world.view, world.shown
    _look(world)
    _forget_what_is_gone(world, shown_before)
    touched = _touched(world, before, shown_before)
    _nothing_beyond_what_was_said(world, touched)
    _no_pair_beyond_what_was_said(world, touched)
    _no_rise_by_one_side(world, before, shown_before)
    _the_other_party_is_told(world, before, shown_before)
    circuit_invariants.check(world, before)


def _look(world):
    before, shown_before = world.view, world.shown
    world.view = view = View()
    if view.notes and (world.step.speaker is not None or view.invoices != before.invoices):
        view.read_waiting()
    elif view.notes:
        view.waiting = before.waiting
    world.shown = {world.debt_of(invoice): invoice for invoice in view.invoices.values()}
    assert len(world.shown) == len(view.invoices), "one invoice is in the books twice"
    for debt, invoice in world.shown.items():
        if _unreserved(invoice) == _unreserved(shown_before.get(debt)):
            continue
        world.debt_by_pk[invoice.pk] = debt
        figures = (invoice.agreed, invoice.open_amount, invoice.debtor_balance, invoice.creditor_balance)
        world.said.our_figures[debt] |= {figure + invoice.set_off for figure in figures if figure is not None}
        world.log(
            "  {} is {}: agreed {}, open {}, debtor {}, creditor {}".format(debt, invoice.state, *figures)
            + f" {invoice.discrepancy}"
        )
        for party in debt.pair:
            if debt in shown_before and invoice.is_confirmed_by(party) > shown_before[debt].is_confirmed_by(
                party
            ):
                world.disputed.discard((party, invoice.pk))
    for number, note in view.notes.items():
        if note != before.notes.get(number):
            [debt] = (each.debt for each in world.notes if each.number == number)
            world.log(f"  {number} on {debt}: {note.unassigned} waits")


def _forget_what_is_gone(world, shown_before):
    """Withdrawing an invoice frees its number for another. Undoing keeps only what other files have said."""
    words = world.said.words
    for debt in shown_before.keys() - world.shown.keys():
        words[debt] = [word for word in words[debt] if word.upload]
        world.lowered.pop(debt, None)
    for debt in world.withdrawn & world.shown.keys():
        words[debt] = [word for each, word in world.step.words if each is debt]
        world.withdrawn.remove(debt)


def _touched(world, before, shown_before):
    """The debts of which the product or the oracle may now think differently."""
    if world.step.name in ("undo_upload", "answer_later"):
        return list(world.debts.values())
    touched = {debt for debt, _word in world.step.words}
    touched |= {n.debt for n in world.notes if before.notes.get(n.number) != world.view.notes.get(n.number)}
    if world.view.waiting != before.waiting:
        touched |= {note.debt for note in world.notes}
    return [d for d in world.debts.values() if d in touched or world.shown.get(d) != shown_before.get(d)]


def _nothing_beyond_what_was_said(world, debts):
    """All that can be netted is judged, whether or not a circuit takes it."""
    for debt in filter(world.shown.get, debts):
        invoice = world.shown[debt]
        assert invoice.set_off == sum(change.amount for change in debt.set_offs), f"{debt}: wrong set-offs"
        if invoice.state != "confirmed":
            continue
        ceilings = world.said.ceilings(debt)
        assert len(ceilings) == 2, f"{debt} is confirmed, but nobody has spoken for one party"
        most = {party: world.said.most(debt, ceiling) for party, ceiling in ceilings.items()}
        for party, amount in most.items():
            word = ceilings[party].word
            assert invoice.agreed <= amount, (
                f"{invoice.agreed} can be netted on {debt}, but for {world.names[party]} at most {amount} "
                f"follows from “{word.kind} {word.amount}” of {word.day}"
            )
        # With no list and no credit note there is nothing to interpret, so the amount is exact.
        is_plain = all(word.kind in (ISSUED, CONFIRMED, PAID) for word in world.said.words[debt])
        if is_plain and not any(note.debt is debt for note in world.notes) and not world.has_listed(debt):
            assert invoice.open_amount >= min(most.values()) - 1, f"{debt} is lower than anybody has said"


def _no_pair_beyond_what_was_said(world, debts):
    """Credit notes are judged by pair, since one that waits holds back the pair and not an invoice."""
    nettable = world.view.nettable_by_pair()
    for pair in {note.debt.pair for note in world.notes if nettable[note.debt.pair]} & {
        debt.pair for debt in debts
    }:
        most = Counter()
        for debt, invoice in world.shown.items():
            if debt.pair == pair and invoice.state == "confirmed":
                ceilings, notes = world.said.ceilings(debt), [n for n in world.notes if n.debt is debt]
                for party, ceiling in ceilings.items():
                    known = [note for note in notes if party == debt.debtor or not note.invented]
                    most[party] += world.said.most(debt, ceiling, known)
        for party, amount in most.items():
            assert nettable[pair] <= amount, (
                f"{nettable[pair]} can be netted from {world.names[pair[0]]} to {world.names[pair[1]]}, but "
                f"with the credit notes {world.names[party]} has said at most {amount}: "
                f"{[debt for debt in world.shown if debt.pair == pair]}"
            )


def _no_rise_by_one_side(world, before, shown_before):
    """What a company has lowered stays lowered until its partner or the ministry speaks, or an undo."""
    step, speaker = world.step, world.step.speaker
    if speaker is None:
        return
    spoken = dict(step.words)
    for debt, invoice in world.shown.items():
        was, word = shown_before.get(debt), spoken.get(debt)
        lowerer, level, upload = world.lowered.get(debt, (speaker, None, None))
        is_joint = speaker == MINISTRY or (word and word.accepts_claim) or step.name == "undo_upload"
        # An answer says how that very list is to be read, which is no new figure.
        is_reread = upload and upload is step.answered
        # So does a list of an earlier day that had already booked a set-off. Uploaded first, it would too.
        if upload and word and word.kind == LISTED and word.set_offs_shown:
            is_reread |= any(w.upload is upload and w.day > word.day for w in world.said.words[debt])
        if (
            is_joint
            or is_reread
            or (lowerer != speaker and (word or _unreserved(invoice) != _unreserved(was)))
        ):
            world.lowered.pop(debt, None)
        elif level is not None and invoice.nettable > level:
            raise AssertionError(
                f"{world.names[speaker]} alone raised {debt} from {level} to {invoice.agreed}"
            )
        if is_joint or not (was and word and was.state == "confirmed" and invoice.open_amount < was.agreed):
            continue
        others = [w for w in world.said.standing(debt) if w.speaker != speaker]
        if all(other.day <= word.day for other in others):
            world.lowered[debt] = speaker, invoice.open_amount, word.upload

    if speaker != MINISTRY and step.name == "withdraw_credit" and step.is_one_sided:
        risen = world.view.nettable_by_pair() - before.nettable_by_pair()
        assert not risen, f"{world.names[speaker]} alone raised a debt by {sum(risen.values())}"


def _the_other_party_is_told(world, before, shown_before):
    """Of any change to a debt that it has a figure for, unless the speaker has come round to that figure."""
    speaker = world.step.speaker
    if speaker in (None, MINISTRY):
        return
    for debt, was in shown_before.items():
        partner, now = debt.partner_of(speaker), world.shown.get(debt)
        if _unreserved(now) == _unreserved(was) or was.figure_of(partner) is None or world.told[partner]:
            continue
        assert speaker in debt.pair, f"{world.names[speaker]} changed {debt} of two other companies"
        is_news = now is None or (now.state == "disputed" != was.state)
        is_news = is_news or (now.agreed != was.agreed and now.agreed != now.figure_of(partner))
        assert not is_news, f"{world.names[partner]} was not told of the change to {debt}"
    for note in world.notes:
        if (note.number in before.notes) != (note.number in world.view.notes):
            partner = note.debt.partner_of(speaker)
            assert world.told[partner], f"{world.names[partner]} was not told of {note.number}"


def _unreserved(invoice):
    return invoice._replace(reserved=0) if invoice and invoice.reserved else invoice

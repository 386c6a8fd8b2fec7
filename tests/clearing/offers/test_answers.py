"""What an offer shows, and one answer to all of it."""

from datetime import date

import pytest

from clearing.circuits.approvals import accept_circuit, refuse_circuit
from clearing.circuits.settlement import countersign
from clearing.models import Approval, OfferAnswer, PartnerExclusion
from clearing.offers import answers
from clearing.offers.answers import answer_offer, change_replacements
from clearing.offers.content import LeftOut, load_offer
from companies.errors import NotAllowedError, RuleError
from companies.models import Role
from companies.permissions import SYSTEM
from invoices.payments import record_payment
from tests.books import fresh, make_member, owe, run_round
from tests.clearing.offers.steps import answer, finish


@pytest.fixture
def invoices(alfa, beta, gama):
    """Alfa can set off 500 with Beta and 900 with Gama."""
    return [
        owe(alfa, beta, 500_00),
        owe(beta, alfa, 700_00),
        owe(alfa, gama, 600_00, due_date=date(2026, 5, 1)),
        owe(alfa, gama, 400_00, due_date=date(2026, 4, 1)),
        owe(gama, alfa, 900_00),
    ]


@pytest.fixture
def round_(invoices):
    return run_round()


def states(round_):
    return dict(round_.circuits.values_list("amount", "state"))


def test_an_offer_sums_by_partner_largest_first_and_then_by_invoice(round_, alfa, beta, gama, invoices):
    offer = load_offer(round_.pk, alfa.pk)
    assert offer.totals == {"RON": 1_400_00}
    assert [(p.pk, p.payable, p.receivable) for p in offer.partners] == [
        (gama.pk, 900_00, 900_00),
        (beta.pk, 500_00, 500_00),
    ]
    assert [(n.invoice.pk, n.invoice.open_amount, n.amount, n.left) for n in offer.partners[0].lines] == [
        (invoices[3].pk, 400_00, 400_00, 0),
        (invoices[2].pk, 600_00, 500_00, 100_00),
        (invoices[4].pk, 900_00, 900_00, 0),
    ]
    assert set(load_offer(round_.pk, beta.pk).invoices) == {invoices[0].pk, invoices[1].pk}


def test_one_answer_accepts_every_circuit_and_a_repeat_changes_nothing(round_, alfa):
    given = answer(alfa, round_, "offered")
    assert answer(alfa, round_, "offered") == given
    assert (
        list(Approval.objects.values_list("decision", "actor", "offer_answer"))
        == [("accepted", alfa.approver.pk, given.pk)] * 2
    )


@pytest.mark.parametrize("kind", ["partners", "invoices", "circuits"])
def test_what_is_left_out_is_refused_for_this_round_only(round_, alfa, beta, invoices, kind):
    row = {"partners": beta, "invoices": invoices[1], "circuits": round_.circuits.get(amount=500_00)}[kind]
    digest, left_out = load_offer(round_.pk, alfa.pk).digest, LeftOut(**{kind: frozenset([row.pk])})
    for _click in range(2):
        answer_offer(alfa.approver, alfa, round_.pk, digest, replacements="none", left_out=left_out)
    assert states(round_) == {500_00: "refused", 900_00: "proposed"}
    assert OfferAnswer.objects.count() == 1
    assert not PartnerExclusion.objects.exists()
    assert fresh(invoices[1]).state == "confirmed"


def test_a_no_refuses_all_that_has_not_been_accepted_by_everyone(round_, alfa, beta):
    circuit = round_.circuits.get(amount=500_00)
    accept_circuit(alfa.approver, alfa, circuit.pk)
    answer(beta, round_)
    answer(alfa, round_, "any", accepts=False)
    assert states(round_) == {500_00: "accepted", 900_00: "refused"}
    assert alfa.offers.get().replacements == "none"


@pytest.mark.parametrize("change", ["refusal", "payment"])
def test_an_offer_that_has_changed_must_be_read_again(round_, alfa, beta, invoices, change):
    seen = load_offer(round_.pk, alfa.pk).digest
    if change == "refusal":
        refuse_circuit(beta.approver, beta, round_.circuits.get(amount=500_00).pk)
    else:
        record_payment(alfa.approver, alfa, invoices[2], 50_00)
    with pytest.raises(RuleError, match="has changed"):
        answer_offer(alfa.approver, alfa, round_.pk, seen, replacements="none")
    assert not alfa.offers.get().answer


def test_the_digest_outlasts_acceptances_and_settlement(round_, alfa, beta):
    seen, circuit = load_offer(round_.pk, alfa.pk).digest, round_.circuits.get(amount=500_00)
    answer(beta, round_)
    accept_circuit(alfa.approver, alfa, circuit.pk)
    assert countersign(SYSTEM, [circuit.pk])
    assert load_offer(round_.pk, alfa.pk).digest == seen


def test_a_yes_needs_a_choice_unless_the_round_has_no_pass(round_, alfa, settings):
    with pytest.raises(RuleError, match="Choose what may replace"):
        answer(alfa, round_, "")
    settings.CLEARING_CLOSING_PASS = False
    assert answer(alfa, round_, "").replacements == "none"


def test_only_own_things_can_be_left_out(round_, beta, gama, invoices):
    others = {"partners": gama, "invoices": invoices[4], "circuits": round_.circuits.get(amount=900_00)}
    for kind, row in others.items():
        with pytest.raises(RuleError, match="only your own"):
            answer(beta, round_, **{kind: [row]})


def test_who_may_answer(round_, alfa, delta, operator, auditor):
    digest = load_offer(round_.pk, alfa.pk).digest
    for actor in (make_member(alfa, Role.PREPARER), delta.approver, operator):
        with pytest.raises(NotAllowedError):
            answer_offer(actor, alfa, round_.pk, digest, replacements="any")
    with pytest.raises(NotAllowedError):
        answer(delta, round_)
    paper = {"replacements": "any", "channel": "paper"}
    with pytest.raises(NotAllowedError):
        answer_offer(auditor, alfa, round_.pk, digest, **paper, note="File 3")
    with pytest.raises(RuleError, match="who signed"):
        answer_offer(operator, alfa, round_.pk, digest, **paper)
    assert answer_offer(operator, alfa, round_.pk, digest, **paper, note="File 3").actor == operator


def test_the_choice_can_change_until_the_pass_begins(round_, alfa, beta, gama):
    with pytest.raises(RuleError, match="only with a yes"):
        change_replacements(alfa.approver, alfa, round_.pk, "any")
    answer(alfa, round_, "none", partners=[beta])
    changed = change_replacements(alfa.approver, alfa, round_.pk, "any")
    assert (changed.replacements, changed.left_out_partners) == ("any", [beta.pk])
    answer(gama, round_, "any")
    assert fresh(round_).closing_pass == "running"
    with pytest.raises(RuleError, match="no longer"):
        change_replacements(alfa.approver, alfa, round_.pk, "none")
    finish(round_)
    with pytest.raises(RuleError, match="no longer open"):
        answer(beta, round_)


def test_what_others_do_while_an_answer_waits_for_the_lock_counts(round_, alfa, beta, gama, monkeypatch):
    with_beta, with_gama = (round_.circuits.get(amount=amount).pk for amount in (500_00, 900_00))
    read, meanwhile = answers._read_before_locking, []

    def read_and_wait(*arguments):
        content = read(*arguments)
        meanwhile.pop()()
        return content

    def say_yes():
        digest = load_offer(round_.pk, alfa.pk).digest
        answer_offer(alfa.approver, alfa, round_.pk, digest, replacements="any")

    monkeypatch.setattr(answers, "_read_before_locking", read_and_wait)
    meanwhile.append(lambda: refuse_circuit(beta.approver, beta, with_beta))
    with pytest.raises(RuleError, match="has changed"):
        say_yes()
    assert not OfferAnswer.objects.exists()

    meanwhile.append(lambda: [accept_circuit(each.approver, each, with_gama) for each in (alfa, gama)])
    say_yes()
    assert states(round_) == {500_00: "refused", 900_00: "accepted"}
    assert Approval.objects.filter(leg__debtor=alfa).count() == 1

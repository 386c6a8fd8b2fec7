from datetime import timedelta

import pytest
from django.utils import timezone

from clearing.circuits.approvals import accept_circuit, refuse_circuit
from clearing.models import Circuit, PartnerExclusion
from clearing.portal.company import circuit as circuit_views
from companies.mandates import grant_mandate
from companies.models import Role
from companies.permissions import SYSTEM
from companies.status import set_status
from invoices.models import Invoice
from tests import books
from tests.clearing.portal.visits import get, post, words


def test_one_sentence_and_the_invoices_before_and_after(alfa, ring, circuit):
    page = words(get(alfa, "circuit", circuit.pk))
    assert (
        "If this circuit settles, you will owe Beta Fictiv SRL 23,000.00 RON less, and Gama Fictiv SRL "
        "will owe you 23,000.00 RON less. No money moves." in page
    )
    assert "32,000.00 RON 23,000.00 RON 9,000.00 RON" in page
    assert "25,000.00 RON 23,000.00 RON 2,000.00 RON" in page
    assert "0 of 3" in page
    assert f"{ring[0].number} " in page
    assert f"{ring[1].number} " not in page


def test_a_settled_circuit_keeps_its_before_and_after_and_links_to_the_order(alfa, settled):
    response = get(alfa, "circuit", settled.pk)
    assert "32,000.00 RON 23,000.00 RON 9,000.00 RON" in words(response)
    assert "You owe Beta Fictiv SRL 23,000.00 RON less, Gama Fictiv SRL owes you" in words(response)
    assert "Do not pay" not in words(response)
    assert f"/orders/{alfa.orders.get().number}.pdf" in response.text


def test_a_member_never_sees_a_member_that_is_not_its_partner(alfa, beta, gama, delta):
    for debtor, creditor in ((alfa, beta), (beta, gama), (gama, delta), (delta, alfa)):
        books.owe(debtor, creditor, 500_00)
    circuit = books.run_round().circuits.get()
    pages = [get(alfa, route, circuit.pk) for route in ("circuit", "circuit_refuse")]
    pages += [get(alfa, route) for route in ("overview", "circuits", "circuits_accept", "partners")]
    refuse_circuit(gama.approver, gama, circuit.pk, note="A private reason")
    pages.append(get(alfa, "circuit", circuit.pk))
    for page in pages:
        assert "Beta" in page.text
        for secret in ("Gama", gama.tax_id, gama.approver.email, "A private reason"):
            assert secret not in page.text
    assert get(alfa, "circuits", partner="Gama", stage="all").context["totals"] == []
    assert get(alfa, "partner", gama.tax_id).status_code == 404


def test_a_void_circuit_does_not_say_why(alfa, beta, circuit):
    set_status(SYSTEM, beta, "suspended", "Under review")
    page = words(get(alfa, "circuit", circuit.pk))
    assert "Something that it relied on has changed" in page
    assert str(Circuit.Cause.COMPANY.label) not in page
    assert "Open after" not in page


def test_accepting_twice_and_withdrawing(alfa, circuit):
    for _click in range(2):
        assert "1 of 3" in words(post(alfa, "circuit_accept", circuit.pk))
    assert "0 of 3" in words(post(alfa, "circuit_withdraw", circuit.pk))


def test_nothing_can_be_withdrawn_once_all_have_accepted(alfa, circuit):
    books.accept_by_all(circuit)
    assert "Withdraw" not in words(get(alfa, "circuit", circuit.pk))
    assert "answers can no longer change" in words(post(alfa, "circuit_withdraw", circuit.pk))


def test_a_circuit_is_closed_from_its_deadline_on(alfa, circuit):
    Circuit.objects.update(deadline=timezone.now() - timedelta(seconds=1))
    response = get(alfa, "circuit", circuit.pk)
    assert "Expired" in words(response)
    assert "/accept/" not in response.text
    assert "no longer open" in words(post(alfa, "circuit_accept", circuit.pk))
    assert not any(task.deadline for task in get(alfa, "overview").context["tasks"])


def test_refusing_the_circuit(alfa, circuit):
    assert "Refused: Not this circuit" in words(post(alfa, "circuit_refuse", circuit.pk, reason="circuit"))
    assert "no longer open" not in words(post(alfa, "circuit_refuse", circuit.pk, reason="circuit"))
    assert not books.run_round().circuits.exists()


def test_refusing_a_partner(alfa, gama, circuit):
    post(alfa, "circuit_refuse", circuit.pk, reason="partner", partner=gama.tax_id)
    assert PartnerExclusion.objects.get(company=alfa).partner == gama


def test_refusing_an_invoice(alfa, ring, circuit):
    post(alfa, "circuit_refuse", circuit.pk, reason="invoice", invoice=ring[2].pk, note="Paid in May")
    assert books.fresh(ring[2]).state == Invoice.State.DISPUTED


@pytest.mark.parametrize(
    ("reason", "field"), [("", "reason"), ("partner", "partner"), ("invoice", "invoice")]
)
def test_an_incomplete_refusal_is_explained_beside_its_field(alfa, circuit, reason, field):
    assert list(post(alfa, "circuit_refuse", circuit.pk, reason=reason).context["form"].errors) == [field]
    assert books.fresh(circuit).state == Circuit.State.PROPOSED


def test_only_those_who_can_answer_are_offered_to(alfa, circuit):
    viewer = books.make_member(alfa, Role.VIEWER)
    assert "Only an approver" in words(get(alfa, "circuit", circuit.pk, user=viewer))
    assert post(alfa, "circuit_accept", circuit.pk, user=viewer).status_code == 403


def test_an_insolvent_company_is_told_who_answers(alfa, ring):
    administrator = books.make_user("administrator@company.example")
    grant_mandate(SYSTEM, administrator, alfa, Role.APPROVER, judicial_administrator=True)
    set_status(SYSTEM, alfa, "insolvent", "By court order")
    circuit = books.run_round().circuits.get()
    assert "Only the judicial administrator" in words(get(alfa, "circuit", circuit.pk))
    assert "/accept/" in get(alfa, "circuit", circuit.pk, user=administrator).text


def test_drafts_and_other_companies_circuits_do_not_exist(alfa, delta, ring):
    draft = books.run_round(publish=False).circuits.get()
    assert get(alfa, "circuit", draft.pk).status_code == 404
    circuit = books.run_round().circuits.get()
    assert get(delta, "circuit", circuit.pk).status_code == 404
    assert post(delta, "circuit_accept", circuit.pk).status_code == 404


def test_every_invoice_of_a_long_leg_is_on_some_page(alfa, beta, monkeypatch):
    monkeypatch.setattr(circuit_views, "INVOICES_PER_PAGE", 2)
    invoices = [books.owe(alfa, beta, 100_00) for _ in range(3)] + [books.owe(beta, alfa, 300_00)]
    circuit = books.run_round().circuits.get()
    pages = [get(alfa, "circuit", circuit.pk, page=number).context for number in (1, 2)]
    shown = [line.invoice for page in pages for line in page["payables"] + page["receivables"]]
    assert sorted(shown, key=lambda invoice: invoice.pk) == invoices


def test_the_count_of_approvals_names_nobody(alfa, beta, circuit):
    accept_circuit(beta.approver, beta, circuit.pk)
    response = get(alfa, "circuit", circuit.pk)
    assert "1 of 3" in words(response)
    assert beta.approver.email not in response.text


def test_only_the_last_member_is_told_that_it_is_final_and_is_asked_again(alfa, beta, gama, circuit):
    offer = get(gama, "offer", circuit.round_id)
    assert "You can withdraw" in words(get(gama, "circuit", circuit.pk))
    for early in (alfa, beta):
        assert "You have accepted" in words(post(early, "circuit_accept", circuit.pk, known_final=0))
    page = words(get(gama, "circuit", circuit.pk))
    assert ("You can withdraw" in page, "You will not be able to withdraw it" in page) == (False, True)
    for route in (["offer", circuit.round_id], ["circuits_accept"]):
        assert "Your acceptance of it is final" in words(get(gama, *route))

    # Gama posts from pages that it opened before the others accepted.
    yes = {"do": "accept", "digest": offer.context["digest"], "replacements": "any"}
    for route, data in (
        (["circuit_accept", circuit.pk], {}),
        (["circuits_accept"], {"circuits": circuit.pk}),
        (["offer", circuit.round_id], yes),
    ):
        asking = post(gama, *route, known_final=0, **data)
        assert "have accepted 1 circuit for 23,000.00 RON" in words(asking)
        assert books.fresh(circuit).state == "proposed"
    post(gama, "offer", circuit.round_id, known_final=1, **dict(asking.context["carried"]))
    assert books.fresh(circuit).state == "accepted"


def test_what_other_circuits_reserve_on_the_same_invoice_is_shown(alfa, beta, ring, circuit):
    assert "Reserved by other circuits" not in words(get(alfa, "circuit", circuit.pk))
    books.owe(beta, alfa, 4_000_00)
    post(alfa, "partner_set_off", beta.tax_id, currency="RON", amount="4000")
    page = words(get(alfa, "circuit", circuit.pk))
    assert "32,000.00 RON 23,000.00 RON 9,000.00 RON 4,000.00 RON 5,000.00 RON" in page
    assert "Do not pay or collect the reserved amounts meanwhile" in page
    assert "9,000.00 Reserved by other circuits: 4,000.00" in words(get(alfa, "offer", circuit.round_id))
    assert "Open circuits reserve 27,000.00 RON" in words(get(alfa, "invoice", ring[0].pk))

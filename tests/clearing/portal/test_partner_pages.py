from datetime import timedelta

import pytest
from django.utils import timezone

from clearing.circuits.proposals import propose_ring
from clearing.debts.exclusions import set_partner_excluded
from clearing.debts.positions import Balance, positions
from clearing.models import Circuit, Proposal, StandingConsent
from tests import books
from tests.clearing.portal.visits import get, post, words


def test_balances_by_partner_and_currency(alfa, beta, gama, circuit):
    books.owe(beta, alfa, 40_00, currency="EUR")
    assert f"Beta Fictiv SRL {beta.tax_id} 32,000.00 RON 40.00 EUR" in words(get(alfa, "partners"))
    found = {position.partner: position.balances for position in positions(alfa, [beta, gama])}
    assert found == {
        beta: [
            Balance("EUR", receivable=40_00),
            Balance("RON", payable=32_000_00, payable_reserved=23_000_00),
        ],
        gama: [Balance("RON", receivable=25_000_00, receivable_reserved=23_000_00)],
    }


def test_searching_finds_only_own_partners(alfa, beta, delta, ring):
    for text, expected in (("beta", [beta]), (f"RO {beta.tax_id}", [beta]), ("delta", []), ("\0", [])):
        assert list(get(alfa, "partners", q=text).context["page"]) == expected


def test_keeping_a_partner_out_and_letting_it_back(alfa, beta, ring):
    post(alfa, "partner_netting", beta.tax_id, netting="out")
    assert list(get(alfa, "partners", kept_out="on").context["page"]) == [beta]
    assert not books.run_round().circuits.exists()
    post(alfa, "partner_netting", beta.tax_id, netting="in")
    assert books.run_round().circuits.exists()


def test_a_partner_s_own_exclusion_does_not_show(alfa, beta):
    books.owe(alfa, beta, 300_00)
    books.owe(beta, alfa, 200_00)
    before = words(get(alfa, "partner", beta.tax_id))
    set_partner_excluded(beta.approver, beta, alfa, True)
    assert words(get(alfa, "partner", beta.tax_id)) == before


def test_proposing_a_set_off(alfa, beta):
    books.owe(alfa, beta, 300_00)
    books.owe(beta, alfa, 200_00)
    assert "up to 200.00 RON can be set off" in words(get(alfa, "partner", beta.tax_id))
    assert "at most 200.00" in words(post(alfa, "partner_set_off", beta.tax_id, currency="RON", amount="201"))
    assert "nothing to set off" in words(
        post(alfa, "partner_set_off", beta.tax_id, currency="EUR", amount="1")
    )
    page = words(post(alfa, "partner_set_off", beta.tax_id, currency="RON", amount="150"))
    assert "owe Beta Fictiv SRL 150.00 RON less, and Beta Fictiv SRL will owe you 150.00 RON less" in page


def test_a_ring_from_its_form_to_its_circuit(alfa, beta, gama, ring):
    typed = {"tax_ids": f"RO {beta.tax_id}\r\n{gama.tax_id}\r\n", "currency": "RON"}
    assert "max_amount" in post(alfa, "proposal_new", **typed, max_amount="26000").context["form"].errors
    post(alfa, "proposal_new", **typed, max_amount="25000")
    proposal = Proposal.objects.get()
    assert "asked to take part in 1 proposal" in words(get(beta, "overview"))
    post(beta, "proposal_agree", proposal.pk)
    assert "you will owe Alfa Fictiv SRL 23,000.00 RON less" in words(
        post(gama, "proposal_agree", proposal.pk)
    )


def test_an_invited_company_sees_its_own_place_and_no_stranger_s_name(alfa, beta, gama, delta):
    books.owe(alfa, beta, 500_00)
    books.owe(delta, alfa, 500_00)
    proposal = propose_ring(alfa.approver, alfa, [beta.tax_id, gama.tax_id, delta.tax_id], "RON")
    for_gama, for_beta = get(gama, "proposals").text, get(beta, "proposals").text
    assert beta.tax_id in for_gama
    assert not any(secret in for_gama for secret in ("Alfa", alfa.tax_id, "Beta", "Delta"))
    assert not any(secret in for_beta for secret in ("Gama", "Delta", delta.tax_id))
    assert "Called off" in words(post(gama, "proposal_decline", proposal.pk))
    assert "Gama" not in get(alfa, "proposals").text


def consent(company, **changes):
    rule = {"max_amount": "25000", "currency": "RON", "valid_until": timezone.localdate(), "scope": "any"}
    return post(company, "consent_new", **(rule | changes))


def test_an_acceptance_by_consent_cites_the_rule_and_its_author(alfa, beta, gama, ring):
    assert "In force" in words(consent(alfa, scope="chosen", partners=[beta.tax_id, gama.tax_id]))
    page = words(get(alfa, "circuit", books.run_round().circuits.get().pk))
    assert f"Accepted {alfa.approver}" in page
    assert str(StandingConsent.objects.get()) in page
    assert "Circuits accepted1" in words(get(alfa, "consents"))


def test_a_revoked_consent_accepts_nothing(alfa, ring):
    consent(alfa)
    assert "Revoked" in words(post(alfa, "consent_revoke", StandingConsent.objects.get().pk))
    books.run_round()
    assert Circuit.objects.get().accepted_count == 0


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"scope": "chosen"}, "partners"),
        ({"scope": "chosen", "partners": ["123"]}, "partners"),
        ({"valid_until": timezone.localdate() - timedelta(1)}, "valid_until"),
        ({"max_amount": "0"}, "max_amount"),
    ],
)
def test_a_faulty_consent_is_explained_beside_its_field(alfa, ring, changes, field):
    assert list(consent(alfa, **changes).context["form"].errors) == [field]
    assert not StandingConsent.objects.exists()


def test_a_ring_is_put_together_from_two_pickers_and_the_tax_ids_between(alfa, beta, gama, delta, ring):
    form = get(alfa, "proposal_new").context["form"]
    assert [form.fields[name].choices[1:] for name in ("supplier", "customer")] == [
        [(beta.tax_id, "Beta Fictiv SRL · 32,000.00\xa0RON")],
        [(gama.tax_id, "Gama Fictiv SRL · 25,000.00\xa0RON")],
    ]
    picked = {"supplier": beta.tax_id, "customer": gama.tax_id, "currency": "RON", "tax_ids": delta.tax_id}
    refused = post(alfa, "proposal_new", **picked, max_amount="much")
    assert '<a href="#id_max_amount">Most to set off: Write an amount' in refused.text
    post(alfa, "proposal_new", **picked, max_amount="100")
    assert Proposal.objects.get().tax_ids == [each.tax_id for each in (alfa, beta, delta, gama)]

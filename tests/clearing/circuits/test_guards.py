"""The law's guards: debts that may be time-barred, insolvency, and companies that have ceased."""

import random
from datetime import UTC, date, datetime, timedelta
from itertools import permutations

import pytest
import time_machine
from django.utils import timezone

from clearing.circuits.consents import give_consent
from clearing.circuits.proposals import propose_set_off
from clearing.circuits.settlement import countersign
from clearing.circuits.verification import verify_books
from clearing.debts.overdue import first_recent_day
from clearing.models import Circuit, Leg, Reservation
from companies.errors import RuleError
from companies.mandates import grant_mandate
from companies.models import Company, RegisterAnswer, Role
from companies.permissions import SYSTEM
from companies.status import set_opening_date, set_status
from tests import books

OPENING = date(2026, 3, 10)
EARLIER, LATER = {"issue_date": OPENING - timedelta(1)}, {"issue_date": OPENING}
OLD = {"issue_date": date(2020, 1, 1), "due_date": date(2020, 2, 1)}


def make_insolvent(company, since=OPENING):
    set_status(SYSTEM, company, Company.Status.INSOLVENT, "Court decision", insolvent_since=since)
    company.approver = books.make_user(f"judicial{company.pk}@firm.example")
    grant_mandate(SYSTEM, company.approver, company, Role.APPROVER, judicial_administrator=True)


def reserved(*invoices):
    return [books.fresh(invoice).reserved for invoice in invoices]


@pytest.mark.parametrize(
    ("today", "first"), [((2026, 12, 21), date(2023, 12, 21)), ((2028, 2, 29), date(2025, 3, 1))]
)
def test_three_years_end_on_the_same_day_of_the_month(today, first):
    with time_machine.travel(datetime(*today, 12, tzinfo=UTC)):
        assert first_recent_day() == first


def test_a_long_overdue_invoice_is_used_after_all_others(alfa, beta):
    day = first_recent_day()
    barred = books.owe(alfa, beta, 500_00, issue_date=day - timedelta(1))
    just_in_time = books.owe(alfa, beta, 500_00, issue_date=OLD["issue_date"], due_date=day)
    recent = books.owe(alfa, beta, 500_00)
    books.owe(beta, alfa, 2000_00)
    propose_set_off(alfa.approver, alfa, beta, "RON", 600_00)
    assert reserved(barred, just_in_time, recent) == [0, 500_00, 100_00]
    propose_set_off(alfa.approver, alfa, beta, "RON", 700_00)
    assert reserved(barred, just_in_time, recent) == [300_00, 500_00, 500_00]


@pytest.mark.parametrize("old_one", [0, 1])
def test_a_plan_prefers_other_debt_that_clears_as_much(alfa, beta, gama, delta, old_one):
    books.owe(alfa, beta, 500_00)
    ways = []
    for way, via in enumerate((gama, delta)):
        ways.append(books.owe(beta, via, 500_00, **(OLD if way == old_one else {})))
        books.owe(via, alfa, 500_00)
    books.run_round()
    assert reserved(ways[old_one], ways[1 - old_one]) == [0, 500_00]


def test_a_plan_gives_up_nothing_to_avoid_old_debt(alfa, beta, gama):
    old = books.owe(beta, gama, 500_00, **OLD)
    for pair in [(alfa, beta), (gama, alfa), (beta, alfa)]:
        books.owe(*pair, 500_00)
    assert books.run_round().plans.get().cleared == 1500_00
    assert reserved(old) == [500_00]


def test_standing_consent_covers_an_old_claim_but_not_an_old_debt(alfa, beta):
    books.owe(alfa, beta, 500_00, **OLD)
    books.owe(beta, alfa, 500_00)
    for company in (alfa, beta):
        give_consent(company.approver, company, "RON", 1000_00, timezone.localdate())
    answers = dict(books.run_round().circuits.get().legs.values_list("debtor", "answer"))
    assert answers == {alfa.pk: Leg.Answer.PENDING, beta.pk: Leg.Answer.ACCEPTED}


@pytest.mark.parametrize(("debt", "claim"), [(EARLIER, LATER), (LATER, EARLIER)])
def test_debts_and_claims_of_different_periods_never_meet(alfa, beta, debt, claim):
    make_insolvent(alfa)
    books.owe(alfa, beta, 500_00, **debt)
    books.owe(beta, alfa, 500_00, **claim)
    assert not books.run_round().circuits.exists()
    with pytest.raises(RuleError, match="cannot be proposed"):
        propose_set_off(beta.approver, beta, alfa, "RON")


def test_each_period_is_set_off_on_its_own_and_the_larger_first(alfa, beta):
    make_insolvent(alfa)
    earlier = [books.owe(alfa, beta, 900_00, **EARLIER), books.owe(beta, alfa, 200_00, **EARLIER)]
    later = [books.owe(alfa, beta, 500_00, **LATER), books.owe(beta, alfa, 800_00, **LATER)]
    # Only the insolvent company is told the limit, which would give its status away.
    with pytest.raises(RuleError, match=r"at most 500\.00"):
        propose_set_off(alfa.approver, alfa, beta, "RON", 1000_00)
    with pytest.raises(RuleError, match="cannot be proposed"):
        propose_set_off(beta.approver, beta, alfa, "RON", 1000_00)
    books.run_round()
    assert reserved(*earlier, *later) == [0, 0, 500_00, 500_00]
    assert propose_set_off(beta.approver, beta, alfa, "RON").amount == 200_00
    assert reserved(*earlier) == [200_00, 200_00]


def test_a_large_period_without_a_circuit_does_not_crowd_out_a_small_one(alfa, beta, gama, delta):
    make_insolvent(alfa)
    for debt in [(alfa, gama, 9000_00), (delta, alfa, 9000_00)]:
        books.owe(*debt, **EARLIER)
    for debt in [(alfa, beta, 200_00), (beta, alfa, 200_00)]:
        books.owe(*debt, **LATER)
    assert books.run_round().circuits.get().amount == 200_00


@pytest.mark.parametrize("seed", range(3))
def test_no_planned_circuit_is_dropped_or_mixed(alfa, beta, gama, delta, seed):
    draw, openings = random.Random(seed), {alfa.pk: OPENING, beta.pk: OPENING + timedelta(2)}
    for company in (alfa, beta):
        make_insolvent(company, openings[company.pk])
    for pair in 2 * list(permutations([alfa, beta, gama, delta], 2)):
        issued = draw.choice([OLD["issue_date"], OPENING, OPENING + timedelta(2)])
        books.owe(*pair, draw.randint(1, 9) * 100_00, issue_date=issued)
    for _round in range(2):
        books.run_round()
    assert set(Circuit.objects.values_list("state", flat=True)) == {Circuit.State.PROPOSED}
    periods = {}
    for line in Reservation.objects.select_related("invoice", "leg"):
        for member in {line.leg.debtor_id, line.leg.creditor_id} & openings.keys():
            is_later = line.invoice.issue_date >= openings[member]
            assert periods.setdefault((line.leg.circuit_id, member), is_later) == is_later
    assert periods


@pytest.fixture
def all_later(alfa, beta):
    make_insolvent(alfa, date(2026, 1, 1))
    books.owe(alfa, beta, 500_00, **EARLIER)
    books.owe(beta, alfa, 500_00, **LATER)
    return books.run_round().circuits.get()


def test_a_corrected_opening_date_voids_open_circuits(all_later, alfa):
    set_opening_date(SYSTEM, alfa, OPENING)
    assert books.fresh(all_later).state == Circuit.State.VOID


def test_settlement_and_the_check_of_the_books_look_again(all_later, alfa):
    books.accept_by_all(all_later)
    Company.objects.filter(pk=alfa.pk).update(insolvent_since=OPENING)
    assert any("before and after the insolvency" in breach for breach in verify_books().breaches)
    assert countersign(SYSTEM, [all_later.pk]) == []
    assert books.fresh(all_later).cause == Circuit.Cause.FAILED_CHECK


def test_a_settled_circuit_is_judged_by_the_date_on_its_order(all_later, alfa):
    books.settle(all_later)
    set_opening_date(SYSTEM, alfa, OPENING)
    assert verify_books().breaches == []


def test_a_company_that_the_register_has_as_ceased_is_in_no_new_circuit(ring, alfa, beta):
    books.owe(beta, alfa, 500_00)
    RegisterAnswer.objects.create(company=alfa, asked_at=timezone.now(), found=True, keeps_out=True)
    assert not books.run_round().circuits.exists()
    with pytest.raises(RuleError, match="cannot be proposed"):
        propose_set_off(beta.approver, beta, alfa, "RON")

from datetime import date, timedelta
from uuid import uuid4

import pytest
from django.contrib.auth.models import Permission
from django.utils import timezone

from clearing import jobs, rounds
from clearing.circuits.approvals import refuse_circuit
from clearing.debts import open_debts
from clearing.debts.exclusions import set_partner_excluded
from clearing.models import Circuit, Notice, Reservation, Round
from clearing.plans.publishing import publish_round
from clearing.rounds.deadlines import on_working_day
from clearing.rounds.options import RoundOptions, length_by_history
from companies.errors import NotAllowedError, RuleError
from companies.permissions import SYSTEM
from companies.status import set_status
from invoices.payments import record_payment
from invoices.standing import dispute_invoices, set_excluded
from tests.books import fresh, make_company, make_user, owe, run_round, settle


def publish(round_, only=None):
    publish_round(SYSTEM, round_, only)
    jobs.run_due("publish_round")
    return fresh(round_)


def test_a_round_records_what_it_was_made_from_and_reserves_nothing_yet(ring):
    round_ = run_round(publish=False)

    plan = round_.plans.get()
    assert round_.state == "in_review"
    assert (plan.total_debt, plan.cleared, plan.upper_bound) == (80_000_00, 69_000_00, 69_000_00)
    assert plan.backends["optimizer"].startswith("greedy ")
    assert round_.snapshot.digest == run_round(publish=False).snapshot.digest
    assert not Reservation.objects.exists()


def test_publishing_reserves_the_oldest_due_first(alfa, beta):
    late = owe(alfa, beta, 500_00, due_date=date(2026, 6, 1))
    undated = owe(alfa, beta, 500_00, issue_date=date(2026, 5, 1))
    early = owe(alfa, beta, 500_00, due_date=date(2026, 4, 1))
    owe(beta, alfa, 700_00)

    run_round()

    assert [fresh(invoice).reserved for invoice in (early, undated, late)] == [500_00, 200_00, 0]


def test_circuits_under_100_are_dropped_by_default(alfa, beta):
    owe(alfa, beta, 99_99)
    owe(beta, alfa, 500_00)
    assert not run_round().circuits.exists()
    assert run_round(min_amount=1).circuits.get().amount == 99_99


def test_currencies_are_netted_apart(alfa, beta):
    owe(alfa, beta, 500_00)
    owe(beta, alfa, 400_00, currency="EUR")
    owe(alfa, beta, 300_00, currency="EUR")

    assert {plan.currency: plan.cleared for plan in run_round().plans.all()} == {"EUR": 600_00, "RON": 0}


def test_only_confirmed_undisputed_debts_of_eligible_companies_enter(alfa, beta, gama, delta):
    owe(alfa, beta, 1_00)
    owe(alfa, beta, 20_00, confirmed=False)
    owe(alfa, beta, 300_00, hold="other_payee")
    dispute_invoices(SYSTEM, alfa, [owe(alfa, beta, 4000_00).pk], "Never delivered")
    set_excluded(SYSTEM, beta, [owe(alfa, beta, 50_000_00).pk], True)
    owe(alfa, gama, 7_00)
    set_partner_excluded(SYSTEM, gama, alfa, True)
    owe(alfa, delta, 8_00)
    set_status(SYSTEM, delta, "suspended", "Under inspection")

    assert open_debts() == {"RON": [(alfa.tax_id, beta.tax_id, 1_00)]}


def test_only_invoices_due_by_the_date_are_planned_and_reserved(alfa, beta):
    due = owe(alfa, beta, 300_00, due_date=date(2026, 4, 1))
    later = owe(alfa, beta, 500_00, due_date=date(2026, 4, 2))
    owe(beta, alfa, 900_00)

    run_round(due_by="2026-04-01")

    assert (fresh(due).reserved, fresh(later).reserved) == (300_00, 0)


def test_a_waiting_credit_lowers_what_the_pair_can_net(ring, beta, gama):
    owe(beta, gama, -3_000_00)
    assert run_round().circuits.get().amount == 20_000_00


def test_a_circuit_that_no_longer_fits_is_dropped_and_the_others_are_proposed(ring, alfa, delta):
    owe(alfa, delta, 500_00)
    owe(delta, alfa, 500_00)
    round_ = run_round(publish=False)
    record_payment(SYSTEM, None, ring[1], 1)

    states = dict(publish(round_).circuits.values_list("length", "state"))

    assert states == {2: "proposed", 3: "dropped"}


def test_publishing_in_part_and_twice(ring, alfa, delta):
    owe(alfa, delta, 500_00)
    owe(delta, alfa, 500_00)
    round_ = run_round(publish=False)

    publish(round_, [round_.circuits.get(length=3).pk])
    publish(round_)

    assert dict(round_.circuits.values_list("length", "state")) == {2: "dropped", 3: "proposed"}
    assert Reservation.objects.count() == 3


def test_two_rounds_never_reserve_the_same_money(ring):
    first, second = run_round(publish=False), run_round(publish=False)

    assert (publish(first).state, publish(second).state) == ("published", "closed")
    assert fresh(ring[1]).reserved == 23_000_00


def test_a_trial_shares_the_snapshot_and_falls_when_its_rival_is_published(ring, alfa, beta):
    round_ = run_round(publish=False)
    owe(beta, alfa, 900_00)
    trial = rounds.start_round(SYSTEM, RoundOptions(**round_.options | {"max_length": 2}), trial_of=round_)
    jobs.run_due("compute_round")

    assert trial.plans.get().cleared == 0
    publish(round_)
    assert fresh(trial).state == "discarded"


def test_a_double_click_starts_one_round(operator):
    key = uuid4()
    assert rounds.start_round(operator, key=key) == rounds.start_round(operator, key=key)


def test_an_unknown_backend_is_named_and_nothing_is_stored(operator):
    with pytest.raises(RuleError, match="no-such-finder"):
        rounds.start_round(operator, RoundOptions(finder="no-such-finder"))
    assert not Round.objects.exists()


def test_a_backends_refusal_fails_the_round_with_its_message(db):
    companies = [make_company(f"Fictiv {n}") for n in range(6)]
    for n, (debtor, creditor) in enumerate((a, b) for a in companies for b in companies if a != b):
        owe(debtor, creditor, 500_00 + n * n * 137)

    round_ = run_round(optimizer="exhaustive")

    assert round_.state == "failed"
    assert "exhaustive" in round_.error
    assert not Circuit.objects.exists()


def test_auditors_and_companies_cannot_start_rounds(auditor, alfa):
    for actor in (auditor, alfa.approver):
        with pytest.raises(NotAllowedError):
            rounds.start_round(actor)


def test_a_discarded_round_is_not_computed(ring, operator):
    round_ = rounds.start_round(operator)
    rounds.discard_round(operator, round_)
    jobs.run_due("compute_round")
    assert (fresh(round_).state, round_.plans.count()) == ("discarded", 0)


def test_the_papers_length_rule(alfa, beta):
    assert length_by_history() == 8
    owe(alfa, beta, 500_00)
    owe(beta, alfa, 500_00)
    settle(run_round().circuits.get())
    assert run_round(max_length=None).options["max_length"] == 4


def test_a_follow_up_round_plans_around_a_refusal(ring, alfa, beta, delta):
    owe(beta, delta, 5_000_00)
    owe(delta, alfa, 5_000_00)
    record_payment(SYSTEM, None, ring[0], 9_000_00)
    round_ = run_round(follow_ups=1)

    refuse_circuit(alfa.approver, alfa, round_.circuits.get().pk)
    jobs.run_due("compute_round", "publish_round")

    offered = fresh(round_).follow_up.circuits.get()
    assert (round_.state, offered.state, offered.amount) == ("closed", "proposed", 5_000_00)


def test_a_refused_circuit_never_comes_back_unchanged(circuit, ring, alfa, settings):
    refuse_circuit(alfa.approver, alfa, circuit.pk)
    settings.CLEARING_REFUSAL_DAYS = 0
    assert not run_round().circuits.exists()

    record_payment(SYSTEM, None, ring[1], 1_000_00)
    settings.CLEARING_REFUSAL_DAYS = 90
    assert not run_round().circuits.exists()
    settings.CLEARING_REFUSAL_DAYS = 0
    assert run_round().circuits.get().amount == 22_000_00


def test_what_an_old_refusal_would_have_used_is_planned_again(circuit, alfa, beta, settings):
    refuse_circuit(alfa.approver, alfa, circuit.pk)
    owe(beta, alfa, 30_000_00)
    settings.CLEARING_REFUSAL_DAYS = 0
    assert list(run_round().circuits.values_list("length", "amount")) == [(2, 30_000_00)]


def test_follow_ups_need_the_right_to_publish(db):
    starter = make_user("starter@ministry.example", is_staff=True)
    starter.user_permissions.add(Permission.objects.get(codename="start_round"))
    assert rounds.start_round(starter).state == "queued"
    with pytest.raises(NotAllowedError):
        rounds.start_round(starter, RoundOptions(follow_ups=1))


def test_a_deadline_can_only_be_extended(circuit, operator):
    later = on_working_day(circuit.deadline + timedelta(days=3))
    rounds.extend_deadline(operator, circuit.round, later)
    assert fresh(circuit).deadline == later
    with pytest.raises(RuleError):
        rounds.extend_deadline(operator, circuit.round, timezone.now() + timedelta(days=1))


def test_a_reminder_clicked_twice_goes_out_once(circuit, operator):
    assert [rounds.remind(operator, circuit.round) for _click in range(2)] == [3, 0]
    assert Notice.objects.filter(kind="reminder").count() == 3

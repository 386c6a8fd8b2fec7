"""What is too much for one hold of the lock ends at once, and is tidied after the commit or by a chore."""

import pytest

from clearing import tasks
from clearing.circuits import ending
from clearing.circuits.verification import verify_books
from clearing.models import Notice
from clearing.offers.answers import answer_offer
from clearing.offers.content import load_offer
from clearing.rounds import discard_round, lifecycle
from companies.db.locking import changing_books
from companies.permissions import SYSTEM
from companies.status import set_status
from invoices.payments import record_payment
from tests.books import fresh, owe, run_round


@pytest.fixture
def any_is_many(monkeypatch):
    monkeypatch.setattr(ending, "_MOST_RELEASED_WITH_THEIR_ENDING", 0)
    monkeypatch.setattr(lifecycle, "_DRAFTS_DROPPED_AT_ONCE", 1)


def reserved(invoices):
    return [fresh(invoice).reserved for invoice in invoices]


def test_a_refused_offer_frees_its_invoices_after_the_commit(
    circuit, ring, alfa, any_is_many, django_capture_on_commit_callbacks
):
    digest = load_offer(circuit.round_id, alfa.pk).digest
    with django_capture_on_commit_callbacks(execute=True):
        answer_offer(alfa.approver, alfa, circuit.round_id, digest, accepts=False)
        assert (fresh(circuit).state, reserved(ring)) == ("refused", [23_000_00] * 3)
        assert verify_books().breaches == []
        lifecycle_must_wait(circuit.round)

    assert (reserved(ring), fresh(circuit.round).state) == ([0, 0, 0], "closed")
    assert Notice.objects.filter(kind="ended").count() == 3


def lifecycle_must_wait(round_):
    with changing_books():
        lifecycle.close_finished([round_.pk])
    assert fresh(round_).state == "published"


@pytest.mark.parametrize("then", ["a chore", "a payment"])
def test_what_a_dead_process_left_reserved_is_freed_once(circuit, ring, alfa, gama, any_is_many, then):
    set_status(SYSTEM, gama, "insolvent", "File 1")
    assert (fresh(circuit).state, reserved(ring)) == ("void", [23_000_00] * 3)
    if then == "a payment":
        record_payment(alfa.approver, alfa, ring[0], 32_000_00)
        assert reserved(ring) == [0, 0, 0]

    assert ending.release_ended in tasks.CHORES
    ending.release_ended()
    assert (reserved(ring), fresh(circuit).cause) == ([0, 0, 0], "company")
    assert Notice.objects.filter(kind="ended").count() == 3


def test_a_large_plan_is_dropped_after_it_is_discarded(
    ring, alfa, delta, any_is_many, django_capture_on_commit_callbacks
):
    owe(alfa, delta, 500_00)
    owe(delta, alfa, 500_00)
    discarded, in_review = run_round(publish=False), run_round(publish=False)
    with django_capture_on_commit_callbacks(execute=True):
        discard_round(SYSTEM, discarded)
        assert discarded.circuits.filter(state="draft").count() == 1

    assert list(discarded.circuits.values_list("state", "cause")) == [("dropped", "left_out")] * 2
    assert in_review.circuits.filter(state="draft").count() == 2

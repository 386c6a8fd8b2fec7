"""What others do, and what verify_books sees, between the steps that a large import or its undo leaves."""

from contextlib import contextmanager, suppress

import pytest

from clearing import jobs
from clearing.circuits.settlement import countersign
from clearing.circuits.verification import verify_books
from clearing.uploads import work
from clearing.uploads.actions import answer_list, confirm_import, start_undo
from companies.db.locking import changing_books
from companies.errors import BusyError, NotAllowedError
from companies.permissions import SYSTEM
from invoices.imports import background, finishing, steps
from invoices.imports.catching_up import catch_up
from invoices.imports.undo import begin_undo
from invoices.models import CreditNote, ImportStep, Invoice, LedgerEntry
from invoices.payments import record_payment
from invoices.standing import confirm_invoices, withdraw_invoices
from tests.books import accept_by_all, fresh, import_csv, owe, run_round, upload
from tests.invoices.lists import booked, listing, open_amounts, row, worked


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(steps, "STEP_SIZE", 2)


class DyingLease:
    """Dies instead of its first transaction after the import is done."""

    def __init__(self, batch):
        self.batch = batch

    @contextmanager
    def changing_books(self):
        if fresh(self.batch).state == "done":
            raise jobs.LeaseLost
        with changing_books():
            yield

    def progress_due(self):
        return False


def lagging(text, company, **flags):
    batch = upload(text, company, **flags)
    confirm_import(SYSTEM, batch)
    jobs.cancel(work.SAVE, batch.pk)
    with pytest.raises(jobs.LeaseLost):
        background.save_import(batch, DyingLease(batch))
    assert fresh(batch).shown_state == "saving"
    return batch


def one_step(batch):
    holds = iter([changing_books()])
    with suppress(StopIteration):
        catch_up([batch.pk], lambda: next(holds))


def step_by_step(batch):
    assert batch.steps.count() > 1
    while batch.steps.exists():
        assert not verify_books().breaches
        one_step(batch)
    assert not verify_books().breaches


@pytest.fixture
def circuit(alfa, beta):
    """Accepted: Alfa's three invoices of 100 against Beta's one of 300."""
    rows = [row(alfa, beta, f"A{n}", "100.00") for n in range(3)]
    import_csv(listing(*rows, row(beta, alfa, "B", "300.00")), vouch=True)
    [circuit] = run_round().circuits.all()
    accept_by_all(circuit)
    return circuit


@pytest.mark.parametrize("news", ["payment", "omission", "credit"])
def test_nothing_is_set_off_that_the_import_has_yet_to_reach(circuit, alfa, beta, news, monkeypatch):
    monkeypatch.setattr(steps, "STEP_SIZE", 0)
    last = {
        "payment": [row(alfa, beta, "A2", "100.00", "40.00")],
        "omission": [],
        "credit": [row(alfa, beta, "A2", "100.00", "100.00"), row(alfa, beta, "S", "-5.00", "-5.00")],
    }
    same = [row(alfa, beta, f"A{n}", "100.00", "100.00") for n in range(2)]
    batch = lagging(listing(*same, *last[news]), beta)
    assert (fresh(circuit).state, verify_books().breaches) == ("accepted", [])

    assert (countersign(SYSTEM, [circuit.pk]), fresh(circuit).state) == ([], "void")
    work.resume_left_steps()
    jobs.run_due(work.CATCH_UP)
    assert (fresh(batch).shown_state, verify_books().breaches) == ("done", [])
    assert not LedgerEntry.objects.filter(kind="set_off").exists()


def test_the_books_are_right_after_each_step_of_saving_answering_and_undoing(alfa, beta):
    import_csv(listing(*(row(alfa, beta, f"A{n}", "100.00") for n in range(3))), alfa)
    import_csv(listing(*(row(alfa, beta, f"GONE{n}", "7.00") for n in range(3))), vouch=True)
    before = open_amounts()
    rows = [row(alfa, beta, f"A{n}", "100.00", "60.00") for n in range(3)]
    rows += [row(alfa, beta, "N", "9.00", "9.00"), row(alfa, beta, "S", "-2.00", credits="N")]
    batch = lagging(listing(*rows), beta)

    # A person's change comes after the import's, though the import had not reached that invoice.
    record_payment(SYSTEM, beta, booked("A2"), 10_00)
    assert list(booked("A2").entries.order_by("pk").values_list("amount", "source")) == [
        (40_00, batch.pk),
        (10_00, None),
    ]
    with pytest.raises(BusyError):
        begin_undo(SYSTEM, batch)
    step_by_step(batch)
    assert open_amounts() == before | {"A0": 60_00, "A1": 60_00, "A2": 50_00, "N": 7_00}
    assert (booked("A0").state, booked("A2").events.count()) == ("confirmed", 1)

    answer_list(SYSTEM, batch, complete=True)
    step_by_step(batch)
    assert booked("GONE0").open_amount == 0

    start_undo(SYSTEM, batch)
    with pytest.raises(NotAllowedError):
        confirm_invoices(SYSTEM, alfa, [booked("N").pk])
    step_by_step(batch)
    assert open_amounts() == before | {"A2": 90_00}
    assert (booked("A0").state, CreditNote.objects.get().withdrawn) == ("reported", True)


def test_a_round_published_during_an_undo_becomes_void(alfa, beta):
    rows = [row(alfa, beta, f"A{n}", "100.00") for n in range(3)]
    batch = import_csv(listing(*rows, row(beta, alfa, "B", "300.00")), vouch=True)
    start_undo(SYSTEM, batch)
    [circuit] = run_round().circuits.all()
    accept_by_all(circuit)
    assert (countersign(SYSTEM, [circuit.pk]), fresh(circuit).state) == ([], "void")
    jobs.run_due(work.CATCH_UP)
    assert (open_amounts(), verify_books().breaches) == ({}, [])


def test_the_next_import_first_takes_the_steps_that_were_left(alfa, beta):
    rows = [row(alfa, beta, f"A{n}", "100.00") for n in range(3)]
    start_undo(SYSTEM, import_csv(listing(*rows), beta))
    assert import_csv(listing(*rows), alfa).counts == {"new": 3}
    assert (Invoice.objects.booked().filter(reported_by=alfa).count(), ImportStep.objects.count()) == (3, 0)


def test_what_others_do_just_before_the_last_transaction_counts(alfa, beta, monkeypatch):
    import_csv(listing(row(alfa, beta, "A", "100.00", "100.00")), beta)
    prepare = finishing.Finisher._prepare

    def then_others(*arguments):
        monkeypatch.setattr(finishing.Finisher, "_prepare", prepare)
        prepared = prepare(*arguments)
        import_csv(listing(row(alfa, beta, "LATE", "5.00")), vouch=True)
        record_payment(SYSTEM, beta, booked("A"), 30_00)
        return prepared

    monkeypatch.setattr(finishing.Finisher, "_prepare", then_others)
    batch = import_csv(listing(row(alfa, beta, "A", "100.00", "100.00")), beta, complete=True)
    assert (open_amounts(), batch.doubts["complete"]["invoices"]) == ({"A": 70_00, "LATE": 0}, 1)
    assert not verify_books().breaches


def test_a_large_failed_import_frees_its_numbers_in_steps(alfa, beta, monkeypatch):
    monkeypatch.setattr(background, "BATCH_ROWS", 2)
    text = listing(*(row(alfa, beta, f"N{n}", "10.00") for n in range(5)))
    batch = upload(text, beta)
    clash = owe(alfa, beta, 99_00, number="N4")
    confirm_import(SYSTEM, batch)
    assert (worked(batch).state, batch.steps.count(), verify_books().breaches) == ("failed", 2, [])
    with pytest.raises(BusyError):
        owe(alfa, beta, 10_00, number="N0")
    withdraw_invoices(SYSTEM, beta, [clash.pk], "A slip")
    assert import_csv(text, beta).counts == {"new": 5}

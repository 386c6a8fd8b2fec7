"""Progress, cancellation, the time limit, and the places where the engine has to run."""

import multiprocessing
import os
import subprocess
import sys
import threading
import time
from itertools import groupby

import pytest

from netting_engine import DebtGraph, PlanSettings, make_plan
from netting_engine.clock import Clock
from tests.netting_engine.examples import PAPER_ORDER, everyone_owes_everyone, synthetic


class Endless:
    def optimize(self, job, finder):
        while not job.clock.out_of_time():
            time.sleep(0.01)


def test_progress_rises_through_the_stages_on_the_calling_thread():
    calls = []

    make_plan(
        DebtGraph.from_debts(PAPER_ORDER),
        PlanSettings(),
        lambda fraction, stage: calls.append((fraction, stage, threading.current_thread())),
    )

    fractions, stages, threads = zip(*calls, strict=True)
    assert (fractions[0], fractions[-1], list(fractions)) == (0, 1, sorted(fractions))
    assert [stage for stage, _ in groupby(stages)] == ["components", "circuits", "optimizing", "checking"]
    assert set(threads) == {threading.current_thread()}


@pytest.mark.parametrize("error", [ValueError("stop"), SystemExit(1)])
def test_a_heartbeat_can_cancel_and_the_work_stops(register, error):
    register("optimizer", Endless)
    stages = []

    def cancel_on_a_heartbeat(fraction, stage):
        stages.append(stage)
        if stages.count("optimizing") == 2:
            raise error

    with pytest.raises(type(error)) as raised:
        make_plan(DebtGraph.from_debts(PAPER_ORDER), PlanSettings(optimizer="plugin"), cancel_on_a_heartbeat)

    assert raised.value is error
    assert "netting" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("looks", [0, 3, 20, 60])
@pytest.mark.parametrize("objective", ["amount", "likely"])
def test_whenever_time_runs_out_there_is_a_plan_and_a_true_bound(monkeypatch, looks, objective):
    graph = synthetic("hubs", 300, 1_500)
    best = make_plan(graph, PlanSettings())
    countdown = iter(range(looks, 0, -1))
    monkeypatch.setattr(Clock, "seconds_left", lambda self: next(countdown, 0))

    plan = make_plan(graph, PlanSettings(objective=objective, time_limit=1, min_amount=10_000))

    assert (plan.timed_out, best.timed_out) == (True, False)
    assert 0 < plan.cleared <= best.upper_bound
    assert best.cleared <= plan.upper_bound <= plan.total_debt


def test_the_time_limit_cuts_a_listing_short():
    plan = make_plan(
        everyone_owes_everyone(20), PlanSettings(finder="johnson", optimizer="greedy", time_limit=1e-6)
    )

    assert plan.timed_out
    assert plan.cleared > 0


def test_it_runs_in_a_daemonic_fork_of_a_process_that_has_run_it():
    graph = DebtGraph.from_debts(PAPER_ORDER)
    large = synthetic("hubs", 200, 900)
    expected = [make_plan(each, PlanSettings()).cleared for each in (graph, large)]
    context = multiprocessing.get_context("fork")
    results = context.Queue()

    def work():
        results.put([make_plan(each, PlanSettings()).cleared for each in (graph, large)])

    worker = context.Process(target=work, daemon=True)
    worker.start()

    assert results.get(timeout=60) == expected
    worker.join()


@pytest.mark.parametrize("user_cache_is_writable", [True, False])
def test_kernels_run_where_the_package_cannot_be_written_to(tmp_path, user_cache_is_writable):
    (tmp_path / "doubling.py").write_text("def double(number):\n    return 2 * number\n")
    # A file where a folder is needed stops even the superuser, whom permissions do not.
    (tmp_path / "__pycache__").touch()
    cache = tmp_path / "cache"
    if not user_cache_is_writable:
        cache.touch()
    environment = {
        **os.environ,
        "XDG_CACHE_HOME": str(cache),
        "NUMBA_CACHE_DIR": "",
        "PYTHONPATH": str(tmp_path),
    }
    script = "import doubling, netting_engine.compiled as c; print(c.kernel(doubling.double)(21))"

    run = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)

    assert run.stdout == "42\n"
    assert any(tmp_path.rglob("*.nbc")) == user_cache_is_writable
    assert ("NUMBA_CACHE_DIR" in run.stderr) != user_cache_is_writable


def test_only_the_engines_threads_lower_their_priority(monkeypatch):
    monkeypatch.setenv("NETTING_NICE", "19")
    before = os.nice(0)
    assert Clock().watch(lambda: os.nice(0), lambda *_progress: None) == min(before + 19, 19)
    assert os.nice(0) == before

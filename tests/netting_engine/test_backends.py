"""How the host finds backends, and what it makes of bad ones."""

import subprocess
import sys

import numpy as np
import pytest

from netting_engine import DebtGraph, NettingError, PlanSettings, make_plan, registry
from netting_engine.apps import check_backends
from netting_engine.circuits import CircuitSet
from netting_engine.errors import CannotRunError
from netting_engine.protocols import Found, Solution
from tests.netting_engine.examples import PAPER_INTRODUCTION


class Overdrawing:
    """Sets off too much.

    This line is not shown.
    """

    version = "2.1"
    amount = 23_001
    bound = None

    def optimize(self, job, finder):
        return Solution(finder.find(job).circuits, np.array([self.amount]), self.bound)


class Modest(Overdrawing):
    amount = 5


class Fractional(Overdrawing):
    amount = 0.5


class Underbounding(Modest):
    bound = 14


class Tampering:
    def optimize(self, job, finder):
        job.graph.amounts[0] = 10**6


class Faulty:
    def components(self, graph):
        return [0]

    def find(self, job, prices=None):
        raise KeyError("oops")

    def optimize(self, job, finder):
        raise CannotRunError("it needs a licence.")


class Inventing:
    edges = (0, 99)

    def find(self, job, prices=None):
        return Found(CircuitSet.from_flat(np.array(self.edges), np.array([2]), job.max_length), complete=True)


class Unclosed(Inventing):
    edges = (0, 1)


def plan_with(stage, name="plugin"):
    return make_plan(DebtGraph.from_debts(PAPER_INTRODUCTION), PlanSettings(**{stage: name}))


def test_a_configured_backend_is_used_described_and_recorded(register):
    register("optimizer", Modest)

    plan = plan_with("optimizer")

    assert (plan.cleared, plan.upper_bound, plan.backends["optimizer"]) == (15, 69_000, "plugin 2.1")
    register("optimizer", Overdrawing)
    assert registry.describe("optimizer")["plugin"] == "Sets off too much."


def test_an_unknown_name_is_refused_with_the_choices():
    with pytest.raises(
        NettingError, match=r"no finder backend 'jonson'\. Choose from: johnson, networkx, priced"
    ):
        plan_with("finder", "jonson")


@pytest.mark.parametrize(
    ("stage", "backend", "words"),
    [
        ("optimizer", "no_such_package:Optimizer", "cannot be loaded"),
        ("optimizer", Inventing, "does not implement Optimizer"),
        ("optimizer", Overdrawing, "more than B owes C"),
        ("optimizer", Fractional, "not whole numbers"),
        ("optimizer", Underbounding, "bound below"),
        ("optimizer", Tampering, "read-only"),
        ("optimizer", Faulty, "cannot run this job: it needs a licence"),
        ("scc", Faulty, "one number per company"),
        ("finder", Faulty, "failed: KeyError"),
        ("finder", Inventing, "an edge that does not exist"),
        ("finder", Unclosed, "do not form a circuit"),
    ],
)
def test_a_bad_backend_is_refused_by_name(register, stage, backend, words):
    register(stage, backend)

    with pytest.raises(NettingError, match=f"^The {stage} backend 'plugin'.*{words}"):
        plan_with(stage)


@pytest.mark.usefixtures("register")
def test_the_system_check_names_a_broken_backend_and_the_others_still_work(settings):
    assert check_backends() == []
    settings.NETTING_BACKENDS = {"finder": {"mine": "no_such_package:Finder"}}

    (warning,) = check_backends()

    assert (warning.id, "'mine'" in warning.msg) == ("netting_engine.W001", True)
    assert "cannot be loaded" in registry.describe("finder")["mine"]
    assert plan_with("finder", "johnson").cleared == 69_000


@pytest.mark.usefixtures("register")
@pytest.mark.parametrize("setting", [["a:B"], {"solver": {}}, {"finder": "a:B"}, {"finder": {"a": 1}}])
def test_the_system_check_reports_a_malformed_setting(settings, setting):
    settings.NETTING_BACKENDS = setting

    assert [error.id for error in check_backends()] == ["netting_engine.E001"]


def test_describing_the_backends_imports_nothing_heavy():
    script = (
        "import sys, netting_engine.experiment; from netting_engine import registry\n"
        "for stage in registry.STAGES: registry.describe(stage)\n"
        "print({'numba', 'scipy', 'networkx', 'highspy', 'django'} & set(sys.modules))"
    )

    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"

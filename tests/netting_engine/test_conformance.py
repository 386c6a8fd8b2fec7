from dataclasses import replace

import numpy as np
import pytest

from netting_engine import registry
from netting_engine.conformance import ConformanceError, check_backend
from netting_engine.finders.johnson import Johnson
from netting_engine.optimizers.greedy import Greedy
from netting_engine.protocols import Solution


@pytest.mark.parametrize(
    ("stage", "name"), [(stage, name) for stage in registry.STAGES for name in registry.names(stage)]
)
def test_every_backend_conforms(stage, name):
    check_backend(stage, name, cases=40)


class OneComponent:
    def components(self, graph):
        return np.zeros(graph.company_count, int)


class Forgetful(Johnson):
    def find(self, job, prices=None):
        found = super().find(job)
        return replace(found, circuits=found.circuits[1:])


class Boastful(Johnson):
    def find(self, job, prices=None):
        return replace(super().find(job), coverage=1.0)


class Idle:
    def optimize(self, job, finder):
        return Solution.empty(job)


class SelfSatisfied(Greedy):
    def optimize(self, job, finder):
        solution = super().optimize(job, finder)
        return replace(solution, value_bound=solution.worth(job))


@pytest.mark.parametrize(
    ("stage", "backend", "words"),
    [
        ("scc", OneComponent, "misplaces"),
        ("finder", Forgetful, "each circuit once"),
        ("finder", Boastful, "coverage is too high"),
        ("optimizer", Idle, "could still settle"),
        ("optimizer", SelfSatisfied, "bound is too low"),
    ],
)
def test_a_faulty_backend_is_caught(register, stage, backend, words):
    register(stage, backend)

    with pytest.raises(ConformanceError, match=words):
        check_backend(stage, "plugin")

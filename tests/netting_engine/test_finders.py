from dataclasses import replace
from math import comb, factorial

import numpy as np
import pytest

from netting_engine import NettingError, PlanSettings, make_plan
from netting_engine.clock import Clock
from netting_engine.errors import TooManyCircuitsError
from netting_engine.finders.johnson import Johnson
from netting_engine.finders.priced import Priced
from netting_engine.finders.reference import Networkx
from netting_engine.job import Job
from tests.netting_engine.examples import everyone_owes_everyone, synthetic


def job_on(graph, **settings):
    return Job.build(graph, PlanSettings(**settings), np.zeros(graph.company_count, int), Clock())


def fingerprints(job, finder, prices=None):
    return sorted(finder.find(job, prices).circuits.fingerprints(job.edge_keys).tolist())


def test_johnson_lists_over_a_million_circuits_once_each():
    job = job_on(everyone_owes_everyone(11), max_length=8)

    listed = fingerprints(job, Johnson())

    expected = sum(comb(11, length) * factorial(length - 1) for length in range(2, 9))
    assert len(listed) == len(set(listed)) == expected > 1_000_000


@pytest.mark.parametrize("max_length", [2, 5, 12])
def test_johnson_agrees_with_networkx(max_length):
    job = job_on(synthetic("uniform", 60, 130), max_length=max_length)

    assert fingerprints(job, Johnson()) == fingerprints(job, Networkx())


@pytest.mark.parametrize("finder", [Johnson(), Networkx()])
def test_the_cap_is_exact(finder):
    job = job_on(everyone_owes_everyone(4))

    assert len(finder.find(replace(job, circuit_cap=20)).circuits) == 20
    with pytest.raises(TooManyCircuitsError):
        finder.find(replace(job, circuit_cap=19))


def test_too_many_circuits_are_refused_with_advice():
    with pytest.raises(NettingError, match=r"'johnson' cannot run this job: .* 5,000,000 circuits.*'priced'"):
        make_plan(everyone_owes_everyone(20), PlanSettings(finder="johnson"))


@pytest.mark.parametrize("max_length", [2, 3, 6, 7, 12])
@pytest.mark.parametrize("objective", ["amount", "balanced", "likely"])
def test_priced_agrees_with_a_full_listing(max_length, objective):
    job = job_on(synthetic("hubs", 70, 190), max_length=max_length, objective=objective)
    everything = Johnson().find(job).circuits
    prices = job.edge_values * np.random.default_rng(max_length).uniform(0.3, 1.3, job.graph.edge_count)

    found = Priced().find(job, prices)

    worthwhile = everything[everything.sums(prices) < job.values(everything)]
    assert set(fingerprints(job, Priced(), prices)) <= set(worthwhile.fingerprints(job.edge_keys).tolist())
    assert bool(len(found.circuits)) == bool(len(worthwhile))
    true_coverage = (everything.sums(prices) / job.values(everything)).min(initial=1)
    assert found.coverage <= true_coverage + 1e-12
    assert objective != "amount" or found.coverage > 0.25

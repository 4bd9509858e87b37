"""The shortcuts for many cooperating base stations, against the plain way on the very same draws."""

import numpy as np
import pytest
from scenes import small

from mcarzf import drop, evaluate
from mcarzf.model import ahead, moment_sources
from mcarzf.model.cost import memory_bytes
from mcarzf.model.fast import central, central_beams, engine, local, stations
from mcarzf.model.network import Dimensions
from mcarzf.model.scheme import Scheme
from mcarzf.model.statistics import per_link

CHANNELS = [("scattering", False, "mmse"), ("scattering", True, "ls"), ("shared", False, "perfect")]
LOCAL = [
    {"precoder": "mca_rzf", "weights": "team"},
    {"precoder": "mca_rzf"},
    {"precoder": "p_mmse", "weights": "partial"},
    {"precoder": "rzf", "weights": "equal", "link": "uplink"},
    {"precoder": "mr"},
]


def assert_same(found, expected):
    for name in ("rate", "rate_standard_error", "estimation_error"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-7, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("options", LOCAL)
@pytest.mark.parametrize(("kind", "los", "estimator"), CHANNELS)
def test_base_stations_side_by_side_give_what_they_give_one_by_one(monkeypatch, kind, los, estimator, options):
    network, results = small(kind, los, antennas=3), []
    for together in (True, False):
        monkeypatch.setattr(engine, "gains_from_side_by_side", lambda *_, answer=together: answer)
        results.append(evaluate(network, power="uniform", estimator=estimator, draws=150, **options))
    assert_same(*results)


@pytest.mark.parametrize(("kind", "los", "estimator"), CHANNELS)
def test_clusters_that_share_their_gram_matrices_give_what_they_give_alone(monkeypatch, kind, los, estimator):
    network, calls, shared = small(kind, los, antennas=3), [], central.stacks.cluster_grams
    options = {"cooperation": "central", "power": "uniform", "estimator": estimator, "draws": 37}
    monkeypatch.setattr(central.stacks, "cluster_grams", lambda *given: calls.append(1) or shared(*given))
    found = evaluate(network, **options)
    monkeypatch.setattr(central_beams, "GRAM_BYTES", 0)
    assert_same(found, evaluate(network, **options))
    assert len(calls) == 1


def test_the_local_optimum_is_the_same_with_nothing_kept_and_nothing_batched(monkeypatch):
    area = {"layout": "random", "cells": 12, "total_users": 7, "area_side": 2, "antennas": 2, "pilot_count": 3}
    network = drop(association="dynamic", correlation="local_scattering", **area)
    found = evaluate(network, power="maxmin_per_bs", draws=20)
    limits = [(moment_sources, "TEAM_BYTES"), (moment_sources, "KEPT_BYTES"), (stations, "KEPT_BYTES")]
    for module, name in [*limits, (local, "SIDE_BY_SIDE_BYTES"), (per_link, "IN_CACHE"), (ahead, "IN_CACHE")]:
        monkeypatch.setattr(module, name, 0)
    assert_same(found, evaluate(network, power="maxmin_per_bs", draws=20))


def test_values_that_are_computed_ahead_come_from_fixed_runs_in_any_order():
    runs, stations = [], [1, 2, 4, 7, 8]

    def compute(run):
        runs.append(list(run))
        return [10 * bs for bs in run]

    value = ahead.Ahead(compute, stations, ahead.IN_CACHE // 2)
    assert [value(bs) for bs in [*stations, 7, 7, 2]] == [10, 20, 40, 70, 80, 70, 70, 20]
    assert runs == [[1, 2], [4, 7], [8], [4, 7], [4, 7], [1, 2]]


@pytest.mark.parametrize(
    "options", [{"link": "uplink", "power": "uniform"}, {"cooperation": "central"}, {"power": "maxmin_per_bs"}]
)
def test_a_thousand_base_stations_fit_the_default_memory(options):
    size = Dimensions((1000, 400), 4, 10, shared=False, cooperative=True, links=10_000)
    assert memory_bytes(Scheme(draws=32, **options).on(size), size) < 3.7e9

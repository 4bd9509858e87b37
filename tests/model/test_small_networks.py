"""The shortcuts that spare a small network's fixed costs, each against the plain way."""

import gc
import pickle
import weakref
from dataclasses import dataclass, replace

import numpy as np
import pytest

from mcarzf import Network
from mcarzf.model.arrays import square_roots
from mcarzf.model.beamformers.central import clusters
from mcarzf.model.channels.links import Shared
from mcarzf.model.draws import DrawStream
from mcarzf.model.estimators import ESTIMATORS
from mcarzf.model.evaluate import evaluate_together
from mcarzf.model.fast.engine import _FastEngine
from mcarzf.model.network import dimensions_of, reassigned
from mcarzf.model.pilots import pilots_of
from mcarzf.model.scenario.geometry import uniform_on_links
from mcarzf.model.scenario.scenario import Scenario
from mcarzf.model.scheme import Scheme
from mcarzf.model.seeds import Seeds, child_rng
from mcarzf.model.settings import Number, Settings, remembered, setting
from mcarzf.model.trained import TrainedNetwork
from mcarzf.store.parts import pack


def test_a_cell_has_its_own_stream_whichever_others_are_empty():
    cell = np.array([7, 2, 7])
    found = uniform_on_links(4, cell, np.random.SeedSequence(5, spawn_key=(1, 2)))
    children = np.random.SeedSequence(5, spawn_key=(1, 2)).spawn(8)
    for number, count in ((2, 1), (7, 2)):
        assert np.array_equal(found.T[cell == number], np.random.default_rng(children[number]).random((count, 4, 2)))


def test_a_new_association_is_checked_and_leaves_the_first_network_alone():
    gain = np.array([[1.0, 0.1], [0.2, 2.0]])
    first, everyone = Network(gain, antennas=2), np.ones((2, 2), bool)
    fresh = Network(gain, antennas=2, serving=everyone, pilot=[0, 0], pilot_count=3)
    assert dimensions_of(reassigned(first, everyone, [0, 0], 3)) == dimensions_of(fresh)
    assert (dimensions_of(first).cooperative, first.pilot.tolist(), first.pilot_count) == (False, [0, 1], 2)
    with pytest.raises(ValueError, match="numbered from 0 to 1"):
        reassigned(first, [0, 2], [0, 0], None)


def test_a_quick_copy_of_settings_equals_a_checked_one():
    scheme = Scheme(precoder="rzf", link="uplink", snr_db=3)
    assert scheme.has_effect("draws")  # this leaves a cached value, which the copy must not take
    assert vars(scheme.replaced_unchecked(seed=9)) == vars(replace(scheme, seed=9))


def test_square_roots_for_one_antenna():
    assert square_roots(np.array([4, 0, -1e-20], complex).reshape(3, 1, 1)).ravel().tolist() == [2, 0, 0]


@pytest.mark.parametrize("entropy", [0, 7, 2**32, 2**64 - 1, 2**128 - 1, 2**128])
@pytest.mark.parametrize("key", [(), (0,), (2, 99_999, 0), (1, 2**32)])
def test_seeds_give_the_numbers_and_children_of_numpys(entropy, key):
    ours, plain = Seeds(entropy, key).sequence(), np.random.SeedSequence(entropy, spawn_key=key)
    assert np.array_equal(ours.generate_state(8), plain.generate_state(8))
    child = plain.spawn(3)[2]
    assert np.array_equal(ours.spawn(3)[2].generate_state(8), child.generate_state(8))
    assert child_rng(Seeds(entropy, key), 2).random() == np.random.default_rng(child).random()


def test_settings_remember_only_the_result_for_their_latest_arguments():
    calls = []

    @remembered
    def shifted(scheme, shift):
        calls.append(shift)
        return scheme.snr_db + shift

    scheme = Scheme(snr_db=3)
    assert [shifted(scheme, 1), shifted(scheme.with_seed(5), 1), shifted(scheme, 2), shifted(scheme, 1)] == [4, 4, 5, 4]
    assert calls == [1, 2, 1]
    others = replace(scheme, snr_db=7), scheme.replaced_unchecked(snr_db=7.0), Scheme(snr_db=7)
    assert [shifted(other, 1) for other in others] == [8, 8, 8]


def test_nothing_is_remembered_while_the_defaults_are_filled_in():
    @dataclass(frozen=True, kw_only=True)
    class Chained(Settings):
        first: float = setting(None, Number(0, 9), "", otherwise=lambda s: s.total() + 1)
        second: float = setting(None, Number(0, 9), "", otherwise=lambda s: s.total() + 2)

        @remembered
        def total(self):
            return (self.first or 0) + (self.second or 0)

    assert (Chained().second, Chained().total()) == (3, 4)


def test_each_drop_has_its_own_seed_on_the_remembered_scheme():
    scheme, size = Scheme(), dimensions_of(Network([[1.0]], antennas=2))
    sized = [scheme.with_seed(seed).on(size) for seed in (1, 2)]
    assert sized == [Scheme(seed=seed).on(size) for seed in (1, 2)]
    assert sized[0].common_ground != sized[1].common_ground


def test_what_is_remembered_is_neither_pickled_nor_kept_after_its_settings():
    data = np.ones(3)
    scheme, alive = Scheme(options={"data": data}), weakref.ref(data)
    before = pickle.dumps(scheme)
    evaluate_together(Network([[1.0]], antennas=2), [scheme])
    assert pickle.dumps(scheme) == before
    del scheme, data
    gc.collect()
    assert alive() is None


def test_a_drop_does_not_depend_on_the_drops_before_it():
    """The pilots, the number of links and whether base stations cooperate all change from drop to drop."""

    def association(gain, rng):
        return (gain == gain.max(axis=0)) | (rng.random(gain.shape) < 0.1)

    def case():
        scenario = Scenario(cells=3, total_users=3, antennas=2, pilots="random", pilot_count=2, association=association)
        return scenario, Scheme(precoder="mr", draws=16)

    def values(scenario, scheme, drop):
        return pack(evaluate_together(scenario.network(drop), [scheme.with_seed(drop)])[0])

    used = case()
    assert {dimensions_of(used[0].network(drop)).cooperative for drop in range(6)} == {False, True}
    assert [values(*used, drop) for drop in range(6)] == [values(*case(), drop) for drop in reversed(range(6))][::-1]


def test_pilots_are_shared_only_if_they_are_equal_and_few():
    assert pilots_of(np.array([3, 1, 3])) is pilots_of(np.array([3, 1, 3]))
    assert pilots_of(np.array([3, 1, 1])).of.tolist() == [1, 0, 0]
    assert pilots_of(np.arange(1000)) is not pilots_of(np.arange(1000))
    with pytest.raises(ValueError, match="read-only"):
        pilots_of(np.array([3, 1, 3])).of[0] = 0


@pytest.mark.parametrize("link", ["downlink", "uplink"])
@pytest.mark.parametrize("mean", [None, [[[1, 1j, 0.5]]]])
@pytest.mark.parametrize("precoder", ["mca_rzf", "rzf"])
def test_max_min_power_for_one_user_is_the_limit_and_takes_one_pass(link, mean, precoder, monkeypatch):
    network, streams, run = Network([[0.3]], np.diag([2, 0.7, 0.3]), mean=mean), [], _FastEngine.run
    (uniform,) = evaluate_together(network, [Scheme(precoder, "uniform", link=link, draws=64)])
    monkeypatch.setattr(_FastEngine, "run", lambda *given: streams.append(given[-1].stream) or run(*given))
    (fair,) = evaluate_together(network, [Scheme(precoder, "maxmin", link=link, draws=64)])
    assert streams == [DrawStream.SCORING]
    for name in ("power", "rate", "rate_standard_error", "min_rate_bias"):
        assert fair[name].values == pytest.approx(uniform[name].values, rel=1e-9), name


@pytest.mark.parametrize(("precoder", "gain"), [("mr", [[1.0, 0.2]]), ("rzf", [[1.0]]), ("zf", [[1.0]])])
def test_a_constant_signal_is_sampled_in_double_precision_at_once(precoder, gain, monkeypatch):
    """The result is that of trying single precision first, which fails its check."""
    repeats, again = [], _FastEngine._again_in_double
    monkeypatch.setattr(_FastEngine, "_again_in_double", lambda *given: repeats.append(1) or again(*given))
    schemes = [Scheme(precoder, "uniform", draws=64)]
    (at_once,) = evaluate_together(Network(gain, antennas=8), schemes)
    assert not repeats
    (tried,) = evaluate_together(Network(gain, Shared(np.eye(8), np.ones(8))), schemes)
    assert repeats
    assert pack(at_once) == pack(tried)


def test_clusters_come_in_the_order_of_their_columns():
    serving = np.random.default_rng(3).random((3, 30)) < 0.5
    trained = TrainedNetwork(Network(np.ones((3, 30)), antennas=1, serving=serving), ESTIMATORS["mmse"], 1.0)
    patterns = [column for column in np.unique(serving, axis=1).T if column.any()]
    for cluster, pattern in zip(clusters(trained), patterns, strict=True):
        assert np.array_equal(cluster.stations, np.flatnonzero(pattern))
        assert np.array_equal(cluster.served, np.flatnonzero((pattern == serving.T).all(axis=1)))

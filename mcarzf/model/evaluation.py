"""One scheme on one network: design the powers, then score them."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mcarzf.machine import require_memory
from mcarzf.model.arrays import Array
from mcarzf.model.channels.estimation import Sites
from mcarzf.model.channels.network import Network, dimensions_of, user_name
from mcarzf.model.cost import memory_bytes
from mcarzf.model.equivalents.equivalent import Equivalent
from mcarzf.model.limits import KEPT_SITE_BYTES
from mcarzf.model.moments import LinkMoments, spectral_efficiency
from mcarzf.model.power.joint import Design, JointDesigner
from mcarzf.model.power.rules import Problem
from mcarzf.model.precoders import Beams
from mcarzf.model.requirements import check_network
from mcarzf.model.sampling.batches import QUARTERS, WHOLE, standard_error
from mcarzf.model.sampling.monte_carlo import Draws, MonteCarlo
from mcarzf.model.scheme import Scheme
from mcarzf.model.variables import Values, labelled

_BACK_OFF, _MAX_BACK_OFFS = 4.0, 20
_WORTHWHILE = 1e-3  # the least gain in utility for which the tuning goes on


class _Score(NamedTuple):
    """[user], before the pre-log; and two numbers that `mcarzf.model.variables` explains."""

    sinr: Array
    rate: Array
    error: Array
    min_rate_bias: float = 0.0
    fluctuating_share: float = 0.0


class Evaluation:
    def __init__(self, network: Network, scheme: Scheme) -> None:
        scheme.check_combination()
        check_network(scheme, network)
        self._network, self._scheme, self._snrs = network, scheme, scheme.snrs(network.pilot_count)
        keep = KEPT_SITE_BYTES if scheme.revisits_sites else 0
        self._sites = Sites(network, self._snrs.training, keep, antenna_basis=scheme.entry.function is not None)
        size = dimensions_of(network)
        crowding = int(network.serving.sum(axis=1).max()), self._sites.pilots.slots
        require_memory(memory_bytes(scheme, size, crowding), "this evaluation")
        self._equivalent = Equivalent(self._sites, scheme.equivalent)
        self._fixed_beams = Beams(scheme, np.full(size.users, self._snrs.uplink), np.ones(size.base_stations))

    def link_moments(self) -> LinkMoments:
        """Of the fixed beams, on the draws that `result` scores with."""
        with self._within_precision():
            return self._moments(self._fixed_beams, Draws.SCORING)[0]

    def result(self) -> Values:
        with self._within_precision():
            design = self._design()
            sinr, rate, error, bias, fluctuating = self._score(design)
        if not all(np.isfinite(values).all() and values.min() >= 0 for values in (sinr, rate, design.power)):
            raise ValueError("this network is beyond the limit of double precision: lower the SNR")
        prelog = self._scheme.data_share(self._network.pilot_count)
        result = {
            "rate": prelog * rate,
            "rate_standard_error": prelog * error,
            "sinr": sinr,
            "power": design.power,
            "uplink_power": design.uplink_power,
            "min_rate": (prelog * rate).min(),
            "sum_rate": (prelog * rate).sum(),
            "power_share": design.power.mean() / self._snrs.downlink,
            "iterations": design.iterations,
            "converged": bool(design.converged and self._equivalent.converged),
            "min_rate_bias": prelog * bias,
            "fluctuating_share": fluctuating,
        }
        if design.sinr_bounds is not None:
            lower, upper = prelog * spectral_efficiency(np.array(design.sinr_bounds))
            result |= {"min_rate_lower_bound": lower, "min_rate_upper_bound": upper}
        return labelled(result, self._network.gain.shape)

    @contextlib.contextmanager
    def _within_precision(self) -> Iterator[None]:
        try:
            yield
        except np.linalg.LinAlgError as error:
            if self._scheme.supplied():  # then it may be the user's own
                raise
            raise ValueError(
                f"this network is beyond the limit of double precision ({error}): lower the SNR"
            ) from error

    def _design(self) -> Design:
        scheme, rule = self._scheme, self._scheme.rule
        if not scheme.joint:
            problem = self._problem(self._fixed_beams)
            return problem.with_rough_power(rule.allocate(problem))
        assert rule.design is not None
        designer = JointDesigner(self._equivalent, self._fixed_beams, self._network.serving, self._snrs.downlink)
        design = rule.design(designer, scheme)
        if rule.utility is not None and scheme.method == "monte_carlo" and scheme.unit_norm:
            return self._tune_for_unit_norm(design)
        return design

    def _tune_for_unit_norm(self, design: Design) -> Design:
        """The equivalents describe average normalisation. Unit-norm beams also suffer from the fluctuation of
        ‖ũ‖, which more regularisation calms. So back the uplink powers in (12) off for as long as that pays,
        and set the downlink powers, on the design draws.
        """
        rule, best, best_utility = self._scheme.rule, design, -np.inf
        assert rule.utility is not None
        for step in range(_MAX_BACK_OFFS):
            problem = self._problem(replace(design.beams, uplink_power=design.uplink_power / _BACK_OFF**step))
            trial = rule.allocate(problem)
            utility = rule.utility(problem.moments.downlink_sinr(trial.power), self._scheme)
            if utility <= best_utility + _WORTHWHILE:
                break
            best, best_utility = problem.with_rough_power(trial), utility
        converged = design.converged and best.converged
        return replace(best, iterations=design.iterations, converged=converged, sinr_bounds=design.sinr_bounds)

    def _problem(self, beams: Beams) -> Problem:
        rng = partial(Draws.POWER_RULE.rng, self._scheme.seed)
        return Problem(self._scheme, self._network, self._snrs, beams, self._design_moments, rng)

    def _design_moments(self, beams: Beams) -> list[LinkMoments]:
        measured = self._moments(beams, Draws.DESIGN)
        moments = measured[0]
        if self._scheme.rule.optimises and not moments.gain.all():
            function = self._scheme.entry.function
            raise ValueError(
                f"the precoder {function.name if function else self._scheme.precoder} gives "
                f"{user_name(self._network, int(moments.gain.argmin()))} no signal, so no power can serve it"
            )
        return measured

    def _moments(self, beams: Beams, stream: Draws) -> list[LinkMoments]:
        if self._scheme.method == "asymptotic":
            return [self._equivalent.link_moments(beams)]
        return self._monte_carlo(beams, stream).link_moments()

    def _score(self, design: Design) -> _Score:
        scheme = self._scheme
        if scheme.method == "asymptotic":
            sinr = self._equivalent.link_moments(design.beams).downlink_sinr(design.power)
            return _Score(sinr, spectral_efficiency(sinr), np.zeros_like(sinr))
        monte_carlo = self._monte_carlo(design.beams, Draws.SCORING)
        rough_power = design.power if design.rough_power is None else design.rough_power
        downlink, rough = monte_carlo.downlinks(design.power, rough_power)
        sinr = downlink.sinr()
        rate = hardening = spectral_efficiency(sinr)
        if scheme.bound != "hardening":
            assert scheme.coherence_block is not None
            estimated = monte_carlo.estimation_bound(downlink, scheme.coherence_block - self._network.pilot_count)
            rate = np.where(scheme.bound == "estimation" or estimated[WHOLE] > rate[WHOLE], estimated, rate)
        # The least of noisy rates reads low by about c/√draws. So a quarter of the draws lowers it by as much again.
        quarters = (rate + spectral_efficiency(rough.sinr()) - hardening)[QUARTERS]
        bias = max(0.0, rate[WHOLE].min() - quarters.min(axis=1).mean())
        fluctuating = (downlink.own_beam_share() > 0.5).mean()
        return _Score(sinr[WHOLE], rate[WHOLE], standard_error(rate), bias, fluctuating)

    def _monte_carlo(self, beams: Beams, stream: Draws) -> MonteCarlo:
        return MonteCarlo(self._sites, beams, self._scheme.draws, self._scheme.seed, stream)

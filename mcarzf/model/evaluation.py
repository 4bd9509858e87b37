"""One scheme on one drop: design the powers, then score them."""

from dataclasses import replace
from typing import Any

import numpy as np

from mcarzf.model.arrays import Array, from_db
from mcarzf.model.channels.channel import Channel
from mcarzf.model.channels.estimation import Sites
from mcarzf.model.cost import KEPT_SITE_BYTES, memory_bytes, require_memory
from mcarzf.model.equivalents.equivalent import Equivalent
from mcarzf.model.moments import LinkMoments
from mcarzf.model.power.balancing import balance
from mcarzf.model.power.fairness import fair, log_mean_rate
from mcarzf.model.power.joint import Design, JointDesigner
from mcarzf.model.precoders import Precoder
from mcarzf.model.sampling.monte_carlo import (
    DESIGN_DRAWS,
    SCORING_DRAWS,
    MonteCarlo,
    spectral_efficiency,
    standard_error,
)
from mcarzf.model.scheme import Scheme

_NEGLIGIBLE_GAIN = 1e-30  # relative to the strongest link; squares of smaller ones would underflow
_RANK_THRESHOLD = 1e-6
_BACK_OFF, _MAX_BACK_OFFS = 4.0, 20


def evaluate_channel(channel: Channel, scheme: Scheme) -> dict[str, Any]:
    """The variables of `mcarzf.model.variables`; the bounds are NaN where there are none."""
    gain = np.where(channel.gain > _NEGLIGIBLE_GAIN * channel.gain.max(), channel.gain, 0)
    channel = replace(channel, gain=gain)
    check_channel(channel, scheme)
    shape = (channel.cells, channel.users, channel.antennas, channel.pilots)
    require_memory(memory_bytes(scheme, *shape, channel.spectrum is not None), "this evaluation")
    try:
        result = _Evaluation(channel, scheme).run()
    except np.linalg.LinAlgError as error:
        if callable(scheme.precoder):
            raise
        raise ValueError(f"this network is beyond the limit of double precision ({error}): lower the SNR") from error
    if not all(np.isfinite(result[name]).all() and result[name].min() >= 0 for name in ("sinr", "rate", "power")):
        raise ValueError("this network is beyond the limit of double precision: lower the SNR")
    return result


def check_channel(channel: Channel, scheme: Scheme) -> None:
    """Refuse a scheme that this channel cannot support."""
    scheme.check_size(channel.users, channel.antennas, channel.pilots)
    if channel.gain.any():
        scheme.check_received_snr(10 * np.log10(channel.gain.max()))
    if scheme.power != "uniform" and not channel.own_gain.all():
        cell, user = np.argwhere(channel.own_gain == 0)[0]
        raise ValueError(
            f"user {user} of cell {cell} has zero gain to its base station, so no power can raise its rate: "
            f"remove that user, or use uniform power instead of {scheme.power}"
        )
    if scheme.precoder == "zf":
        for bs, served in enumerate(channel.own_gain > 0):
            spectrum = channel.spectrum
            if spectrum is None:
                spectrum = np.linalg.eigvalsh(channel.correlation(bs)[bs, served].sum(axis=0))
            rank = numerical_rank(spectrum)
            if served.any():
                scheme.check_rank(int(served.sum()), rank, f"their correlation at base station {bs} has rank {rank}")


def numerical_rank(spectrum: Array) -> int:
    """The dimensions that zero-forcing can use."""
    return int((spectrum > _RANK_THRESHOLD * spectrum.max()).sum())


class _Evaluation:
    def __init__(self, channel: Channel, scheme: Scheme) -> None:
        self._channel, self._scheme, self._snr = channel, scheme, from_db(scheme.snr_db)
        keep = KEPT_SITE_BYTES if scheme.revisits_sites else 0
        self._sites = Sites(channel, from_db(scheme.training_snr_db), keep, antenna_basis=callable(scheme.precoder))
        self._equivalent = Equivalent(self._sites, scheme.equivalent)

    def run(self) -> dict[str, Any]:
        scheme, channel = self._scheme, self._channel
        design = self._design()
        sinr, rate, error = self._score(design)
        prelog = 1.0 if scheme.coherence_block is None else 1 - channel.pilots / scheme.coherence_block
        prelog = scheme.prelog or prelog
        lower, upper = prelog * spectral_efficiency(np.array(design.sinr_bounds or (np.nan, np.nan)))
        shape = (channel.cells, channel.users)
        return {
            "rate": prelog * rate.reshape(shape),
            "rate_standard_error": prelog * error.reshape(shape),
            "sinr": sinr.reshape(shape),
            "power": design.power.reshape(shape),
            "uplink_power": design.uplink_power.reshape(shape),
            "min_rate": (prelog * rate).min(),
            "sum_rate": (prelog * rate).sum(),
            "power_share": design.power.mean() / self._snr,
            "iterations": design.iterations,
            "converged": bool(design.converged and self._equivalent.converged),
            "min_rate_lower_bound": lower,
            "min_rate_upper_bound": upper,
        }

    def _design(self) -> Design:
        scheme, channel = self._scheme, self._channel
        if scheme.joint:
            return self._design_jointly()
        uplink_power = np.full(channel.cells * channel.users, from_db(scheme.uplink_snr_db))
        precoder = Precoder(scheme.precoder, uplink_power, np.ones(channel.cells))
        if scheme.power == "uniform":
            return Design(precoder, np.full_like(uplink_power, self._snr), uplink_power)
        if scheme.method == "asymptotic":
            return self._allocate(precoder, self._equivalent.link_moments(precoder))
        return self._allocate(precoder, self._monte_carlo(precoder, DESIGN_DRAWS).link_moments())

    def _design_jointly(self) -> Design:
        scheme = self._scheme
        designer = JointDesigner(self._equivalent, self._channel.cells, self._channel.users, self._snr)
        design: Design = designer.fair(scheme.alpha) if scheme.power == "fair" else getattr(designer, scheme.power)()
        if scheme.power == "maxmin" or scheme.method == "asymptotic" or scheme.normalization == "average":
            return design
        return self._tune_for_unit_norm(design)

    def _tune_for_unit_norm(self, design: Design) -> Design:
        """The equivalents describe average normalisation. Unit-norm beams also suffer from the fluctuation of
        ‖ũ‖, which more regularisation calms. So back the uplink powers in (12) off for as long as that pays,
        and set the downlink powers, on the design draws.
        """
        best, best_utility = design, -np.inf
        for step in range(_MAX_BACK_OFFS):
            precoder = replace(design.precoder, uplink_power=design.uplink_power / _BACK_OFF**step)
            moments = self._monte_carlo(precoder, DESIGN_DRAWS).link_moments()
            trial = self._allocate(precoder, moments)
            sinr = moments.downlink_sinr(trial.power)
            utility = log_mean_rate(sinr, self._scheme.alpha)[0] if self._scheme.power == "fair" else np.log(sinr.min())
            if utility <= best_utility + 1e-3:
                break
            best, best_utility = trial, utility
        converged = design.converged and best.converged
        return replace(best, iterations=design.iterations, converged=converged, sinr_bounds=design.sinr_bounds)

    def _allocate(self, precoder: Precoder, moments: LinkMoments) -> Design:
        """The best powers for fixed beams."""
        scheme, users = self._scheme, self._channel.users
        if not moments.gain.all():
            cell, user = divmod(int(moments.gain.argmin()), users)
            raise ValueError(f"the precoder gives user {user} of cell {cell} no signal, so no power can serve it")
        if scheme.power == "maxmin":
            found = balance(moments.reversed(), 1, self._snr)  # the fixed point of (14)
            power, uplink_power = moments.dual_downlink_power(found.power), found.power
        else:
            if scheme.power == "fair":
                found = fair(moments, self._snr, scheme.alpha)
            else:
                found = balance(moments, users if scheme.power == "maxmin_per_bs" else len(moments.gain), self._snr)
            power, uplink_power = found.power, moments.dual_uplink_power(found.power)
        return Design(precoder, power, uplink_power, found.iterations, found.converged)

    def _score(self, design: Design) -> tuple[Array, Array, Array]:
        """The SINR (5), the rate before the pre-log, and its standard error."""
        scheme = self._scheme
        if scheme.method == "asymptotic":
            sinr = self._equivalent.link_moments(design.precoder).downlink_sinr(design.power)
            return sinr, spectral_efficiency(sinr), np.zeros_like(sinr)
        monte_carlo = self._monte_carlo(design.precoder, SCORING_DRAWS)
        downlink = monte_carlo.downlink(design.power)
        sinr = downlink.sinr()
        rate = spectral_efficiency(sinr)
        if scheme.bound != "hardening":
            assert scheme.coherence_block is not None
            estimated = monte_carlo.estimation_bound(downlink, scheme.coherence_block - self._channel.pilots)
            rate = estimated if scheme.bound == "estimation" else np.where(estimated[0] > rate[0], estimated, rate)
        return sinr[0], rate[0], standard_error(rate)

    def _monte_carlo(self, precoder: Precoder, stream: int) -> MonteCarlo:
        scheme = self._scheme
        unit_norm = scheme.normalization == "instantaneous"
        return MonteCarlo(self._sites, precoder, unit_norm, scheme.draws, scheme.seed, stream)

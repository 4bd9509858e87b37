"""Schemes on one network: design the beams and powers of each, then score them all on the same draws."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from mcarzf.machine import require_memory
from mcarzf.model.arrays import Array
from mcarzf.model.bounds.hardening import Downlink, mean_powers
from mcarzf.model.bounds.scoring import Score, Scoring
from mcarzf.model.chain import ReferenceEngine
from mcarzf.model.closed_forms.maximum_ratio import maximum_ratio_moments
from mcarzf.model.closed_forms.source import ClosedForm
from mcarzf.model.cost import memory_bytes, memory_remedy
from mcarzf.model.draws import Draws, DrawStream
from mcarzf.model.engine import Engine
from mcarzf.model.engine_choice import engine_for
from mcarzf.model.equivalents.equivalent import Equivalent
from mcarzf.model.equivalents.operators import Operators
from mcarzf.model.limits import KEPT_STATISTICS_BYTES
from mcarzf.model.moment_sources import Asymptotic, Memo, MomentSource, Sampled
from mcarzf.model.moments import LinkMoments, spectral_efficiency
from mcarzf.model.network import Dimensions, Network, dimensions_of, significant_gain
from mcarzf.model.pilots import pilots_of
from mcarzf.model.power.design import Designer
from mcarzf.model.power.pilots import pilot_power
from mcarzf.model.power.problem import Design, beams_at_full_power
from mcarzf.model.reach import Reach
from mcarzf.model.requirements import check_network, check_pilot_power
from mcarzf.model.scheme import Scheme
from mcarzf.model.settings import remembered
from mcarzf.model.statistics.network import NetworkStatistics
from mcarzf.model.trained import TrainedNetwork
from mcarzf.model.user_method import user_sinr
from mcarzf.model.variables import Values, labelled


def evaluate_together(network: Network, schemes: Sequence[Scheme]) -> list[Values]:
    """Evaluate schemes that have the same `common_ground`. Each result is exactly what the scheme would get alone."""
    reach = Reach(network, schemes[0].unreachable)
    return [reach.restored(values) for values in _evaluate(reach.network, list(map(reach.scheme, schemes)))]


def _evaluate(network: Network, schemes: Sequence[Scheme]) -> list[Values]:
    with evaluations(network, schemes) as each:
        # Each is scored while the moments of its design are still kept. Fixed powers come last, and may reuse them.
        found = {}
        for number in sorted(range(len(each)), key=lambda n: not schemes[n].rule_needs_moments):
            design = each[number].design()
            found[number] = design, each[number].scoring(design)
        designs, scores = zip(*(found[number] for number in range(len(each))), strict=True)
        on_draws = [score for score in scores if isinstance(score, Scoring) and score.needs_a_pass]
        for engine in dict.fromkeys(scoring.engine for scoring in on_draws):
            engine.run([scoring for scoring in on_draws if scoring.engine is engine], on_draws[0].draws)
        finished = [score.finish() if isinstance(score, Scoring) else score for score in scores]
        return list(map(Evaluation.result, each, designs, finished))


def fixed_moments(network: Network, scheme: Scheme, uplink_power: Array | None = None) -> LinkMoments:
    """The link moments of the beams for these uplink powers, or for the uplink SNR, on the scoring draws."""
    with evaluations(network, [scheme]) as (evaluation,):
        return evaluation.fixed_moments(uplink_power)


@contextlib.contextmanager
def evaluations(network: Network, schemes: Sequence[Scheme]) -> Iterator[list["Evaluation"]]:
    """Within it, a matrix that is singular to working precision is reported as an SNR that is too high."""
    try:
        common = _Common(network, schemes)
        yield [Evaluation(common, scheme) for scheme in common.schemes]
    except np.linalg.LinAlgError as error:
        if any(scheme.supplied() for scheme in schemes):  # then a user's function may have raised it
            raise
        raise ValueError(f"this network is beyond the limit of double precision ({error}): lower the SNR") from error


def _crowding(network: Network, scheme: Scheme) -> tuple[int, int]:
    """The most users at one base station and on one pilot."""
    return int(network.serving.sum(axis=1).max()), pilots_of(network.pilot).slots if scheme.estimation.pilots else 1


@remembered
def _require_memory(scheme: Scheme, size: Dimensions, crowding: tuple[int, int]) -> None:
    require_memory(memory_bytes(scheme, size, crowding), "this evaluation", memory_remedy(size))


class _Common:
    """What the schemes share: the statistics, the engines, the equivalent's tables, and the moments of equal beams."""

    def __init__(self, network: Network, schemes: Sequence[Scheme]) -> None:
        size = dimensions_of(network)
        self.schemes = schemes = [scheme if scheme.size == size else scheme.on(size) for scheme in schemes]
        assert all(scheme.common_ground == schemes[0].common_ground for scheme in schemes[1:])
        crowding = _crowding(network, schemes[0])
        for scheme in schemes:
            scheme.check_combination()
            _require_memory(scheme, size, crowding)
        for scheme in schemes:
            check_network(scheme, network)
        first, power = schemes[0], pilot_power(schemes[0], network)
        for scheme in schemes:
            check_pilot_power(scheme, network, power)
        snr = first.snrs(network.pilot_count).training
        self.trained = TrainedNetwork(network, first.estimation, snr, power, first.hardware.uplink, first.los_phase)
        reused = any(scheme.reuses_statistics or (scheme.uses_equivalent and len(schemes) > 1) for scheme in schemes)
        self._keep_bytes = KEPT_STATISTICS_BYTES if reused else 0
        self.statistics = NetworkStatistics(self.trained, self._keep_bytes)
        self.equivalent_statistics = self.statistics
        if size.uncorrelated:
            self.equivalent_statistics = NetworkStatistics(self.trained, KEPT_STATISTICS_BYTES, one_antenna=True)
        self.design_draws = Draws(first.seed, DrawStream.DESIGN, first.draw_count)
        self.operators, self.memo = Operators(len(self.trained.active)), Memo()
        self._engines: dict[tuple[str, bool], Engine] = {}

    def engine(self, scheme: Scheme) -> Engine:
        name = engine_for(scheme, self.trained.size)
        key = name, name == "reference" and scheme.looks_at_antennas
        if key in self._engines:
            return self._engines[key]
        if name == "reference":
            self._engines[key] = ReferenceEngine(self.trained, self.design_draws, key[1], self._keep_bytes)
        else:
            from mcarzf.model.fast.engine import PerLinkEngine, SharedEngine  # Numba is slow to import

            self._engines[key] = (SharedEngine if name == "shared" else PerLinkEngine)(self.statistics)
        return self._engines[key]


class Evaluation:
    """One scheme on one network."""

    def __init__(self, common: _Common, scheme: Scheme) -> None:
        network = self._network = common.trained.network
        self._common, self._scheme, self._snrs = common, scheme, scheme.snrs(network.pilot_count)
        equivalent = Equivalent(common.equivalent_statistics, scheme.equivalent, common.operators, scheme.uses_draws)
        self._asymptotic = Asymptotic(equivalent)
        self._source: MomentSource = self._asymptotic
        if scheme.uses_draws:
            self._source = Sampled(self.engine, common.design_draws, self._snrs.limit, common.memo)
        elif scheme.uses_closed_form:
            self._source = ClosedForm(common.trained)

    @property
    def engine(self) -> Engine:
        return self._common.engine(self._scheme)

    def design(self) -> Design:
        return Designer(self._scheme, self._network, self._source, self._asymptotic, self._estimate_variance).design()

    def _estimate_variance(self) -> Array:
        """E‖ĥ‖²/N [bs, user] of the served links. For an MMSE estimate, that is the gain less the error."""
        trained, variance = self._common.trained, np.zeros(self._network.serving.shape)
        for bs in trained.active:
            served, antennas = trained.served(bs), trained.size.antennas
            if trained.size.samples and isinstance(self.engine, ReferenceEngine):
                error = self.engine.station(bs).estimator.mean_squared_error(served)
                variance[bs, served] = np.maximum(trained.gain[bs, served] - error / antennas, 0)
            else:  # the vectors of MR are the estimates
                variance[bs, served] = maximum_ratio_moments(trained, bs).norm / antennas
        return variance * (significant_gain(self._network) > 0)

    def scoring(self, design: Design) -> Score | Scoring:
        """The score from a formula, or the request for the draws that will give one."""
        scheme, power = self._scheme, design.power
        if scheme.method == "monte_carlo":
            assert isinstance(self._source, Sampled)
            return Scoring(self.engine, self._source, scheme, design, self._snrs.limit)
        if scheme.method != "asymptotic":
            sinr = user_sinr(scheme, self._common.trained, design)
            return Score(sinr, spectral_efficiency(sinr), np.zeros_like(sinr), power, None)
        link = mean_powers(scheme.uplink, power, 1, len(self._network.serving))
        for part in self._source.scored_parts(design.beams):
            link.add(part)
        (sinr,), radiated = link.sinr(), link.radiated if isinstance(link, Downlink) else None
        return Score(sinr, spectral_efficiency(sinr), np.zeros_like(sinr), power, radiated, received=link.variables())

    def fixed_moments(self, uplink_power: Array | None) -> LinkMoments:
        beams = beams_at_full_power(self._scheme, self._network, self._snrs)
        return self._source.scored_moments(beams if uplink_power is None else beams.for_uplink_power(uplink_power))

    def result(self, design: Design, score: Score) -> Values:
        scheme, (sinr, rate, error, power, bs_power, bias, fluctuating, received) = self._scheme, score
        checked = np.concatenate([sinr, rate, power])
        if not 0 <= checked.min() <= checked.max() < np.inf:
            raise ValueError("this network is beyond the limit of double precision: lower the SNR")
        prelog = scheme.data_share(self._network.pilot_count)
        rate = prelog * rate
        result = {
            "rate": rate,
            "rate_standard_error": prelog * error,
            "sinr": sinr,
            "power": power,
            "uplink_power": design.uplink_power,
            "min_rate": rate.min(),
            "sum_rate": rate.sum(),
            "power_share": power.mean() / self._snrs.limit,
            "iterations": design.iterations,
            "converged": bool(design.converged and self._asymptotic.converged),
        }
        if isinstance(scheme.method, str):  # a user's closed form has estimates of its own
            result["estimation_error"] = self._source.estimation_error()
        result |= {"min_rate_bias": prelog * bias, "fluctuating_share": fluctuating, **received}
        if bs_power is not None and (scheme.cooperative or self._network.gain.ndim == 2):
            result["bs_power"] = bs_power
        if design.sinr_bounds is not None and scheme.certified and isinstance(scheme.method, str):
            lower, upper = prelog * spectral_efficiency(np.array(design.sinr_bounds))
            if scheme.bound != "hardening":  # they bound only that one
                lower = upper = np.nan
            result |= {"min_rate_lower_bound": lower, "min_rate_upper_bound": upper}
        return labelled(result | dict(design.scalars), self._network.gain.shape)

"""From a scheme to its beams and powers.

Beams and weights, which have many degrees of freedom, are designed on the design draws or from an equivalent. The
powers are then balanced on the very moments that score them. Otherwise each user's SINR would have its own sampling
error, and the minimum rate would pick the unluckiest.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.channels.links import has_los
from mcarzf.model.moment_sources import Asymptotic, MomentSource
from mcarzf.model.moments import LinkMoments, dual_downlink_power
from mcarzf.model.network import Network, dimensions_of, user_name
from mcarzf.model.power.joint import BEFORE_DRAWS, FROM_STATISTICS, ON_DRAWS, JointDesigner, Model, Tolerances
from mcarzf.model.power.problem import Design, Problem, beams_at_full_power
from mcarzf.model.power.target import TargetDesigner, maxmin_scheme
from mcarzf.model.scheme import Scheme

_BACK_OFF, _MAX_BACK_OFFS = 4.0, 20  # the tuning lowers the uplink powers by 6 dB a step
_WORTHWHILE = 1e-3  # the least gain in utility for which the tuning goes on
_NOTICEABLE_NOISE = 0.05  # until it has this share of the noise and interference, lower powers hardly change a beam
_SOME_NOISE = 1e-2  # in the dual uplink, whose mean noise is 1


class Designer:
    """`source` gives the moments by the scheme's method, and `asymptotic` those of its equivalent.

    `estimate_variance` is that of a `Problem`.
    """

    def __init__(
        self,
        scheme: Scheme,
        network: Network,
        source: MomentSource,
        asymptotic: Asymptotic,
        estimate_variance: Callable[[], Array],
    ) -> None:
        self._scheme, self._network, self._source, self._asymptotic = scheme, network, source, asymptotic
        self._estimate_variance = estimate_variance
        self._snrs = scheme.snrs(network.pilot_count)
        self._fixed_beams = beams_at_full_power(scheme, network, self._snrs)
        self._equal_powers = replace(self._fixed_beams, uplink_power=np.full(len(network.pilot), self._snrs.limit))
        self._has_equivalent = scheme.uses_equivalent and not has_los(network.correlations)

    def design(self) -> Design:
        scheme, design = self._scheme, self._optimum()
        if scheme.power != "min_power":
            return design
        target = TargetDesigner(scheme, self._source, lambda beams: self._allocate(beams, self._source.scored_moments))
        if (scheme.joint or scheme.joint_weights) and not target.is_met(design):
            design = target.towards(design, self._for(maxmin_scheme(scheme)).design())
        return target.with_results(design)

    def _for(self, scheme: Scheme) -> "Designer":
        return Designer(scheme, self._network, self._source, self._asymptotic, self._estimate_variance)

    def _optimum(self) -> Design:
        scheme = self._scheme
        if not scheme.joint:
            if scheme.joint_weights and scheme.rule.design is not None:
                return self._balanced(self._joint_weights())
            return self._allocate(self._fixed_beams, self._source.scored_moments)
        is_algorithm_1 = scheme.stopping_rule != (None, None)
        design = self._algorithm_1() if is_algorithm_1 else self._joint_beams()
        if not scheme.mmse_is_optimal:  # MCA-RZF is then not the best precoder, and its design can go astray
            fixed = self._for(replace(scheme, beams="fixed"))._optimum()
            return replace(max(design, fixed, key=self._worth), converged=design.converged and fixed.converged)
        if (
            scheme.uses_draws and (scheme.unit_norm or scheme.samples) and not is_algorithm_1
        ):  # MCA-RZF is not optimal here either
            unchanged = self._balanced(replace(design, beams=self._equal_powers), start=False)
            return max(design, unchanged, key=self._worth)
        return design

    def _algorithm_1(self) -> Design:
        """From the equivalent, it is defined by the statistics alone, and stays as it is.

        On draws, it may stop short of equal SINRs. So its powers move only as far as the max-min powers of its beams
        differ between the design draws and the scoring draws.
        """
        if self._has_equivalent:
            return self._search(self._equal_powers, self._asymptotic.moments, FROM_STATISTICS)
        design = self._search(self._equal_powers, self._source.moments, ON_DRAWS)
        if design.iterations == 1 or dimensions_of(self._network).single_link:  # the draws do not move its powers
            return design
        before, after = (self._allocate(design.beams, of) for of in (self._source.moments, self._source.scored_moments))
        power = design.uplink_power * after.uplink_power / before.uplink_power
        power = uplink_power = power * (self._snrs.limit / power.max())
        if not self._scheme.uplink:
            power = dual_downlink_power(self._source.scored_moments(design.beams), uplink_power)
        return replace(design, power=power, uplink_power=uplink_power, common_sinr=after.common_sinr)

    def _joint_beams(self) -> Design:
        """It starts from the equivalent where there is one, and continues on the design draws.

        A downlink with unit-norm beams is designed for average normalisation, and then `tuned`.
        """
        scheme, start, rounds = self._scheme, self._equal_powers, 0
        tuned = scheme.uses_draws and scheme.unit_norm and not scheme.uplink
        if tuned:
            start = replace(start, settings=replace(scheme, normalization="average"))
        if self._has_equivalent:
            tolerances = BEFORE_DRAWS if scheme.uses_draws and scheme.certified else FROM_STATISTICS
            if self._asymptotic.approximates:  # its SINRs are not smooth enough to be balanced any better
                tolerances = replace(tolerances, sinr=ON_DRAWS.sinr)
            design = self._search(start, self._asymptotic.moments, tolerances)
            if not scheme.uses_draws:
                return design
            start, rounds = design.beams, design.iterations
        if not (self._has_equivalent and tuned) or scheme.certified:
            design = self._search(start, self._source.moments, ON_DRAWS)
            design = replace(design, iterations=rounds + design.iterations)
        return self._balanced(self._tuned_for_unit_norm(design) if tuned else design)

    def _joint_weights(self) -> Design:
        """The vectors stay, so one pass over the draws gives the moments for all weights."""
        moments_of = self._source.moments_by_weights(self._fixed_beams)
        design = self._search(self._equal_powers, moments_of, FROM_STATISTICS)
        uplink = design.beams.uplink_power, design.beams.noise
        return replace(design, beams=replace(self._fixed_beams, weights_for=uplink))

    def _search(self, start: Beams, moments_of: Callable[[Beams], LinkMoments], tolerances: Tolerances) -> Design:
        """The rule's joint design."""
        scheme = self._scheme

        def moments(beams: Beams) -> LinkMoments:
            return self._require_signal(moments_of(beams))

        def uplink_sinr(beams: Beams) -> Array:
            if moments_of == self._asymptotic.moments and not scheme.cooperative:
                return self._asymptotic.uplink_sinr(beams)
            return moments(beams).uplink_sinr(beams.uplink_power)

        assert scheme.rule.design is not None
        model, serving = Model(moments, uplink_sinr), self._network.serving
        return scheme.rule.design(
            JointDesigner(model, tolerances, start, serving, self._snrs.limit, scheme.uplink), scheme
        )

    def _tuned_for_unit_norm(self, design: Design) -> Design:
        """Unit-norm beams also suffer from the fluctuation of ‖v‖, which more regularisation calms.

        So the uplink powers in the beams are lowered until the noise is noticeable, and then for as long as that pays
        on the design draws. A base station with power to spare has next to no noise in the dual uplink, and gets some.
        """
        best, best_utility = design, -np.inf
        first = replace(design.beams, settings=self._scheme, noise=np.maximum(design.beams.noise, _SOME_NOISE))
        for step in range(_MAX_BACK_OFFS):
            beams = replace(first, uplink_power=design.uplink_power / _BACK_OFF**step)
            trial = self._allocate(beams, self._source.moments)
            moments = self._source.moments(beams)
            utility = self._utility(moments, trial.power)
            if utility > best_utility + _WORTHWHILE:
                best, best_utility = replace(design, beams=beams, power=trial.power), utility
            elif _noise_share(beams, moments) >= _NOTICEABLE_NOISE:
                break
        return best

    def _balanced(self, design: Design, start: bool = True) -> Design:
        """The design's beams, with the rule's powers for the scoring moments.

        The search for those powers may `start` from the design's own.
        """
        final = self._allocate(design.beams, self._source.scored_moments, design.power if start else None)
        converged = design.converged and final.converged
        return replace(final, iterations=design.iterations, converged=converged, sinr_bounds=design.sinr_bounds)

    def _allocate(self, beams: Beams, moments_of: Callable[[Beams], LinkMoments], start: Array | None = None) -> Design:
        def checked(given: Beams) -> LinkMoments:
            return self._require_signal(moments_of(given))

        problem = Problem(self._scheme, self._network, self._snrs, beams, checked, self._estimate_variance, start)
        return self._scheme.rule.allocate(problem)

    def _worth(self, design: Design) -> float:
        return self._utility(self._source.scored_moments(design.beams), design.power)

    def _utility(self, moments: LinkMoments, power: Array) -> float:
        return self._scheme.utility(self._scheme.sinr(moments, power), power)

    def _require_signal(self, moments: LinkMoments) -> LinkMoments:
        """Return the moments, after checking that every user has a signal if the power rule needs one."""
        if self._scheme.rule.optimises and not moments.gain.all():
            function = self._scheme.entry.function
            raise ValueError(
                f"the precoder {function.name if function else self._scheme.precoder} gives "
                f"{user_name(self._network, int(moments.gain.argmin()))} no signal, so no power can serve it: "
                "use another precoder, or uniform power"
            )
        return moments


def _noise_share(beams: Beams, moments: LinkMoments) -> float:
    """The share of the noise in the noise and interference of the beams' own uplink, as the median over the users."""
    noise = beams.noise @ moments.share
    return float(np.median(ratio(noise, noise + moments.coupling @ beams.uplink_power)))

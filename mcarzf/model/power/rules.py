"""The table of power rules. Equation numbers are those of Zarei et al."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mcarzf.model.arrays import Array, from_db
from mcarzf.model.beamformers.precoders import PrecoderSettings
from mcarzf.model.beamformers.weights import Weights
from mcarzf.model.functions import Constant, Function
from mcarzf.model.moments import LinkMoments, dual_downlink_power, reverse
from mcarzf.model.network import dimensions_of, significant_gain
from mcarzf.model.power import fractional
from mcarzf.model.power.balancing import CommonSinr, balance, bs_limits, sum_limit, user_limits
from mcarzf.model.power.goals import Fairness, Goal, Limit, Product, Target
from mcarzf.model.power.joint import JointDesigner
from mcarzf.model.power.problem import Design, Problem
from mcarzf.model.power.user import user_rule
from mcarzf.model.settings import Choice, Integer, Number, When, only_with, remembered, setting

_MOST_NATS = 200  # of a target; far above any rate, and far below an overflow


@dataclass(frozen=True)
class PowerRule:
    """`allocate` sets the powers for fixed beams, and `design` sets them together with the beams of MCA-RZF.

    A rule that `optimises` needs the moments, and a signal for every user. It maximises the least SINR, unless it has
    another `goal`. `rounds` is about how often a design solves the equivalent, and a
    `certified` one gives bounds of the optimum. A rule that `limits_each_bs` is held to that on the scoring draws.
    """

    allocate: Callable[[Problem], Design]
    design: Callable[[JointDesigner, "PowerSettings"], Design] | None = None
    optimises: bool = True
    goal: Callable[["PowerSettings", Limit], Goal] | None = None
    rounds: int = 1
    certified: bool = False
    downlink_only: bool = False
    limits_each_bs: bool = False


def _uniform(problem: Problem) -> Design:
    return problem.without_dual(np.full(problem.users, problem.snrs.limit))


def _fractional(problem: Problem) -> Design:
    settings, serving, beams = problem.settings, problem.network.serving, problem.beams
    follows_estimate = settings.follows == "estimate" and not settings.uplink
    gain = serving * (problem.estimate_variance() if follows_estimate else significant_gain(problem.network))
    bs_limit = problem.snrs.downlink * problem.users / len(serving)
    exponent = settings.fractional_exponent
    if settings.uplink:
        power = problem.snrs.uplink * fractional.uplink(
            serving, gain, exponent, from_db(settings.range_db * (exponent < 0))
        )
        return Design(replace(beams, uplink_power=power), power, power)
    if settings.central:
        power = fractional.central(serving, gain, problem.moments.share, exponent, settings.share_exponent)
        return problem.without_dual(bs_limit * power)
    shares = fractional.local(gain, exponent)
    if settings.cooperative:
        beams = replace(beams, weights=Weights(np.sqrt(shares), normalised=True))
    return Design(beams, bs_limit * shares.sum(axis=0), beams.uplink_power)


def _maxmin(problem: Problem) -> Design:
    """The fixed point of (14), then for the downlink (7)."""
    limits = user_limits(problem.users, problem.snrs.limit)
    found = balance(reverse(problem.moments), limits)
    power = found.power if problem.settings.uplink else dual_downlink_power(problem.moments, found.power)
    design = Design(problem.beams, power, found.power, found.iterations, found.converged)
    common_sinr = CommonSinr(found.power)
    return _equalising(problem, design, lambda moments: common_sinr(reverse(moments), limits))


def _balanced_downlink(problem: Problem, limits: Callable[[LinkMoments], Array]) -> Design:
    found = balance(problem.moments, limits(problem.moments))
    common_sinr = CommonSinr(found.power)
    return _equalising(problem, problem.with_dual(found), lambda other: common_sinr(other, limits(other)))


def _equalising(problem: Problem, design: Design, common_sinr: Callable[[LinkMoments], float]) -> Design:
    """The design with its `common_sinr`. A single link needs none, since it has the same power on any draws."""
    return design if dimensions_of(problem.network).single_link else replace(design, common_sinr=common_sinr)


def _maxmin_sum(problem: Problem) -> Design:
    return _balanced_downlink(problem, lambda _: sum_limit(problem.users, problem.snrs.downlink))


def _maxmin_per_bs(problem: Problem) -> Design:
    return _balanced_downlink(problem, lambda moments: bs_limits(moments.share, problem.snrs.downlink))


def _best_for_goal(problem: Problem) -> Design:
    return problem.with_dual(problem.settings.goal.allocate(problem.link, problem.start))


def _seeking(goal: Callable[["PowerSettings", Limit], Goal], rounds: int) -> PowerRule:
    return PowerRule(_best_for_goal, lambda joint, s: joint.seek(s.goal), goal=goal, rounds=rounds)


def _target(settings: "PowerSettings", limit: Limit) -> Target:
    """`target_rate` is after the pre-log."""
    assert settings.size is not None and settings.target_rate is not None
    nats = np.log(2) * settings.target_rate / settings.data_share(settings.size.pilots)
    return Target(limit, float(np.expm1(min(nats, _MOST_NATS))))


POWER_RULES = {
    "uniform": PowerRule(_uniform, optimises=False),
    "fractional": PowerRule(_fractional, optimises=False, limits_each_bs=True),
    "maxmin": PowerRule(_maxmin, lambda joint, s: joint.maxmin(*s.stopping_rule), rounds=6),
    "maxmin_sum": PowerRule(_maxmin_sum, lambda joint, s: joint.maxmin_sum(), rounds=12, downlink_only=True),
    "maxmin_per_bs": PowerRule(
        _maxmin_per_bs,
        lambda joint, s: joint.maxmin_per_bs(),
        rounds=100,
        certified=True,
        limits_each_bs=True,
        downlink_only=True,
    ),
    "fair": _seeking(lambda s, limit: Fairness(limit, s.alpha), rounds=60),
    "max_product": _seeking(lambda s, limit: Product(limit), rounds=20),
    "min_power": _seeking(_target, rounds=12),
}
_WITH_A_GOAL = [name for name, rule in POWER_RULES.items() if rule.goal]


class _RuleOrPowers(Choice):
    """Given powers are the rule that returns them."""

    def checked(self, name: str, value: Any) -> Any:
        if np.iterable(value) and not isinstance(value, str) and not callable(value):
            return Constant(value, "given as an array")
        return super().checked(name, value)


TOWARDS_THE_WEAK, TOWARDS_THE_STRONG = -0.5, 0.5  # the exponents of fractional power control in the cell-free book
_ALGORITHM_1 = When("with `mca_rzf`, `power: maxmin` and `beams: joint`", lambda s: s.joint and s.power == "maxmin")


@dataclass(frozen=True)
class PowerSettings(PrecoderSettings, section="scheme"):
    power: str | Callable[..., Any] | np.typing.ArrayLike | None = setting(
        None,
        _RuleOrPowers(POWER_RULES, functions=True),
        "The power control rule. `uniform` gives all users the same power, and `fractional` sets the powers from the "
        "channel gains. Three rules give max-min fairness. `maxmin`, the rule of Zarei et al., limits each user's "
        "uplink power, and gives the downlink the same SINRs by duality. `maxmin_sum` limits the total downlink "
        "power of the network, and `maxmin_per_bs` limits that of each base station. `fair` maximises the α-fair "
        "utility of the rates (see `alpha`), and `max_product` maximises the product of the SINRs. `min_power` finds "
        "the lowest power that gives every user the `target_rate`. Default: `maxmin`; `fractional` in a downlink "
        "where several base stations serve a user.",
    )
    _: KW_ONLY
    alpha: float = setting(
        1.0,
        Number(0, 100),
        "The parameter α of the α-fair utility. 0 maximises the sum rate, 1 is proportional fairness, and large "
        "values approach max-min fairness.",
        "Fairness α",
        when=only_with("power", "fair"),
    )
    target_rate: float | None = setting(
        None,
        Number(1e-9, 100),
        "The rate (SE) that every user must reach, in bit/s/Hz, including the pre-log factor. If the power limit "
        "does not allow it in a drop, that drop gets the max-min powers, and its `feasible` is 0.",
        "Target rate",
        "bit/s/Hz",
        when=only_with("power", "min_power"),
        yields_to_option=True,
    )
    power_limit: str = setting(
        "sum",
        Choice(("sum", "per_bs")),
        "The downlink power constraint. `sum` limits the total power of the network, and `per_bs` limits the power "
        "of each base station.",
        "Power limit",
        when=When(
            "in the downlink, with `power: fair`, `max_product` or `min_power`",
            lambda s: not s.uplink and s.power in _WITH_A_GOAL,
        ),
        yields_to_option=True,
    )
    exponent: float | None = setting(
        None,
        Number(-2, 2),
        "The exponent υ of fractional power control. A user's power is proportional to β^υ, where β is its channel "
        "gain, so a negative exponent favours weak users. Default: 0.5; −0.5 in the uplink and under `cooperation: "
        "central`.",
        "Power control exponent",
        when=only_with("power", "fractional"),
    )
    share_exponent: float = setting(
        0.5,
        Number(0, 1),
        "The exponent κ in (7.43) of the cell-free book by Demir et al. A user's power is proportional to 1/ω^κ, "
        "where ω is the largest share of its beam's power that a single base station radiates.",
        "Share exponent",
        when=When(
            "with `power: fractional` in the downlink, under `cooperation: central`",
            lambda s: s.power == "fractional" and not s.uplink and s.central,
        ),
        yields_to_option=True,
    )
    follows: str = setting(
        "gain",
        Choice(("gain", "estimate")),
        "What fractional power control is based on: the channel gains (`gain`), or the variances of the channel "
        'estimates (`estimate`). With `exponent: 1`, `estimate` is what Ngo et al. (2017) call "no power control".',
        "Basis of the power control",
        when=When("with `power: fractional` in the downlink", lambda s: s.power == "fractional" and not s.uplink),
        yields_to_option=True,
    )
    range_db: float = setting(
        0.0,
        Number(0, 300),
        "The range of channel gains, in dB, within which users transmit at full power. It starts at the weakest user "
        "who shares a base station with them, and stronger users reduce their power. With `exponent: -1`, it is the "
        "largest difference between their received powers.",
        "Range of received powers",
        "dB",
        when=When(
            "with `power: fractional` in the uplink, and a negative `exponent`",
            lambda s: s.power == "fractional" and s.uplink and s.fractional_exponent < 0,
        ),
        yields_to_option=True,
    )
    beams: str | None = setting(
        None,
        Choice(("joint", "fixed")),
        "Whether the beams adapt to the power control. With `joint`, they are designed together with the powers; "
        "under your own rule, they are built for the uplink powers that it returns. With `fixed`, they are built for "
        "`uplink_snr_db`, whatever the powers are. Default: `joint`; `fixed` under your own rule.",
        when=When(
            "with `mca_rzf` and a built-in power rule that optimises, or with your own power rule in the uplink",
            lambda s: s.can_be_joint or (s.uplink and isinstance(s.power, Function)),
        ),
        otherwise=lambda s: s.default_beams,
    )
    max_iterations: int | None = setting(
        None,
        Integer(1, 10_000),
        "The maximum number of iterations of `maxmin` (Algorithm 1 of Zarei et al.). The equal powers that it starts "
        "from count as the first. Default: 10; in the uplink, as many as it takes to converge.",
        "Iterations",
        otherwise=lambda s: 10 if not s.uplink else None if s.tolerance is None else 10_000,
        when=_ALGORITHM_1,
    )
    tolerance: float | None = setting(
        None,
        Number(0, 1),
        "The `maxmin` iteration stops when the relative change of its powers is at most this value. Default: 0.01; "
        "in the uplink, it runs until it converges.",
        "Tolerance",
        otherwise=lambda s: 0.01 if not s.uplink else None if s.max_iterations is None else 1e-6,
        when=_ALGORITHM_1,
    )

    @property
    def stopping_rule(self) -> tuple[int | None, float | None]:
        """That of Algorithm 1 of Zarei et al., or None twice where the scheme does not run that."""
        return (self.max_iterations, self.tolerance) if _ALGORITHM_1.holds(self) else (None, None)

    @property
    def default_beams(self) -> str:
        return "fixed" if isinstance(self.power, Function) else "joint"

    def essentials(self) -> dict[str, Any]:
        found = super().essentials()
        return {name: value for name, value in found.items() if name != "beams" or value != self.default_beams}

    @property
    def fractional_exponent(self) -> float:
        if self.exponent is not None:
            return self.exponent
        return TOWARDS_THE_WEAK if self.uplink or self.central else TOWARDS_THE_STRONG

    @property
    @remembered
    def rule(self) -> PowerRule:
        power: Any = self.power or "maxmin"
        if not isinstance(power, str):
            return PowerRule(partial(user_rule, power), optimises=False)
        return replace(POWER_RULES[power], limits_each_bs=True) if self.has_per_bs_goal else POWER_RULES[power]

    @property
    def has_per_bs_goal(self) -> bool:
        return self.power_limit == "per_bs" and not self.uplink and self.power in _WITH_A_GOAL

    @property
    def goal(self) -> Goal:
        """That of a rule which has one, once the network's size is known."""
        assert self.size is not None and self.rule.goal is not None
        snr = self.snrs(self.size.pilots).limit
        limit = Limit("per_user" if self.uplink else "per_bs" if self.has_per_bs_goal else "sum", snr)
        return self.rule.goal(self, limit)

    def utility(self, sinr: Array, power: Array) -> float:
        """What a rule that optimises makes as large as it can, as a logarithm."""
        return self.goal.value(sinr, power) if self.rule.goal else float(np.log(sinr.min()))

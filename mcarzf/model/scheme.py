"""A scheme: all settings of one evaluation, and the rules for combining them."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

from mcarzf.model.arrays import Array
from mcarzf.model.assumptions import check_assumptions
from mcarzf.model.beamformers.precoders import LOCAL_PRECODER, ON_DRAWS, PrecoderSettings
from mcarzf.model.bounds.table import BOUNDS
from mcarzf.model.budget import Budget
from mcarzf.model.engine_choice import EngineSettings
from mcarzf.model.equivalents.equivalent import EQUIVALENTS
from mcarzf.model.functions import Function
from mcarzf.model.moments import LinkMoments
from mcarzf.model.network import Dimensions
from mcarzf.model.power.refusals import check_power_rule
from mcarzf.model.power.rules import TOWARDS_THE_WEAK, PowerSettings
from mcarzf.model.settings import Choice, Integer, When, remembered, setting


@dataclass(frozen=True, kw_only=True)
class Beamforming(EngineSettings, PrecoderSettings, section="scheme"):
    """The settings that decide the link moments of fixed beams."""

    method: str | Callable[..., Any] = setting(
        "monte_carlo",
        Choice(("monte_carlo", "asymptotic"), functions=True),
        "How the rates are computed. `monte_carlo` averages over channel draws. `asymptotic` uses a formula instead. "
        "For MR and the ZF precoders, this is an exact closed form for average normalisation. For the other "
        "precoders, it is a deterministic equivalent, which is an approximation for many antennas. You can also give "
        "a function with your own closed-form SINRs.",
    )
    equivalent: str = setting(
        "pilot_aware",
        Choice(EQUIVALENTS),
        "The deterministic equivalent (large-system approximation). `pilot_aware` accounts for the correlation "
        "between the channel estimates of users who share a pilot. `letter` is Theorem 2 of Zarei et al., which "
        "treats these estimates as independent, and is less accurate.",
        when=When(
            "with `method: asymptotic` where there is no exact closed form, or where an equivalent is used to design "
            "the beams and powers of `mca_rzf`",
            lambda s: s.uses_equivalent and not s.is_exact,
        ),
    )
    draws: int = setting(
        500,
        Integer(2, 10**9),
        "The number of channel realisations per drop over which the rates are averaged. Beams and weights that are "
        "fitted to realisations use a second, independent set of the same size.",
        "Draws",
        when=ON_DRAWS,
    )
    seed: int = setting(
        0,
        Integer(0, 2**128),
        "The seed of the channel draws. Schemes with the same seed use the same draws.",
        "Seed",
        when=When(
            "where channels are drawn, or where your rule for the data or pilot powers takes `rng`",
            lambda s: s.is_random,
        ),
    )

    def on(self, size: Dimensions) -> Self:
        """For a network of this size, with the defaults that depend on whether base stations cooperate."""
        return self._on(size).with_seed(self.seed)

    def with_seed(self, seed: int) -> Self:
        """The same scheme on other draws. The two share all that is `remembered`, so each drop finds it ready."""
        return self.replaced_unchecked(seed=seed, _results=self._results)

    @remembered
    def _on(self, size: Dimensions) -> Self:
        defaults = {} if size.cooperative is None else self._defaults(size.cooperative)
        unset = {name: value for name, value in defaults.items() if getattr(self, name) is None}
        return replace(self, size=size, **unset) if unset else self.replaced_unchecked(size=size)

    def _defaults(self, cooperative: bool) -> dict[str, Any]:
        return {"normalization": "average" if cooperative else "instantaneous"}

    def with_uniform_power(self) -> "Scheme":
        return Scheme(power="uniform", **{field.name: getattr(self, field.name) for field in fields(Beamforming)})

    def why_idle(self, name: str) -> str | None:
        return self.with_uniform_power().why_idle(name)


@dataclass(frozen=True, kw_only=True)
class Scheme(PowerSettings, Beamforming, section="scheme"):
    bound: str = setting(
        "hardening",
        Choice(BOUNDS),
        "The capacity bound that gives the rates (SE). With `hardening`, a receiver knows only its mean effective "
        "channel; in the uplink, this is the use-and-then-forget (UatF) bound. With `estimation`, downlink users "
        "estimate their effective channels from the data symbols. With `ergodic`, the base stations decode the "
        "uplink with their channel estimates. `best` gives each user the larger of `hardening` and the other bound "
        "of that link. `genie` is not a lower bound: it assumes receivers with perfect CSI, so its rates are not "
        "achievable.",
        when=When("with a built-in `method`", lambda s: isinstance(s.method, str)),
    )

    POWER_CONTROL: ClassVar[set[str]] = PowerSettings.DECLARED.keys() - PrecoderSettings.DECLARED.keys()

    def _defaults(self, cooperative: bool) -> dict[str, Any]:
        power = "fractional" if cooperative and not self.uplink else "maxmin"
        defaults = super()._defaults(cooperative) | {"power": power}
        if cooperative and self.cooperation == "central" and not self.uplink and (self.power or power) == "fractional":
            defaults["exponent"] = TOWARDS_THE_WEAK
        return defaults

    @remembered
    def undecided(self, size: Dimensions) -> list[str]:
        """The unset keys whose defaults differ between networks with and without joint transmission, and matter."""
        cellular, cell_free = (self.on(size._replace(cooperative=cooperative)) for cooperative in (False, True))
        differing = [name for name in ("power", "normalization") if getattr(cellular, name) != getattr(cell_free, name)]
        if cell_free.power == "fractional" and cellular.fractional_exponent != cell_free.fractional_exponent:
            differing.append("exponent")
        return [name for name in differing if not (cellular.why_idle(name) and cell_free.why_idle(name))]

    @property
    @remembered
    def _possibilities(self) -> list["Scheme"]:
        """Where only the drop will tell whether base stations cooperate: the scheme in either case."""
        if self.size is not None and self.size.cooperative is not None:
            return []
        size = self.size or Dimensions((1, 1), 1, 1, True)
        return [self.on(size._replace(cooperative=cooperative)) for cooperative in (False, True)]

    def has_effect(self, name: str) -> bool:
        if self.DECLARED[name].when and self._possibilities:
            return any(scheme.has_effect(name) for scheme in self._possibilities)
        return super().has_effect(name)

    @property
    def can_be_joint(self) -> bool:
        return self.entry.optimal and self.rule.design is not None

    @property
    def joint(self) -> bool:
        return self.can_be_joint and self.beams == "joint"

    @property
    def certified(self) -> bool:
        """Whether the result includes bounds on the optimum."""
        return self.joint and self.rule.certified and self.mmse_is_optimal and not self.samples

    @property
    @remembered
    def looks_at_antennas(self) -> bool:
        """Whether a stage may treat single antennas apart, so that the basis of the vectors matters."""
        return not self.estimation.optimal or self.entry.function is not None or not self.hardware.ideal

    @property
    def samples(self) -> int:
        """The number of stored channel samples, or 0 if the channels are drawn from a distribution."""
        return self.size.samples if self.size else 0

    @property
    def repeats_samples(self) -> bool:
        """Whether another pass over stored samples would give other beams."""
        return self.estimation.pilots or self._asks_for("rng", "precoder")

    @property
    def draw_count(self) -> int:
        """The draws that are taken. With stored samples, they are whole passes over all of them."""
        if not self.samples:
            return self.draws
        wanted = self.draws if self.repeats_samples else 2  # a standard error needs two
        return self.samples * math.ceil(wanted / self.samples)

    @property
    def not_computed(self) -> list[str]:
        """The settings of the signal chain that a user's closed form takes the place of."""
        if self.uses_draws or not isinstance(self.method, Function):
            return []
        pilots = [] if self.method.asks_for("pilot_power") else ["pilot_power"]
        return ["estimator", "precoder", "normalization", "cooperation", "weights", *pilots]

    @property
    def is_genie_aided(self) -> bool:
        return self.bound == "genie" and self.has_effect("bound")

    @property
    @remembered
    def uses_equivalent(self) -> bool:
        return (self.joint and self.mmse_is_optimal and not self.cooperative) or self.method == "asymptotic"

    @property
    def is_exact(self) -> bool:
        """Whether a formula gives the very rates of the hardening bound, and not an approximation of them."""
        return self.method == "asymptotic" and self.entry.closed_form

    @property
    @remembered
    def uses_closed_form(self) -> bool:
        """For MR, the deterministic equivalent is exact too. It is kept where it applies, since it is cheaper."""
        los = bool(self.size and self.size.los)
        beyond_equivalent = self.inverts_estimates or self.central or los or not self.hardware.ideal
        return self.is_exact and (beyond_equivalent or not self.estimation.optimal)

    @property
    def needs_downlink_snr(self) -> bool:
        return not self.uplink or self._asks_for("snr", "power", "method")

    @property
    @remembered
    def rule_needs_moments(self) -> bool:
        asked = self._asks_for("moments", "power") or self._asks_for("moments_for", "power")
        return self.rule.optimises or asked or (self.power == "fractional" and self.central and not self.uplink)

    @property
    def uses_draws(self) -> bool:
        """Whether the scheme needs channel draws. Under a user's closed form, only the power rule may need them."""
        return self.method == "monte_carlo" or (isinstance(self.method, Function) and self.rule_needs_moments)

    @property
    def needs_moments(self) -> bool:
        """Whether the moments of all beams and users are held at once."""
        return self.rule_needs_moments or self.uses_equivalent or self.cooperative

    @property
    @remembered
    def is_random(self) -> bool:
        return self.uses_draws or self._asks_for("rng", "power", "pilot_power")

    @property
    @remembered
    def reuses_statistics(self) -> bool:
        """Whether each base station's statistics are needed more than once, and so are worth keeping."""
        return self.rule_needs_moments or self.cooperative or (self.bound == "genie" and not self.uplink)

    @property
    def common_ground(self) -> Hashable:
        """Schemes for which this is equal have the same estimates and draws, and can be evaluated together."""
        return self._ground_but_for_the_seed(), self.seed

    @remembered
    def _ground_but_for_the_seed(self) -> Hashable:
        by_pilot_count = self.snrs(1).training, self.snrs(2).training
        training: tuple[object, ...] = self.estimator, self.estimation.pilots and (by_pilot_count, self.pilot_power)
        if self.pilot_power == "data":
            training += self.power, self.exponent, self.range_db, self.snrs(1), self.bs_power_dbm
        if self.pilot_power == "data" or self.supplied().keys() & {"estimator", "pilot_power"}:
            training += (self.options,)
        channels = self.los_phase, self.unreachable, self.estimation.pilots and self.hardware.uplink
        return repr(training), channels, self.draw_count

    def sinr(self, moments: LinkMoments, power: Array) -> Array:
        """The SINRs of the hardening bound, in the scheme's link."""
        return moments.uplink_sinr(power) if self.uplink else moments.downlink_sinr(power)

    def why_idle(self, name: str) -> str | None:
        if name == "normalization" and self.uplink and self.bound in ("ergodic", "genie") and not self.needs_moments:
            return f"the {self.bound} bound does not depend on a combiner's length, which changes only `sinr`"
        if name == "normalization" and self.normalization == "average":  # that is what the equivalents describe
            return None
        if name == "draws" and self.samples and not self.repeats_samples:
            return "with perfect CSI, each stored sample is taken once"
        if name == "los_phase" and self.size and self.size.cooperative is not None and not self.size.los:
            return "the network has no line of sight"
        regularised = self.entry.regularised or self._asks_for("uplink_snr", "power", "method")
        if name == "uplink_snr_db" and not (self.uplink or regularised):
            return "this precoder does not use it"
        if name == "coherence_block" and self.prelog is not None and not self._estimates_from_data:
            return "`prelog` takes its place"
        return Budget.why_idle(self, name)

    @remembered
    def check_combination(self) -> None:
        if self.cooperative:
            self._check_cooperation()
        check_assumptions(self)
        check_power_rule(self)
        if self.method == "asymptotic":
            if not (self.entry.has_equivalent or self.is_exact):
                which = self.precoder if isinstance(self.precoder, str) else "a precoder of your own"
                raise ValueError(f"there is no deterministic equivalent for {which}: use method monte_carlo")
            if self.equivalent == "letter" and not self.entry.optimal:
                raise ValueError("equivalent letter applies only to mca_rzf: use pilot_aware")
            if self.bound != "hardening":
                raise ValueError(f"bound {self.bound} is an average over draws: use method monte_carlo")
            if not (self.estimation.optimal or (self.is_exact and self.estimation.diagonal)):
                which = self.estimator if isinstance(self.estimator, str) else "an estimator of your own"
                raise ValueError(f"there is no deterministic equivalent for {which}: use method monte_carlo")
        if self.pilot_power == "data" and self.estimation.pilots:
            self._check_pilots_like_data()
        if self.uses_equivalent and self.equivalent == "letter" and not self.estimation.pilots:
            raise ValueError(
                "equivalent letter assumes channel estimates from shared pilots, not perfect CSI: use pilot_aware"
            )
        if self.link not in BOUNDS[self.bound].links:
            other = "ergodic" if self.uplink else "estimation"
            raise ValueError(
                f"the {self.link} has no {self.bound} bound: use {other}, or best, which works in both links"
            )
        if self.uplink and self.rule.downlink_only:
            raise ValueError(
                f"{self.power} limits the base stations' powers, but in the uplink each user has its own limit: use "
                "maxmin"
            )
        if self.certified and self.equivalent == "letter":
            raise ValueError(
                f"{self.power} needs the pilot_aware equivalent: under equivalent letter, mca_rzf does not have "
                "the best beams, so the upper bound would not hold. Use equivalent pilot_aware"
            )
        if self._estimates_from_data and self.coherence_block is None:
            raise ValueError("the estimation bound depends on the number of data symbols: set coherence_block")

    def _check_pilots_like_data(self) -> None:
        if not self.uplink:
            raise ValueError(
                "pilot_power data follows the uplink data powers, but this scheme is in the downlink: give the pilot "
                "powers as an array or a function"
            )
        if self.rule_needs_moments:
            rule = self.power.name if isinstance(self.power, Function) else self.power or "maxmin"
            raise ValueError(
                f"pilot_power data needs a power rule that uses only the gains, but {rule} needs link moments, which "
                "depend on the pilot powers: use uniform or fractional power"
            )

    def _check_cooperation(self) -> None:
        refusals = {
            "a beam cannot have unit norm in every draw": (self.unit_norm, "use normalization average"),
            f"{self.precoder} is not defined": (self.precoder in ("zf", "s_mmse"), "use rzf, p_mmse or mca_rzf"),
            f"{self.precoder} works on the pilots of one base station at a time": (
                self.central and self.entry.nulling is not None and self.entry.nulling.by_pilots,
                "use cooperation local, or m_zf",
            ),
            "there is no estimation bound": (self._estimates_from_data, "use bound hardening"),
            "the ergodic bound needs all channel estimates at one central receiver": (
                self.bound in ("ergodic", "best") and not self.central,
                "use cooperation central, or bound hardening",
            ),
            "power maxmin has no meaning in the downlink": (
                self.power == "maxmin" and not self.uplink,
                "use maxmin_sum or maxmin_per_bs",
            ),
            "a precoder that asks for own, served, bs or uplink_snr is local, and sees one base station at a time": (
                self.central and self.precoder_role is LOCAL_PRECODER,
                "use cooperation local, or ask for estimates, serving and uplink_power",
            ),
            "team weights work only with mca_rzf": (
                self.has_effect("weights") and self.weights == "team" and not self.entry.optimal,
                "use weights optimal",
            ),
            "unit_gain would undo the team weights, which are also used when beams and powers are designed together": (
                self.unit_gain and self.weight_rule == "team" and (self.uplink or self.power != "fractional"),
                "use `beams: fixed` with weights optimal, or normalization average",
            ),
            "only cooperation local has a deterministic equivalent, which must be pilot_aware": (
                self.method == "asymptotic"
                and ((self.central and self.precoder != "mr") or self.equivalent == "letter"),
                "use method monte_carlo",
            ),
        }
        for reason, (applies, remedy) in refusals.items():
            if applies:
                raise ValueError(f"where a user has several base stations, {reason}: {remedy}")

    @property
    def _estimates_from_data(self) -> bool:
        """Whether the downlink's estimation bound is computed."""
        return self.bound in ("estimation", "best") and not self.uplink and self.has_effect("bound")

    def _asks_for(self, parameter: str, *stages: str) -> bool:
        """Whether a user's function for any of these settings does."""
        functions = (getattr(self, stage) for stage in stages)
        return any(isinstance(function, Function) and function.asks_for(parameter) for function in functions)

"""A scheme: all settings of one evaluation, and the rules for combining them."""

from collections.abc import Hashable
from dataclasses import dataclass

from mcarzf.model.budget import Budget
from mcarzf.model.equivalents.equivalent import EQUIVALENTS
from mcarzf.model.functions import Function
from mcarzf.model.power.rules import PowerSettings
from mcarzf.model.precoders import ON_DRAWS, PrecoderSettings
from mcarzf.model.settings import Choice, Integer, Settings, When, setting


@dataclass(frozen=True, kw_only=True)
class Beamforming(Budget, PrecoderSettings, section="scheme"):
    """The settings that decide the link moments of fixed beams."""

    method: str = setting(
        "monte_carlo",
        Choice(("monte_carlo", "asymptotic")),
        "`asymptotic` gives the equivalent's prediction, not an achieved rate.",
    )
    equivalent: str = setting(
        "pilot_aware",
        Choice(EQUIVALENTS),
        "The deterministic equivalent; `letter` is the letter's Theorem 2.",
        when=When("with `method: asymptotic`, or beams designed with the powers", lambda s: s.uses_equivalent),
    )
    draws: int = setting(
        500,
        Integer(2, 10**9),
        "Channel draws that score the powers. A design on draws takes as many others.",
        "Draws",
        when=ON_DRAWS,
    )
    seed: int = setting(
        0,
        Integer(0, 2**128),
        "Decides the draws, which schemes with equal seeds share.",
        "Seed",
        when=When("with draws, or a power rule that asks for `rng`", lambda s: s.is_random),
    )

    def with_uniform_power(self) -> "Scheme":
        return Scheme(power="uniform", **vars(self))

    def why_idle(self, name: str) -> str | None:
        return self.with_uniform_power().why_idle(name)


@dataclass(frozen=True, kw_only=True)
class Scheme(PowerSettings, Beamforming, section="scheme"):
    bound: str = setting(
        "hardening",
        Choice(("hardening", "estimation", "best")),
        "The hardening bound, the estimation bound, or each user's larger one.",
    )

    @property
    def can_be_joint(self) -> bool:
        return self.entry.optimal and self.rule.design is not None

    @property
    def joint(self) -> bool:
        """Whether beams and powers are designed together."""
        return self.can_be_joint and self.beams == "joint"

    @property
    def certified(self) -> bool:
        """Whether the result has bounds of the optimum."""
        return self.joint and self.rule.certified

    @property
    def uses_equivalent(self) -> bool:
        return self.joint or self.method == "asymptotic"

    @property
    def needs_moments(self) -> bool:
        """Whether the moments of all beams and users are held at once."""
        return self.rule.optimises or self.uses_equivalent or self._rule_asks_for("moments")

    @property
    def is_random(self) -> bool:
        return self.method == "monte_carlo" or self._rule_asks_for("rng")

    @property
    def revisits_sites(self) -> bool:
        """Whether each base station's statistics are needed more than once, and so are worth keeping."""
        return self.rule.optimises or self._rule_asks_for("moments")

    @property
    def common_ground(self) -> Hashable:
        """Schemes for which this is equal have the same estimates and draws, and can be evaluated together."""
        by_pilot_count = self.snrs(1).training, self.snrs(2).training
        return by_pilot_count, self.draws, self.seed

    def why_idle(self, name: str) -> str | None:
        if name == "normalization" and not self.unit_norm:  # that is what the equivalents describe
            return None
        if name == "uplink_snr_db" and not (self.entry.regularised or self._rule_asks_for("uplink_snr")):
            return "this precoder does not use it"
        if name == "coherence_block" and self.prelog is not None and self.bound == "hardening":
            return "`prelog` takes its place"
        return Settings.why_idle(self, name)

    def check_combination(self) -> None:
        if self.method == "asymptotic":
            if not self.entry.has_equivalent:
                which = self.precoder if isinstance(self.precoder, str) else "a precoder of your own"
                raise ValueError(f"there is no deterministic equivalent for {which}: use method monte_carlo")
            if self.equivalent == "letter" and not self.entry.optimal:
                raise ValueError("the letter's equivalent (Theorem 2) covers mca_rzf alone: use pilot_aware")
            if self.bound != "hardening":
                raise ValueError("the estimation bound is an average over draws: use method monte_carlo")
        if self.certified and self.equivalent == "letter":
            raise ValueError(
                f"{self.power} needs the pilot_aware equivalent: under the letter's, (12) is not the best "
                "detector, so the upper bound would not hold"
            )
        if self.bound != "hardening" and self.coherence_block is None:
            raise ValueError("the estimation bound depends on the number of data symbols: set coherence_block")

    def _rule_asks_for(self, name: str) -> bool:
        return isinstance(self.power, Function) and self.power.asks_for(name)

"""A scenario: a layout, then a pilot assignment, then an association. With a drop's index it gives a network."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, from_db
from mcarzf.model.functions import Function, Offer, Role
from mcarzf.model.inputs.arguments import MAX_PILOTS
from mcarzf.model.network import Dimensions, Network, flat_gain, reassigned
from mcarzf.model.scenario.array_variation import antenna_gains_db, varied
from mcarzf.model.scenario.greedy import Sinr, downlink_sinr, greedy_pilots, uplink_sinr
from mcarzf.model.scenario.layouts import LayoutSettings
from mcarzf.model.scenario.streams import Stream
from mcarzf.model.settings import Choice, Integer, Number, only_with, setting

PILOTS = Role("pilot assignment", ("gain", "serving", "pilot_count", "rng"), if_required=("positions", "bs_positions"))
ASSOCIATION = Role("association", ("gain", "pilot", "rng"), if_required=("positions", "bs_positions"))

Rng = Callable[[], np.random.Generator]  # makes the generator, for a rule that needs one


def _random(network: Network, pilot_count: int, rng: Rng, settings: "Scenario") -> Array:
    """Draw each user's pilot independently. Two users of a cell may then share one, and one may stay unused."""
    return (pilot_count * rng().random(len(network.pilot))).astype(int)


def _least_contaminated(network: Network, pilot_count: int, rng: Rng, settings: "Scenario") -> Array:
    """The first users get a pilot each. Then each in turn takes the one that is weakest at its best base station."""
    gain = flat_gain(network)
    pilot = np.arange(gain.shape[1])
    heard, master = gain[:, :pilot_count].copy(), np.where(network.serving, gain, -1).argmax(axis=0)
    for user in pilot[pilot_count:]:
        pilot[user] = heard[master[user]].argmin()
        heard[:, pilot[user]] += gain[:, user]
    return pilot


def _greedy(sinr: Sinr, network: Network, pilot_count: int, rng: Rng, settings: "Scenario") -> Array:
    """The greedy pilot assignment, which starts from the pilots of `random`."""
    start = _random(network, pilot_count, rng, settings)
    noise = 0.0 if settings.greedy_snr_db is None else from_db(-settings.greedy_snr_db)
    return greedy_pilots(flat_gain(network), start, pilot_count, sinr, noise, settings.greedy_steps)


def _strongest(network: Network, settings: "Scenario") -> Array:
    gain = flat_gain(network)
    rank = (-gain).argsort(axis=0, kind="stable").argsort(axis=0)
    return (rank == 0) | ((rank < settings.cluster_size) & (gain > 0))


def _dynamic(network: Network, settings: "Scenario") -> Array:
    """Each user has its strongest base station, and each base station also serves its strongest user on every pilot."""
    gain = flat_gain(network)
    serving, stations = gain.argmax(axis=0) == np.arange(len(gain))[:, None], np.arange(len(gain))
    for pilot in np.unique(network.pilot):
        heard = gain * (network.pilot == pilot)
        serving[stations, heard.argmax(axis=1)] |= heard.any(axis=1)
    return serving


class Association(NamedTuple):
    """`links` is about how many it serves in a network of a given size, unless that is the layout's choice."""

    serving: Callable[[Network, "Scenario"], Array]
    links: Callable[[Dimensions, "Scenario"], int] | None = None


# Each takes the layout's network. `reuse` and `cell` keep what the layout gave.
PILOT_RULES: dict[str, Callable[[Network, int, Rng, "Scenario"], Array]] = {
    "reuse": lambda network, *_: network.pilot,
    "random": _random,
    "least_contaminated": _least_contaminated,
    "greedy": partial(_greedy, downlink_sinr),
    "greedy_uplink": partial(_greedy, uplink_sinr),
}
_GREEDY = only_with("pilots", "greedy", "greedy_uplink")
ASSOCIATIONS = {
    "cell": Association(lambda network, _: network.serving),
    "strongest": Association(_strongest, lambda size, s: size.users * min(s.cluster_size, size.base_stations)),
    "dynamic": Association(_dynamic, lambda size, _: size.base_stations * min(size.pilots, size.users) + size.users),
    "all": Association(lambda network, _: np.ones_like(network.serving), lambda size, _: math.prod(size.shape)),
}


@dataclass(frozen=True, kw_only=True)
class Scenario(LayoutSettings, section="channel"):
    array_variation_db: float = setting(
        0.0,
        Number(0, 20),
        "The standard deviation, in dB, of large-scale fading variations over the array. Each antenna of each link "
        "gets its own log-normal gain.",
        "Variation along the array",
        "dB",
        yields_to_option=True,
    )
    pilots: str | Callable[..., Any] = setting(
        None,
        Choice(PILOT_RULES, functions=True),
        "The pilot assignment. `reuse` keeps the pilots that come with the network: the pattern of `pilot_reuse`, or "
        "those of your data or layout. `random` gives each user a random pilot. With `least_contaminated`, each user "
        "in turn takes the pilot with the least interference at its base station. `greedy` and `greedy_uplink` are "
        "the greedy algorithm of Ngo et al. (2017), based on the downlink or the uplink rates. Default: `reuse`, or "
        "`least_contaminated` if the network comes without pilots.",
        "Pilot assignment",
        otherwise=lambda s: "reuse" if s.source.gives_pilots(s) else "least_contaminated",
    )
    pilot_count: int | None = setting(
        None,
        Integer(1, MAX_PILOTS),
        "The number τ_p of orthogonal pilots, which is also their length in symbols. Default: as many as `reuse` "
        "needs, or else one per user.",
        "Pilots",
    )
    greedy_steps: int = setting(
        4,
        Integer(0, 10_000),
        "The number of iterations of the greedy pilot assignment. In each, the user with the lowest rate may change "
        "its pilot.",
        "Greedy steps",
        when=_GREEDY,
        yields_to_option=True,
    )
    greedy_snr_db: float | None = setting(
        None,
        Number(-300, 300),
        "The transmit power relative to the noise power, in dB, that the greedy pilot assignment assumes when it "
        "looks for the user with the lowest rate. Default: no noise.",
        "SNR of the greedy pilot assignment",
        "dB",
        when=_GREEDY,
        yields_to_option=True,
    )
    association: str | Callable[..., Any] = setting(
        "cell",
        Choice(ASSOCIATIONS, functions=True, aliases={"small_cells": "strongest"}),
        "Which base stations (APs) serve each user. This is decided after the pilot assignment. `cell` keeps the "
        "association of the layout or the data. `strongest` (also `small_cells`) takes each user's `cluster_size` "
        "strongest base stations. With `all`, every base station serves every user. `dynamic` is dynamic cooperation "
        "clustering (DCC): a user is served by its strongest base station, and by each one at which it is the "
        "strongest user on its pilot.",
        "Association",
    )
    cluster_size: int = setting(
        1,
        Integer(1, 4096),
        "The number of base stations that serve each user. 1 gives a small-cell network.",
        "Cluster size",
        when=only_with("association", "strongest"),
    )

    @property
    def reuses(self) -> bool:
        """Whether the layout's pattern of pilots, or at least their number, is used."""
        return self.total_users is None and (self.pilots == "reuse" or self.pilot_count is None)

    @property
    def _draws_beyond_the_layout(self) -> bool:
        random_pilots = self.pilots == "random" or _GREEDY.holds(self)
        return bool(random_pilots or self.array_variation_db or self.supplied().keys() & {"pilots", "association"})

    def has_effect(self, name: str) -> bool:
        if name == "antennas_per_user":  # it has become `antennas`
            return False
        if name == "seed" and self._draws_beyond_the_layout:
            return True
        return super().has_effect(name) and (name not in LayoutSettings.DECLARED or self.source.reads(name))

    def why_idle(self, name: str) -> str | None:
        name = "antennas" if name == "antennas_per_user" else name
        if name in LayoutSettings.DECLARED and name != "seed" and not self.source.reads(name):
            return "your layout or data decides that"
        return super().why_idle(name)

    def dimensions(self) -> Dimensions | None:
        """Of every drop, if that is known beforehand. Raises ValueError for settings that do not fit together."""
        if self.pilots == "reuse" and not self.source.gives_pilots(self):
            raise ValueError("pilots: reuse needs users in cells, or pilots from the data: use least_contaminated")
        self.check_array(self.antennas)
        found = self.source.dimensions(self)
        if found is None:
            return None
        if self.pilots == "reuse" and (self.pilot_count or found.pilots) < found.pilots:
            raise ValueError(
                f"pilot_count is {self.pilot_count}, but reuse takes {found.pilots} pilots: "
                "set pilots to random or least_contaminated"
            )
        return self._with_links(self._with_variation(found)._replace(pilots=self.pilot_count or found.pilots))

    def expected_dimensions(self) -> Dimensions:
        """The dimensions of a drop. For a user's layout, they are only those that the settings ask for."""
        if (known := self.dimensions()) is not None:
            return known
        return self._with_links(self._with_variation(self.nominal_dimensions())._replace(cooperative=None))

    def _with_variation(self, size: Dimensions) -> Dimensions:
        """Gains that vary along the array give every link a correlation of its own."""
        return size._replace(shared=False, uncorrelated=False) if self.array_variation_db else size

    def _with_links(self, size: Dimensions) -> Dimensions:
        if not isinstance(self.association, str):
            return size._replace(cooperative=None)
        count = ASSOCIATIONS[self.association].links
        if count is None:
            return size
        links = min(count(size, self), math.prod(size.shape))
        return size._replace(cooperative=links > size.users, links=links)

    def network(self, drop: int) -> Network:
        return self.assigned(self.source.network(self, drop), drop)

    def assigned(self, network: Network, drop: int) -> Network:
        """All that follows the layout: the variation along the array, the pilots and the association."""
        if self.array_variation_db:
            gains_db = antenna_gains_db(network, self.array_variation_db, Stream.ARRAY_VARIATION.seeds(self.seed, drop))
            network = varied(network, gains_db, equal_antennas=self.area is not None)
        return self.associated(self._with_pilots(network, drop), drop)

    def _with_pilots(self, network: Network, drop: int) -> Network:
        count = self.pilot_count or network.pilot_count
        if self.pilots == "reuse" and count == network.pilot_count:
            return network
        rng = partial(Stream.PILOTS.rng, self.seed, drop)
        if isinstance(self.pilots, str):
            pilot = PILOT_RULES[self.pilots](network, count, rng, self)
            unchanged = count == network.pilot_count and (pilot == network.pilot).all()
            return network if unchanged else reassigned(network, network.serving, pilot, count)
        arguments: Offer = {"serving": network.serving.copy, "pilot_count": lambda: count, "rng": rng}
        told = self.pilot_count or (count if self._function("pilots").asks_for("pilot_count") else None)
        return self._ask("pilots", PILOTS, network, arguments, lambda pilot: (network.serving, pilot, told))

    def associated(self, network: Network, drop: int) -> Network:
        kept = network.pilot, network.pilot_count
        if isinstance(self.association, str):
            serving = ASSOCIATIONS[self.association].serving(network, self)
            return network if serving is network.serving else reassigned(network, serving, *kept)
        arguments: Offer = {"pilot": network.pilot.copy, "rng": lambda: Stream.ASSOCIATION.rng(self.seed, drop)}
        return self._ask("association", ASSOCIATION, network, arguments, lambda serving: (serving, *kept))

    def _function(self, name: str) -> Function:
        return getattr(self, name)

    def _ask(
        self,
        name: str,
        role: Role,
        network: Network,
        arguments: Offer,
        assignment: Callable[[Any], tuple[Any, Any, int | None]],
    ) -> Network:
        """The network as a user's function wants it. `assignment` turns its result into those of `reassigned`."""
        function = self._function(name).bound(role, self.options)

        def positions(name: str) -> Array:
            if (known := getattr(network, name)) is None:
                raise ValueError(
                    f"{function.title} asks for {name}, but the layout or data gives none: "
                    "give positions with the network, or remove that parameter"
                )
            return known.reshape(-1, 2).copy()

        places = {name: partial(positions, name) for name in role.if_required}
        result = function({"gain": flat_gain(network).copy, **places, **arguments})
        if result is None:
            raise ValueError(f"{function.title} returned None: end it with a `return` of its array")
        try:
            return reassigned(network, *assignment(result))
        except ValueError as error:
            raise ValueError(
                f"{function.title} returned a bad array: {error}. Correct what the function returns"
            ) from None

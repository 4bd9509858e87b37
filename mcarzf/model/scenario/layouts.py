"""Layouts: where a drop's base stations, users and gains come from."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from mcarzf.model.arrays import Array, abs2, from_db
from mcarzf.model.channels.links import with_los
from mcarzf.model.functions import Function, Role
from mcarzf.model.inputs import arguments
from mcarzf.model.limits import MATRIX_ANTENNAS
from mcarzf.model.network import Dimensions, Network
from mcarzf.model.scenario.correlation import CorrelationSettings, Direction
from mcarzf.model.scenario.deployment import GEOMETRY, Geometry, Size
from mcarzf.model.scenario.geometry import Lattice, Square, uniform_on_links
from mcarzf.model.scenario.line_of_sight import LosSettings, los_amplitude
from mcarzf.model.scenario.pathloss import PathLossSettings
from mcarzf.model.scenario.paths import Paths
from mcarzf.model.scenario.shadowing import SHADOWING_MODELS, ShadowingSettings
from mcarzf.model.scenario.streams import Stream
from mcarzf.model.settings import Choice, Integer, Settings, remembered, setting

LAYOUT = Role("layout", ("rng", "drop", "cells", "users", "antennas"))
# The settings of the geometry that Wyner's model reads.
_OF_WYNER = ("layout", "pathloss", "reference_gain_db", "cross_gain_db", "pilot_reuse", "rician_factor_db")


class Layout:
    """A source of networks: a built-in one, a user's function, or a study's data."""

    def network(self, settings: "LayoutSettings", drop: int) -> Network:
        raise NotImplementedError

    def reads(self, name: str) -> bool:
        """Whether this setting of `LayoutSettings` affects this layout."""
        return True

    def dimensions(self, settings: "LayoutSettings") -> Dimensions | None:
        """The dimensions of every drop, if they are known in advance. Raises ValueError if settings conflict."""
        return None

    def strongest_gain_db(self, settings: "LayoutSettings") -> float | None:
        """The largest possible channel gain without shadowing, if it is known in advance."""
        return None

    def gives_pilots(self, settings: "LayoutSettings") -> bool:
        """Whether the layout assigns pilots itself, and does not merely give each user its own by default."""
        return True


class _Geometric(Layout):
    """A built-in layout: gains and correlations follow from positions."""

    def area(self, settings: "LayoutSettings") -> Lattice | Square:
        raise NotImplementedError

    def strongest_gain_db(self, settings: "LayoutSettings") -> float | None:
        nearest = settings.min_distance * settings.has_effect("min_distance")
        return settings.law.strongest_gain_db(settings, math.hypot(nearest, settings.law.height(settings)))

    def dimensions(self, settings: "LayoutSettings") -> Dimensions:
        settings.law.check(settings)
        return settings.nominal_dimensions()

    def _network(
        self, s: "LayoutSettings", drop: int, bs_positions: Array, positions: Array, cell: Array, **served: Any
    ) -> Network:
        """`cell` [user] says from which stream each user's shadowing and lines of sight come."""
        assert s.area is not None
        paths = Paths(s.area, bs_positions, positions, cell, s.law.height(s), s.min_distance, s.seed, drop)
        mean_db, los, shadowing = s.law.propagation(s, paths)
        gain_db = mean_db
        if s.law.has_shadowing(s):
            gain_db = SHADOWING_MODELS[s.shadowing_in_effect](s, paths, mean_db, shadowing)
        links = s.correlations(s.antennas, paths.direction if s.angular else None)
        if s.has_los:
            amplitude = los * los_amplitude(s.law.rician_factor_db(s, paths, mean_db, gain_db)) * paths.los_phasor
            links = with_los(links, 1 - abs2(amplitude), partial(s.plane_waves, s.antennas, amplitude, paths.direction))
        gain = from_db(gain_db).reshape(s.nominal_dimensions().shape)
        return Network(gain, links, positions=positions, bs_positions=bs_positions, **served)


@dataclass(frozen=True)
class _Cells(_Geometric):
    """Hexagonal or square cells. Users are dropped cell by cell, or with `total_users` over the whole area."""

    shape: str

    def network(self, settings: "LayoutSettings", drop: int) -> Network:
        lattice, served = cast(Lattice, settings.area), {}
        if settings.total_users is None:
            cell = np.arange(settings.cells).repeat(settings.users)
            served = {"serving": cell == np.arange(settings.cells)[:, None], "pilot": _reused_pilots(settings)}
        else:
            cell = (settings.cells * Stream.CELLS.rng(settings.seed, drop).random(settings.total_users)).astype(int)
        positions = lattice.drop_users(cell, Stream.POSITIONS.seeds(settings.seed, drop))
        return self._network(settings, drop, lattice.bs_positions(), positions, cell, **served)

    def dimensions(self, settings: "LayoutSettings") -> Dimensions:
        lattice = self.area(settings)
        if settings.pilot_reuse > 1:
            lattice.pilot_groups(settings.pilot_reuse)
        if settings.own_cell_strongest and settings.shadowing_in_effect == "two_part":
            raise ValueError(
                "own_cell_strongest redraws each user's shadowing, but with shadowing_model: two_part a user's term "
                "is the same at all base stations: use per_link, or unset own_cell_strongest and use association: "
                "strongest"
            )
        return super().dimensions(settings)

    def gives_pilots(self, settings: "LayoutSettings") -> bool:
        return settings.total_users is None

    def area(self, s: "LayoutSettings") -> Lattice:
        return Lattice(self.shape, s.cells, s.site_distance, s.min_distance, s.wrap_around, s.user_region)


@remembered
def _reused_pilots(s: "LayoutSettings") -> Array:
    """Each user's pilot under the lattice's pattern of reuse."""
    return arguments.pilots(None, cast(Lattice, s.area).pilot_groups(s.pilot_reuse), (s.cells, s.users))


class _Random(_Geometric):
    """Base stations and users, all uniform in a square."""

    def network(self, settings: "LayoutSettings", drop: int) -> Network:
        area, users = self.area(settings), self.dimensions(settings).users
        bs_positions = area.drop(settings.cells, Stream.BS_POSITIONS.rng(settings.seed, drop))
        positions = area.drop(users, Stream.POSITIONS.rng(settings.seed, drop))
        return self._network(settings, drop, bs_positions, positions, np.zeros(users, int))

    def reads(self, name: str) -> bool:
        return name not in ("user_region", "own_cell_strongest", "pilot_reuse")

    def dimensions(self, settings: "LayoutSettings") -> Dimensions:
        if settings.total_users is None:
            raise ValueError("layout random has no cells to put users in: give total_users in place of users")
        return super().dimensions(settings)

    def gives_pilots(self, settings: "LayoutSettings") -> bool:
        return False

    def area(self, s: "LayoutSettings") -> Square:
        return Square(s.area_side or s.site_distance * math.sqrt(s.cells), s.wrap_around)


class _Wyner(Layout):
    """Wyner's model, which has no positions: one gain within the cells, and another between them.

    Every link has a direction of its own, which is uniform around the base station.
    """

    def network(self, settings: "LayoutSettings", drop: int) -> Network:
        s, cell = settings, np.arange(settings.cells).repeat(settings.users)
        gain_db = s.reference_gain_db + s.cross_gain_db * (cell != np.arange(s.cells)[:, None])
        azimuth, phase = 2 * np.pi * uniform_on_links(s.cells, cell, Stream.POSITIONS.seeds(s.seed, drop))
        direction = Direction(azimuth, np.zeros_like(azimuth))
        links = s.correlations(s.antennas, direction)
        if s.rician_factor_db is not None:
            amplitude = los_amplitude(np.full(gain_db.shape, s.rician_factor_db)) * np.exp(1j * phase)
            links = with_los(links, 1 - abs2(amplitude), partial(s.plane_waves, s.antennas, amplitude, direction))
        gain = from_db(gain_db).reshape(self.dimensions(s).shape)
        return Network(gain, links, serving=cell, pilot_groups=np.arange(s.cells) % s.pilot_reuse)

    def reads(self, name: str) -> bool:
        return name not in GEOMETRY or name in _OF_WYNER

    def dimensions(self, settings: "LayoutSettings") -> Dimensions:
        if settings.total_users is not None:
            raise ValueError(
                "layout wyner has the same number of users in each cell: give users in place of total_users"
            )
        if settings.pathloss != "power_law":
            raise ValueError("layout wyner has no distances, and so no pathloss: remove that, or choose another layout")
        if settings.pilot_reuse > settings.cells:
            raise ValueError(
                f"pilot_reuse is {settings.pilot_reuse}, but there are fewer cells: use at most the number of cells"
            )
        return settings.nominal_dimensions()

    def strongest_gain_db(self, settings: "LayoutSettings") -> float:
        return settings.reference_gain_db + max(settings.cross_gain_db, 0)


@dataclass(frozen=True)
class _UserLayout(Layout):
    function: Function

    def network(self, settings: "LayoutSettings", drop: int) -> Network:
        function = self.function.bound(LAYOUT, settings.options)
        network = function(
            {
                "rng": lambda: Stream.POSITIONS.rng(settings.seed, drop),
                "drop": lambda: drop,
                "cells": lambda: settings.cells,
                "users": lambda: settings.total_users or settings.users,
                "antennas": lambda: settings.antennas,
            }
        )
        if not isinstance(network, Network):
            raise ValueError(f"{function.title} returned {type(network).__name__}; expected an mcarzf.Network")
        if "antennas" in function.wanted and network.antennas != settings.antennas:
            raise ValueError(
                f"{function.title} was asked for {settings.antennas} antennas, but gave {network.antennas}: "
                "build its correlations for that number of antennas"
            )
        return network

    def reads(self, name: str) -> bool:
        parameter = {"seed": "rng", "total_users": "users"}.get(name, name)
        return name == "layout" or (parameter in LAYOUT.offers and self.function.asks_for(parameter))


LAYOUTS = {"hexagonal": _Cells("hexagonal"), "square": _Cells("square"), "random": _Random(), "wyner": _Wyner()}


@dataclass(frozen=True, kw_only=True)
class _Choice(Settings, section="channel"):
    layout: str | Callable[..., Network] = setting(
        "hexagonal",
        Choice(LAYOUTS, functions=True),
        "The positions of the base stations. `hexagonal` has 1, 3, 7 or 19 cells, and `square` has 1, 4, 9, 16, … "
        "cells. `random` places any number of base stations (APs) at random in a square. `wyner` is the Wyner model, "
        "which has no positions: all links within a cell have one gain, and all links between cells have another.",
        "Layout",
    )


@dataclass(frozen=True, kw_only=True)
class LayoutSettings(LosSettings, CorrelationSettings, ShadowingSettings, PathLossSettings, Geometry, _Choice, Size):
    seed: int = setting(
        1, Integer(0, 2**128), "The seed of the random numbers, for both the drops and the channel draws.", "Seed"
    )

    @property
    def source(self) -> Layout:
        layout: Any = self.layout
        if isinstance(layout, str):
            return LAYOUTS[layout]
        return layout if isinstance(layout, Layout) else _UserLayout(layout)

    @property
    @remembered
    def area(self) -> Lattice | Square | None:
        source = self.source
        return source.area(self) if isinstance(source, _Geometric) else None

    @property
    def has_los(self) -> bool:
        """Whether a built-in layout gives some links Rician fading."""
        return self.law.has_los(self)

    @remembered
    def nominal_dimensions(self) -> Dimensions:
        """What the settings ask for. A user's layout may give others."""
        los = self.has_los
        kind = not (self.angular or los), los
        if self.total_users is not None:
            size = Dimensions((self.cells, self.total_users), self.antennas, self.total_users, *kind)
        else:
            size = Dimensions((self.cells, self.cells, self.users), self.antennas, self.pilot_reuse * self.users, *kind)
        if isinstance(self.source, _UserLayout):
            return size._replace(uncorrelated=self.antennas > MATRIX_ANTENNAS)
        return size._replace(uncorrelated=self.uncorrelated and not los)

"""Layouts: where a drop's base stations, users and gains come from."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcarzf.machine import require_memory
from mcarzf.model.arrays import Array, abs2, from_db
from mcarzf.model.channels.correlation import CorrelationSettings, Direction, plane_waves
from mcarzf.model.channels.geometry import Lattice, Square, add_shadowing, correlated, uniform_on_links
from mcarzf.model.channels.links import with_sight
from mcarzf.model.channels.network import Dimensions, Network
from mcarzf.model.channels.sight import SightSettings
from mcarzf.model.channels.streams import Stream
from mcarzf.model.functions import Function, Role
from mcarzf.model.settings import Choice, Flag, Integer, Number, Settings, When, only_with, setting

MAX_ANTENNAS = 4096
MAX_USERS = 102_400

LAYOUT = Role("layout", ("rng", "drop", "cells", "users", "antennas"))


class Layout:
    """A source of networks: a built-in one, a user's function, or a study's data."""

    def network(self, settings: "LayoutSettings", drop: int) -> Network:
        raise NotImplementedError

    def reads(self, name: str) -> bool:
        """Whether this setting of `LayoutSettings` has a say."""
        return True

    def dimensions(self, settings: "LayoutSettings") -> Dimensions | None:
        """Of every drop, if that is known beforehand. Raises ValueError for settings that do not fit together."""
        return None

    def strongest_gain_db(self, settings: "LayoutSettings") -> float | None:
        """Before shadowing, if that is known beforehand."""
        return None

    def gives_pilots(self, settings: "LayoutSettings") -> bool:
        """Whether its pilots mean more than that nobody has assigned any."""
        return True


class _Geometric(Layout):
    """A built-in layout: gains and correlations follow from positions."""

    def area(self, settings: "LayoutSettings") -> Lattice | Square:
        raise NotImplementedError

    def strongest_gain_db(self, settings: "LayoutSettings") -> float:
        nearest = settings.min_distance * settings.has_effect("min_distance")
        return float(settings.path_gain_db(math.hypot(nearest, settings.bs_height)))

    def _network(
        self, s: "LayoutSettings", drop: int, sites: Array, positions: Array, cell: Array, **served: Any
    ) -> Network:
        """`cell` [user] says from which stream each user's shadowing and lines of sight come."""
        area = self.area(s)
        paths = area.displacements(positions, sites)
        distance = np.hypot(abs(paths), s.bs_height) if s.bs_height else np.maximum(abs(paths), s.min_distance)
        gain_db, seeds = s.path_gain_db(distance), Stream.SHADOWING.seeds(s.seed, drop)
        if s.shadowing_db and s.shadowing_distance:
            require_memory(80 * len(cell) ** 2, "correlated shadowing")
            independent = add_shadowing(np.zeros_like(gain_db), cell, 1, False, seeds)
            separation = abs(area.displacements(positions, positions))
            gain_db = gain_db + s.shadowing_db * correlated(independent, separation, s.shadowing_distance)
        elif s.shadowing_db:
            gain_db = add_shadowing(
                gain_db, cell, s.shadowing_db, s.own_cell_strongest and self.reads("own_cell_strongest"), seeds
            )
        direction = Direction(np.angle(paths), np.arctan2(s.bs_height, abs(paths)))
        links = s.correlations(s.antennas, direction)
        if s.rician_factor_db is not None:
            amplitude = s.sight_amplitude(
                distance, uniform_on_links(len(sites), cell, Stream.SIGHT.seeds(s.seed, drop))
            )
            sight = partial(plane_waves, s.antennas, s.antenna_spacing, amplitude, s.sine_of(direction))
            links = with_sight(links, 1 - abs2(amplitude), sight)
        gain = from_db(gain_db).reshape(s.nominal_dimensions().shape)
        return Network(gain, links, positions=positions, bs_positions=sites, **served)


@dataclass(frozen=True)
class _Cells(_Geometric):
    """Hexagonal or square cells. Users are dropped cell by cell, or with `total_users` over the whole area."""

    shape: str

    def network(self, settings: "LayoutSettings", drop: int) -> Network:
        lattice, served = self.area(settings), {}
        if settings.total_users is None:
            cell = np.arange(settings.cells).repeat(settings.users)
            served = {"serving": cell, "pilot_groups": lattice.pilot_groups(settings.pilot_reuse)}
        else:
            cell = (settings.cells * Stream.CELLS.rng(settings.seed, drop).random(settings.total_users)).astype(int)
        positions = lattice.drop_users(cell, Stream.POSITIONS.seeds(settings.seed, drop))
        return self._network(settings, drop, lattice.sites(), positions, cell, **served)

    def dimensions(self, settings: "LayoutSettings") -> Dimensions:
        lattice = self.area(settings)
        if settings.pilot_reuse > 1:
            lattice.pilot_groups(settings.pilot_reuse)
        if settings.shadowing_db and settings.shadowing_distance and settings.own_cell_strongest:
            raise ValueError("own_cell_strongest redraws each user's shadowing alone, so it cannot be correlated")
        return settings.nominal_dimensions()

    def gives_pilots(self, settings: "LayoutSettings") -> bool:
        return settings.total_users is None

    def area(self, s: "LayoutSettings") -> Lattice:
        return Lattice(self.shape, s.cells, s.site_distance, s.min_distance, s.wrap_around, s.user_region)


class _Random(_Geometric):
    """Base stations and users, all uniform in a square."""

    def network(self, settings: "LayoutSettings", drop: int) -> Network:
        area, users = self.area(settings), self.dimensions(settings).users
        sites = area.drop(settings.cells, Stream.SITES.rng(settings.seed, drop))
        positions = area.drop(users, Stream.POSITIONS.rng(settings.seed, drop))
        return self._network(settings, drop, sites, positions, np.zeros(users, int))

    def reads(self, name: str) -> bool:
        return name not in ("user_region", "own_cell_strongest", "pilot_reuse")

    def dimensions(self, settings: "LayoutSettings") -> Dimensions:
        if settings.total_users is None:
            raise ValueError("layout random has no cells to put users in: give total_users in place of users")
        return settings.nominal_dimensions()

    def gives_pilots(self, settings: "LayoutSettings") -> bool:
        return False

    def area(self, s: "LayoutSettings") -> Square:
        return Square(s.area_side or s.site_distance * math.sqrt(s.cells), s.wrap_around)


@dataclass(frozen=True)
class _OwnLayout(Layout):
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
                f"{function.title} was asked for {settings.antennas} antennas, but gave {network.antennas}"
            )
        return network

    def reads(self, name: str) -> bool:
        parameter = {"seed": "rng", "total_users": "users"}.get(name, name)
        return name == "layout" or (parameter in LAYOUT.offers and self.function.asks_for(parameter))


LAYOUTS = {"hexagonal": _Cells("hexagonal"), "square": _Cells("square"), "random": _Random()}

_LENGTH = Number(1e-6, 1e6)


@dataclass(frozen=True, kw_only=True)
class _Size(Settings, section="system"):
    cells: int = setting(7, Integer(1, 400), "Cells L, each with one base station.", "Cells L")
    users: int = setting(
        None,
        Integer(1, 1024),
        "Users K in each cell. Default: 20.",
        "Users per cell K",
        otherwise=lambda s: None if s.total_users else 20,
    )
    total_users: int | None = setting(
        None,
        Integer(1, MAX_USERS),
        "In place of `users`: so many over the whole area, each served by its strongest base station.",
        "Users",
        instead_of="users",
    )
    antennas: int = setting(
        None,
        Integer(1, MAX_ANTENNAS),
        "Antennas N at each base station. Default: 60.",
        "Antennas N",
        otherwise=lambda s: 60 if s.antennas_per_user is None else s.antennas_for_load(),
    )
    antennas_per_user: float | None = setting(
        None,
        Number(0.01, MAX_ANTENNAS),
        "N/K, in place of `antennas`, so that N grows with K.",
        "N/K",
        instead_of="antennas",
    )

    def antennas_for_load(self) -> int:
        load = self.total_users / self.cells if self.total_users else self.users
        antennas = round((self.antennas_per_user or 0) * load)
        if not 1 <= antennas <= MAX_ANTENNAS:
            raise ValueError(f"antennas_per_user gives {antennas} antennas; the limit is 1 to {MAX_ANTENNAS}")
        return antennas


@dataclass(frozen=True, kw_only=True)
class _Geometry(Settings, section="channel"):
    layout: str | Callable[..., Network] = setting(
        "hexagonal",
        Choice(LAYOUTS, functions=True),
        "1, 3, 7 or 19 hexagons; 1, 4, 9, 16, … squares; or any number of base stations at `random` in a square.",
        "Layout",
    )
    wrap_around: bool = setting(
        False, Flag(), "Measure each link to the nearest copy of its base station.", "Wrap-around"
    )
    site_distance: float = setting(
        None,
        _LENGTH,
        "Between base stations. Default: √3, for hexagons of circumradius 1.",
        "Site distance",
        when=When("without `area_side`", lambda s: s.layout != "random" or s.area_side is None),
        otherwise=lambda s: math.sqrt(3),
    )
    area_side: float | None = setting(
        None,
        _LENGTH,
        "Of the square. Default: `site_distance`·√L, so that the density stays as L grows.",
        "Side of the area",
        when=only_with("layout", "random"),
    )
    bs_height: float = setting(
        0.0, Number(0, 1e6), "Of the base stations' antennas, above the users.", "Antenna height"
    )
    min_distance: float = setting(
        None,
        _LENGTH,
        "From a user to its base station; in a `random` layout, shorter links count as so long. "
        "Default: 0.2·`site_distance`/√3.",
        "Minimum distance",
        when=When("in cells, or without `bs_height`", lambda s: s.layout != "random" or not s.bs_height),
        otherwise=lambda s: 0.2 * (s.site_distance / math.sqrt(3)),
    )
    user_region: str = setting(
        "cell", Choice(("cell", "disc")), "Users are uniform in the cell, or in the disc inside it.", "User region"
    )
    pathloss_exponent: float = setting(
        3.7, Number(0, 10), "The gain falls as distance to this power.", "Path-loss exponent"
    )
    reference_gain_db: float = setting(
        0.0, Number(-300, 300), "The gain at distance 1; with lengths in metres, at 1 m.", "Reference gain", "dB"
    )
    shadowing_db: float = setting(0.0, Number(0, 20), "Standard deviation of log-normal shadowing.", "Shadowing", "dB")
    shadowing_distance: float | None = setting(
        None,
        _LENGTH,
        "Two users so far apart have a correlation of ½ in their shadowing at one base station. Default: none.",
        "Shadowing distance",
        when=When("with `shadowing_db`", lambda s: s.shadowing_db),
    )
    own_cell_strongest: bool = setting(
        False,
        Flag(),
        "Redraw a user's shadowing until its own cell's base station is its strongest.",
        "Own cell strongest",
        when=When("with `shadowing_db`", lambda s: s.shadowing_db),
    )
    pilot_reuse: int = setting(
        1,
        Integer(1, 100),
        "Orthogonal sets of K pilots: 1, 3, 4 or 7 for hexagons; 2 or a square number for squares; or L.",
        "Pilot reuse factor",
        when=When("for users dropped cell by cell, unless `pilots` and `pilot_count` replace it", lambda s: s.reuses),
    )

    def path_gain_db(self, distance: Array | float) -> Array:
        return self.reference_gain_db - 10 * self.pathloss_exponent * np.log10(distance)


GEOMETRY = (*_Geometry.DECLARED, *SightSettings.DECLARED)


@dataclass(frozen=True, kw_only=True)
class LayoutSettings(SightSettings, CorrelationSettings, _Geometry, _Size):
    seed: int = setting(1, Integer(0, 2**128), "Decides the drops and the draws.", "Seed")

    @property
    def source(self) -> Layout:
        layout: Any = self.layout
        if isinstance(layout, str):
            return LAYOUTS[layout]
        return layout if isinstance(layout, Layout) else _OwnLayout(layout)

    @property
    def area(self) -> Lattice | Square | None:
        source = self.source
        return source.area(self) if isinstance(source, _Geometric) else None

    def nominal_dimensions(self) -> Dimensions:
        """What the settings ask for. A user's layout may give others."""
        sight = self.rician_factor_db is not None
        kind = not (self.angular or sight), sight
        if self.total_users is not None:
            return Dimensions((self.cells, self.total_users), self.antennas, self.total_users, *kind)
        return Dimensions((self.cells, self.cells, self.users), self.antennas, self.pilot_reuse * self.users, *kind)

"""The variables of a result, with their axes, units and meaning."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.network import Network


class Variable(NamedTuple):
    """In the cellular form, `user` among the `axes` stands for (cell, user)."""

    units: str
    long_name: str
    axes: tuple[str, ...] = ()
    dtype: str = "float64"
    fill: Any = np.nan

    @property
    def attrs(self) -> dict[str, str]:
        return {"units": self.units, "long_name": self.long_name}


class Labelled(NamedTuple):
    dims: tuple[str, ...]
    values: Array


Values = dict[str, Labelled]

_USER = ("user",)

# The results of every release hold these.
RESULT = {
    "rate": Variable("bit/s/Hz", "rate", _USER),
    "rate_standard_error": Variable("bit/s/Hz", "Monte Carlo standard error of the rate, for the given powers", _USER),
    "sinr": Variable("1", "SINR of the hardening bound", _USER),
    "power": Variable("1", "transmit power relative to the noise power", _USER),
    "uplink_power": Variable(
        "1", "uplink power relative to the noise power; in the downlink, that of the dual uplink", _USER
    ),
    "min_rate": Variable("bit/s/Hz", "minimum rate"),
    "sum_rate": Variable("bit/s/Hz", "sum rate of the network"),
    "power_share": Variable("1", "share of the power budget that is used"),
    "iterations": Variable("1", "number of iterations of the power control", (), "int32", 0),
    "converged": Variable("1", "whether all iterative algorithms reached their tolerance", (), "bool", False),
}
VARIABLES = RESULT | {
    "estimation_error": Variable("1", "normalised mean squared error (NMSE) of the channel estimate", _USER),
    "signal": Variable("1", "received signal power in the hardening bound, relative to the noise power", _USER),
    "interference": Variable(
        "1", "interference, distortion and beamforming gain uncertainty, relative to the noise power", _USER
    ),
    "coherent_interference": Variable("1", "coherent part of the interference, relative to the noise power", _USER),
    "self_interference": Variable(
        "1", "part of the interference that the user's own signal causes, relative to the noise power", _USER
    ),
    "unreachable_users": Variable("1", "users without a path to any base station", (), "int32", 0),
    "blocked_users": Variable("1", "users with a path, but none to a base station that serves them", (), "int32", 0),
    "min_rate_bias": Variable(
        "bit/s/Hz", "estimated downward bias of the minimum rate, due to the finite number of draws"
    ),
    "fluctuating_share": Variable(
        "1", "share of users whose beamforming gain uncertainty exceeds all other interference and noise"
    ),
    "min_rate_lower_bound": Variable("bit/s/Hz", "lower bound on the optimal minimum rate, from the power control"),
    "min_rate_upper_bound": Variable("bit/s/Hz", "upper bound on the optimal minimum rate, from the power control"),
    "feasible": Variable("1", "1 if every user reaches the target rate, and 0 if the power limit does not allow that"),
    "power_share_standard_error": Variable(
        "1", "Monte Carlo standard error of the power share that the target rate requires"
    ),
    "bs_power": Variable("1", "transmit power of the base station, relative to the noise power", ("bs",)),
    "base_stations": Variable("1", "number of base stations in your own layout"),
    "gain": Variable("1", "channel gain (large-scale fading coefficient) of the link, linear", ("bs", "user")),
    "serving": Variable("1", "whether the base station serves the user", ("bs", "user"), "bool", False),
    "pilot": Variable("1", "index of the user's pilot", _USER, "int64", -1),
    "position": Variable("as given", "position of the user", ("user", "xy")),
    "bs_position": Variable("as given", "position of the base station", ("bs", "xy")),
}

# Under a study's `timing`, a store has this too. No record holds it, since it differs from run to run.
TIMING = "design_seconds"


# The other names that a store or its exports use.
AXES = {"sweep", "scheme", "method", "link", "drop", "cell", "user", "bs", "xy", "done", "dims", "attributes"}


def variable_named(name: str) -> Variable:
    """One that is not in the table is a scalar of a user's power rule, or was saved by a later release."""
    return VARIABLES.get(name, Variable("unknown", name))


def axis_sizes(variable: Variable, gain_shape: tuple[int, ...]) -> dict[str, int]:
    """The variable's axes on a network with gains of this shape."""
    users = dict(zip(("cell", "user")[3 - len(gain_shape) :], gain_shape[1:], strict=True))
    sizes = {"bs": {"bs": gain_shape[0]}, "user": users, "xy": {"xy": 2}}
    return {name: size for axis in variable.axes for name, size in sizes[axis].items()}


def labelled(values: Mapping[str, Any], gain_shape: tuple[int, ...]) -> Values:
    axes = _dims_and_shapes(tuple(values), gain_shape)
    return {name: Labelled(dims, np.asarray(values[name]).reshape(shape)) for name, dims, shape in axes}


@lru_cache(maxsize=256)
def _dims_and_shapes(
    names: tuple[str, ...], gain_shape: tuple[int, ...]
) -> list[tuple[str, tuple[str, ...], tuple[int, ...]]]:
    sizes = {name: axis_sizes(variable_named(name), gain_shape) for name in names}
    return [(name, tuple(axes), tuple(axes.values())) for name, axes in sizes.items()]


def network_values(network: Network) -> Values:
    values = {"gain": network.gain, "serving": network.serving, "pilot": network.pilot}
    places = {"position": network.positions, "bs_position": network.bs_positions}
    return labelled(values | {name: xy for name, xy in places.items() if xy is not None}, network.gain.shape)

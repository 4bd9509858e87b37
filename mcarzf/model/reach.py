"""Users without a path to any base station, whom `unreachable: omit` leaves out of an evaluation."""

from dataclasses import replace

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.functions import Constant
from mcarzf.model.network import Network, dimensions_of, significant_gain, with_users
from mcarzf.model.scheme import Scheme
from mcarzf.model.variables import Labelled, Values, labelled


class Reach:
    """`network` is the one to evaluate. Omitted users are no part of it, and have no share of the power budget."""

    def __init__(self, network: Network, unreachable: str) -> None:
        self._whole, self._has_path = network, significant_gain(network) > 0
        self._reached = np.asarray(self._has_path.any(axis=0))
        self.omits = unreachable == "omit" and not self._reached.all()
        if self.omits and not self._reached.any():
            raise ValueError(
                "no user has a path to any base station, so no user is left to evaluate: check the gains or channels"
            )
        self.network = with_users(network, np.flatnonzero(self._reached)) if self.omits else network

    def scheme(self, scheme: Scheme) -> Scheme:
        """The same scheme for the users that are left."""
        if not self.omits:
            return scheme
        if isinstance(scheme.pilot_power, tuple) and len(scheme.pilot_power) == len(self._reached):
            scheme = replace(scheme, pilot_power=np.array(scheme.pilot_power)[self._reached])
        if isinstance(scheme.power, Constant):
            scheme = replace(scheme, power=self._of_users_left(scheme.power))
        return scheme.on(dimensions_of(self.network))

    def of_all_users(self, values: Array, axis: int, fill: float) -> Array:
        """An array over the users that are left, with `fill` for the others."""
        if not self.omits:
            return values
        whole = np.full((*values.shape[:axis], len(self._reached), *values.shape[axis + 1 :]), fill, values.dtype)
        whole[(slice(None),) * axis + (self._reached,)] = values
        return whole

    def restored(self, result: Values) -> Values:
        """A result over all users, with NaN for the omitted ones, and with the numbers of those without a path."""
        if self._has_path.all():
            return result
        serving = self._whole.serving
        blocked = self._reached & serving.any(axis=0) & ~(self._has_path & serving).any(axis=0)
        counts = {"unreachable_users": (~self._reached).sum(), "blocked_users": blocked.sum()}
        if not any(counts.values()):
            return result
        values = {name: self._with_all_users(each) for name, each in result.items()}
        if self._whole.gain.ndim == 3 and not dimensions_of(self._whole).cooperative:
            values.pop("bs_power", None)  # the cellular form has none
        return labelled(values | {name: count for name, count in counts.items() if count}, self._whole.gain.shape)

    def _of_users_left(self, power: Constant) -> Array:
        """Given powers list all users: [user] or [bs, user], perhaps in the cellular form."""
        links, users = self._whole.gain.shape, len(self._reached)
        shapes = [(users,), links[1:], (links[0], users), links]
        values = np.asarray(power.value)  # those of omitted users do not matter, and may be NaN as in a result
        if values.shape not in shapes:
            raise ValueError(f"power has the shape {values.shape}: give one for each of all {users} users")
        values = values.reshape(-1, users)[:, self._reached]
        return values[0] if len(values) == 1 else values

    def _with_all_users(self, variable: Labelled) -> Array:
        dims, values = variable
        return self.of_all_users(values, dims.index("user"), np.nan) if "user" in dims else values

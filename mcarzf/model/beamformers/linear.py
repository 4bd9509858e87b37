"""The formula behind the regularised beams and MR. Estimates are [draw, user, antenna]."""

import numpy as np
from numpy.linalg import inv, solve

from mcarzf.model.arrays import Array, inner_products, sum_of_outer_products


class RegularisedInverse:
    """v_k = (Σ_i weight_i·ĥ_i·ĥ_iᴴ + Z)⁻¹·ĥ_k for the users `wanted`. Without weights and with Z = I, it is MR.

    Z is block diagonal, with a block for each base station whose antennas are stacked: `z` is [station, N, N].
    """

    def __init__(self, weight: Array, z: Array, wanted: Array) -> None:
        self.users = np.union1d(np.flatnonzero(weight), wanted)  # whose estimates it takes
        self._weight, self._wanted = weight[self.users], self.users.searchsorted(wanted)
        self._by_antennas = len(self.users) > z.shape[0] * z.shape[1]
        self._z = z if self._by_antennas else inv(z)

    def __call__(self, estimates: Array) -> Array:
        """From the estimates of `users` to the vectors [draw, wanted, antenna], by the smaller of two inverses."""
        return self._solve_by_antennas(estimates) if self._by_antennas else self._solve_by_users(estimates)

    def _solve_by_antennas(self, estimates: Array) -> Array:
        matrix, n = sum_of_outer_products(np.sqrt(self._weight)[:, None] * estimates), self._z.shape[1]
        for first, block in zip(range(0, matrix.shape[1], n), self._z, strict=True):
            matrix[:, first : first + n, first : first + n] += block
        return solve(matrix, estimates[:, self._wanted].swapaxes(1, 2)).swapaxes(1, 2)

    def _solve_by_users(self, estimates: Array) -> Array:
        """With the estimates as the columns of H: (H·W·Hᴴ + Z)⁻¹·H = Z⁻¹·H·(I + W·Hᴴ·Z⁻¹·H)⁻¹."""
        z_inverse, whitened = self._z, np.empty(estimates.shape, complex)
        by_station, out = (x.reshape(-1, *z_inverse.shape[:2]).swapaxes(0, 1) for x in (estimates, whitened))
        np.matmul(by_station, z_inverse.swapaxes(1, 2), out=out)
        if not self._weight.any():
            return whitened[:, self._wanted]
        identity = np.eye(len(self.users))
        matrix = identity + self._weight[:, None] * inner_products(estimates, whitened)
        return solve(matrix, identity[:, self._wanted]).swapaxes(1, 2) @ whitened

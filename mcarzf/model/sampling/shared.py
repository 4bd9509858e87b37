"""Beams under shared correlation, where the estimates on pilot t are all parallel to one x_t.

The estimation errors and the pilots that a precoder does not use are independent of its beams, so they are never
drawn. They enter through the beams' mean energy in each eigendirection.
"""

import math

import numpy as np

from mcarzf.model.arrays import Array, abs2, ratio
from mcarzf.model.kernels import stacks
from mcarzf.model.limits import LANES
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling.batches import Batches
from mcarzf.model.sampling.own_precoder import OwnPrecoder
from mcarzf.model.sampling.precision import UNBOUNDED, Rounding
from mcarzf.model.sampling.receivers import SharedReceiver
from mcarzf.model.sampling.sampler import Formed, Receive, Sampler

_WEIGHTLESS = 1e-12  # E‖row‖² of an own pilot without weight: too little to bend the other beams
_SINGLE_RANGE = 1e10  # of E‖row‖² and its inverse, within which no square leaves the range of single precision


class _SharedSampler(Sampler):
    """The products are with the rows √c·x_t/√z of the `drawn` pilots, and the beams are held as √z·v."""

    receiver: SharedReceiver

    def __init__(
        self, receiver: SharedReceiver, beams: Beams, beam_of: Array, drawn: Array, c: Array, z: Array
    ) -> None:
        super().__init__(receiver, receiver.site, beams, beam_of, len(drawn))
        site = self._site = receiver.site
        self._drawn, self._c, self._z = drawn, c, z
        self._energy = np.zeros((len(self._heard), site.dimension, LANES))
        self.nbytes += self._energy.nbytes
        row_of = np.zeros(site.pilots.count, int)
        row_of[drawn] = np.arange(len(drawn))
        self._own_row = row_of[site.pilots.of[site.own]]

    def uplink(self, power: Array) -> Receive:
        """`Formed.uplink_powers`, summed by pilot: |vᴴĝ_i|² = β_i²·|vᴴx_t|² for every user i of pilot t.

        So the signal's own pilot also carries the `contamination`. The pilots that the precoder leaves `unused` are
        drawn here after all, since the logarithm is taken draw by draw.
        """
        site, load = self._site, power * self._site.gain**2
        on_pilot = site.pilots.total(load)
        on_products, errors = ratio(on_pilot[self._drawn], self._c), site.error_sum(power) / self._z
        to_own = ratio(1, self._c[self._own_row])[:, None]
        wanted, contamination = load[site.own, None] * to_own, site.pilots.others(load)[site.own, None] * to_own
        unused = np.setdiff1d(np.flatnonzero(on_pilot), self._drawn[self._c > 0])
        deviation = np.sqrt(on_pilot[unused, None] * site.phi[unused] / self._z)

        def receive(formed: Formed) -> tuple[Array, Array]:
            unwanted = formed.norm + stacks.row_products(formed.beams, formed.beams, errors)
            unwanted += stacks.row_products(formed.products, formed.products, on_products)
            if len(unused):
                rows = stacks.scaled_rows(self.receiver.white.stack(self.real), unused, deviation)
                products = stacks.times_adjoint(formed.beams, rows)
                unwanted += stacks.row_products(products, products)
            signal = abs2(self._whole_signal(formed))[:, self.beam_of]
            return wanted * signal, unwanted[:, self.beam_of] + contamination * signal

        return receive

    def _whole_signal(self, formed: Formed) -> Array:
        return formed.signal

    def _add_beams(self, beams: Array, weight: Array) -> None:
        stacks.add_energy(self._energy, beams, weight)

    def _on_own_channels(self, beams: Array) -> Array:
        channels = self.receiver.own_channels()
        channels = stacks.scaled_rows(channels, np.arange(len(self.beam_of)), 1 / np.sqrt(self._z))
        return stacks.times_adjoint(stacks.in_precision(beams, stacks.DOUBLE), channels)

    def _link_moments(self, batches: Batches, square: Array, variance: Array) -> tuple[Array, Array]:
        """E|vᴴg_i|² = β_i²·E|vᴴx_t|² + tr(Δ_i·E[vvᴴ]) for a user i of pilot t.

        A beam's own pilot is missing from the products. Its users get the signal's variance, and all but the
        wanted one also its squared mean.
        """
        site, used = self._site, self._c > 0
        on_phi, on_chi = ((part / self._z) @ self._energy for part in (site.phi, site.chi))
        on_pilot = on_phi.copy()  # Σ|vᴴx_t|², which is φ_tᵀΣ|v|² for a pilot that is independent of the beams
        on_pilot[:, self._drawn[used]] = self._products[:, used] / self._c[used, None]
        sums = site.gain[:, None] ** 2 * on_pilot.take(site.pilots.of, axis=1) + site.error_power_from(on_phi, on_chi)
        coupling = batches.means(sums[self.beam_of])
        unscale = ratio(1, self._c[self._own_row])
        square, variance = square[:, self.beam_of] * unscale, variance[:, self.beam_of] * unscale
        own, user = np.nonzero(site.pilots.of[site.own, None] == site.pilots.of)
        unwanted = user != site.own[own]
        coupling[:, own, user] += site.gain[user] ** 2 * (variance[:, own] + unwanted * square[:, own])
        return site.gain[site.own] ** 2 * square, coupling


class BuiltInSharedSampler(_SharedSampler):
    """One inverse a draw, of the order of the pilots, whatever the number of users.

    X has the rows √c·x_t/√z of the pilots that the precoder uses, with c_t = Σ weight·β² and z the diagonal of Z.
    With G = XXᴴ and W = (G + I)⁻¹, the rows of WX are the beams, and WG = I − W holds their products with X.
    The own pilots come first, and own users on one pilot have the same beam.

    A unit-norm beam does not depend on the length r of its own pilot's white noise, so its signal is r times an
    independent factor. Only that factor is sampled; the moments of r are known.
    """

    def __init__(self, receiver: SharedReceiver, beams: Beams) -> None:
        site = receiver.site
        own_pilots, beam_of = np.unique(site.pilots.of[site.own], return_inverse=True)
        self._own_pilots = own_pilots
        weight, z = beams.terms(site)
        c = site.pilots.total(weight * site.gain**2)
        drawn = np.concatenate([own_pilots, np.setdiff1d(np.flatnonzero(c), own_pilots)])
        # The c for E‖row‖² = 1. A pilot on which no own user is heard may be a row of zeros.
        unit_rows = (np.bincount(beam_of, site.audible) > 0) / (site.phi[own_pilots] / z).sum(axis=1)
        if c.any() and not beams.precoder.nulls:
            self._solve = self._regularised
            c[own_pilots] = np.where(c[own_pilots] > 0, c[own_pilots], _WEIGHTLESS * unit_rows)
        else:  # the scale of the rows does not matter
            self._solve = self._nulling if beams.precoder.nulls else self._matched
            c[own_pilots] = unit_rows
        super().__init__(receiver, beams, beam_of, drawn, c[drawn], z)
        variance = self._c[:, None] * site.phi[drawn] / z
        self._deviation, self.rounding = np.sqrt(variance), self._rounding(variance[self._c > 0])

    def _form(self) -> Formed:
        white = self.receiver.white
        x = stacks.scaled_rows(white.stack(self.real), self._drawn, self._deviation)
        beams, products, signal = self._solve(x, len(self._heard))
        products[:, self.beam_of, self._own_row] = 0
        if self._unit_norm:
            signal = signal / white.radius(self.real)[:, self._own_pilots]
        return Formed(beams, products, stacks.row_products(beams, beams, 1 / self._z), signal)

    def _whole_signal(self, formed: Formed) -> Array:
        return formed.signal * (self.receiver.white.radius(self.real)[:, self._own_pilots] if self._unit_norm else 1)

    def _regularised(self, x: Array, own: int) -> tuple[Array, Array, Array]:
        """The first rows of WX; of WG, up to sign and off its diagonal; and that diagonal."""
        gram = stacks.times_adjoint(x, x, hermitian=True)
        stacks.diagonal(gram)[:] += 1
        w = stacks.inverse(gram, own)
        beams, w_tt = stacks.times(w, x), stacks.diagonal(w).astype(float)
        signal = 1 - w_tt
        if (cancels := w_tt > 0.5).any():  # from there on, the subtraction loses digits
            signal = np.where(cancels, stacks.row_products(beams, x), signal)
        return beams, w, signal

    def _matched(self, x: Array, own: int) -> tuple[Array, Array, Array]:
        """Without weights, W = I."""
        gram = stacks.times_adjoint(x, x)
        return x, gram, stacks.diagonal(gram).astype(float)

    def _nulling(self, x: Array, own: int) -> tuple[Array, Array, Array]:
        """With infinite weights, W = G⁻¹ and WG = I."""
        gram = stacks.times_adjoint(x, x, hermitian=True)
        stacks.diagonal(gram)[:, :own] += ~self._heard[:, None]
        w = stacks.inverse(gram, own)
        return stacks.times(w, x), stacks.zeros(len(x), own, x.shape[1], self.real), np.ones((len(x), own, LANES))

    def _rounding(self, variance: Array) -> Rounding:
        """A sum of N terms errs by √N roundings. The inverse multiplies that by Σ_t (G + I)_tt·W_tt, in which
        1/W_tt is what the other rows leave of row t: at least its part outside as many of its strongest directions.
        """
        energy, (rows, n) = variance.sum(axis=1), variance.shape
        if rows == 0 or max(energy.max(), 1 / energy.min()) > _SINGLE_RANGE:
            return UNBOUNDED
        if self._solve == self._matched:
            return Rounding(math.sqrt(n))
        left = np.sort(variance)[:, : max(n - rows, 0)].sum(axis=1)
        shift = 1.0 if self._solve == self._regularised else 1 / _SINGLE_RANGE
        return Rounding(math.sqrt(n) * float(((shift + energy) / (shift + left)).sum()))

    def _link_moments(self, batches: Batches, square: Array, variance: Array) -> tuple[Array, Array]:
        if self._unit_norm:  # E r = Γ(N + ½)/Γ(N), and E r² = N
            n = self._site.dimension
            squared_mean = math.exp(2 * (math.lgamma(n + 0.5) - math.lgamma(n)))
            square, variance = squared_mean * square, n * variance + (n - squared_mean) * square
        return super()._link_moments(batches, square, variance)


class OwnSharedSampler(_SharedSampler):
    """A user's function, whose beams may also spend power in the null space of the correlation."""

    rounding = UNBOUNDED

    def __init__(self, receiver: SharedReceiver, beams: Beams) -> None:
        site = receiver.site
        pilots = np.arange(site.pilots.count)
        super().__init__(receiver, beams, np.arange(len(site.own)), pilots, np.ones(len(pilots)), site.identity)
        self._precoder = OwnPrecoder(receiver, beams)

    def _form(self) -> Formed:
        whole = self._precoder()
        beams = whole[:, :, : self._site.dimension]
        products = stacks.times_adjoint(beams, self.receiver.pilot_rows())
        signal = self._take_signal(products, self._own_row)
        return Formed(beams, products, stacks.row_products(whole, whole), signal)

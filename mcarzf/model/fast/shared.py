"""The shared engine's samplers. All links have one correlation, so the estimates on pilot t are parallel to one x_t.

The estimation errors and the pilots that a precoder does not use are independent of its beams, so they are never
drawn. They enter through the beams' mean energy in each eigendirection.
"""

import math

import numpy as np

from mcarzf.model.arrays import Array, abs2, nonzero_except, ratio
from mcarzf.model.batches import Batches
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.engine import UplinkTerms
from mcarzf.model.fast.estimates import SharedSource
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.fast.precision import UNBOUNDED, Rounding
from mcarzf.model.fast.sampler import BeamStacks, Combining, Sampler
from mcarzf.model.limits import LANES

_WEIGHTLESS = 1e-12  # E‖row‖² of a served user's pilot without weight: too little to bend the other beams
_SINGLE_RANGE = 1e10  # of E‖row‖² and its inverse, within which no square leaves the range of single precision


class _SharedSampler(Sampler):
    """The products are with the rows √c·x_t/√z of the `drawn` pilots, and the beams are held as √z·v."""

    source: SharedSource
    _integrates_radius = False

    def __init__(
        self, source: SharedSource, beams: Beams, beam_of: Array, has_beam: Array, drawn: Array, c: Array, z: Array
    ) -> None:
        super().__init__(source, source.stats, beams, beam_of, has_beam, len(drawn))
        stats = self._stats = source.stats
        self._drawn, self._c, self._z = drawn, c, z
        self._energy = np.zeros((len(self._in_use), stats.dimension, LANES))
        self.nbytes += self._energy.nbytes
        row_of = np.zeros(stats.pilots.count, int)
        row_of[drawn] = np.arange(len(drawn))
        self._served_row = row_of[stats.pilots.of[stats.served]]

    def _coherent(self, gain: Array, scale: Array, draws: int) -> Array:
        return self._stats.coherent(gain)

    def _combining(self, power: Array) -> Combining:
        """The users are summed by pilot, since |vᴴĥ_i|² = a_i²·|vᴴx_t|² for every user i of pilot t.

        So the signal's pilot also carries the `contamination`. The pilots that the precoder leaves `unused` are drawn
        here after all, since the logarithm is taken draw by draw.
        """
        stats, source, beam_of, load = self._stats, self.source, self.beam_of, power * self._stats.amplitude**2
        on_pilot = stats.pilots.total(load)
        on_products, errors = ratio(on_pilot[self._drawn], self._c), stats.error_sum(power) / self._z
        unscale = ratio(1, self._c[self._served_row])[:, None]
        wanted, contamination = (values[stats.served, None] * unscale for values in (load, stats.pilots.others(load)))
        unused = nonzero_except(on_pilot, self._drawn[self._c > 0])
        deviation = np.sqrt(on_pilot[unused, None] * stats.phi[unused] / self._z)
        integrates_radius, pilots = self._integrates_radius, stats.pilots.of[stats.served]

        def terms(block: BeamStacks) -> UplinkTerms:
            real, normals = block.beams.dtype, source.normals
            other_pilots = stacks.row_products(block.products, block.products, on_products)
            if len(unused):
                rows = stacks.scaled_rows(normals.stack(real), unused, deviation)
                products = stacks.times_adjoint(block.beams, rows)
                other_pilots += stacks.row_products(products, products)
            signal = abs2(block.signal[:, beam_of] * (normals.radius(real)[:, pilots] if integrates_radius else 1))
            interference = other_pilots[:, beam_of] + contamination * signal
            on_errors = stacks.row_products(block.beams, block.beams, errors)
            return UplinkTerms(wanted * signal, interference, on_errors[:, beam_of], block.norm[:, beam_of])

        return terms

    def _add_beams(self, block: BeamStacks, weight: Array) -> None:
        stacks.add_energy(self._energy, block.beams, weight)

    def _on_served_channels(self, beams: Array) -> Array:
        channels = self.source.served_channels()
        channels = stacks.scaled_rows(channels, np.arange(len(self.beam_of)), 1 / np.sqrt(self._z))
        return stacks.times_adjoint(stacks.in_precision(beams, stacks.DOUBLE), channels)

    def _link_moments(self, batches: Batches, square: Array, variance: Array) -> tuple[Array, Array]:
        """E|vᴴh_i|² = a_i²·E|vᴴx_t|² + tr(Δ_i·E[vvᴴ]) for a user i of pilot t.

        The pilot of a beam's user is missing from the products. Its users get the signal's variance, and all but the
        wanted one also its squared mean.
        """
        stats, used = self._stats, self._c > 0
        on_phi, on_chi = ((part / self._z) @ self._energy for part in (stats.phi, stats.chi))
        on_pilot = on_phi.copy()  # Σ|vᴴx_t|², which is φ_tᵀΣ|v|² for a pilot that is independent of the beams
        on_pilot[:, self._drawn[used]] = self._products[:, used] / self._c[used, None]
        on_estimates = stats.amplitude[:, None] ** 2 * on_pilot.take(stats.pilots.of, axis=1)
        sums = on_estimates + stats.error_power_from(on_phi, on_chi)
        coupling = batches.means(sums[self.beam_of])
        unscale = ratio(1, self._c[self._served_row])
        square, variance = square[:, self.beam_of] * unscale, variance[:, self.beam_of] * unscale
        served, user = (stats.pilots.of[stats.served, None] == stats.pilots.of).nonzero()
        unwanted = user != stats.served[served]
        coupling[:, served, user] += stats.amplitude[user] ** 2 * (variance[:, served] + unwanted * square[:, served])
        return stats.amplitude[stats.served] ** 2 * square, coupling


class BuiltInSharedSampler(_SharedSampler):
    """One inverse per draw, of the order of the pilots, whatever the number of users.

    X has the rows √c·x_t/√z of the pilots that the precoder uses, with c_t = Σ weight·a² and z the diagonal of Z.
    With G = XXᴴ and W = (G + I)⁻¹, the rows of WX are the beams, and WG = I − W holds their products with X.
    The served users' pilots come first, and served users on one pilot have the same beam.

    A unit-norm beam does not depend on the length r of its pilot's normal draws, so its signal is r times an
    independent factor. Only that factor is sampled; the moments of r are known.
    """

    def __init__(self, source: SharedSource, beams: Beams) -> None:
        stats = source.stats
        pilot = stats.pilots.of[stats.served]
        served_pilots = np.bincount(pilot).nonzero()[0]
        beam_of = served_pilots.searchsorted(pilot)
        self._served_pilots, self._integrates_radius = served_pilots, beams.settings.unit_norm
        has_beam = stats.has_estimate
        if beams.precoder.nulls:
            has_beam = has_beam * np.broadcast_to(beams.transmitting, stats.gain.shape)[stats.served]
        weight, z = beams.terms(stats)
        c = stats.pilots.total(weight * stats.amplitude**2)
        drawn = np.concatenate([served_pilots, nonzero_except(c, served_pilots)])
        # The c for E‖row‖² = 1. A pilot on which no served user has a beam may be a row of zeros.
        unit_rows = (np.bincount(beam_of, has_beam) > 0) / (stats.phi[served_pilots] / z).sum(axis=1)
        if c.any() and not beams.precoder.nulls:
            self._solve = self._regularised
            c[served_pilots] = np.where(c[served_pilots] > 0, c[served_pilots], _WEIGHTLESS * unit_rows)
        else:  # the scale of the rows does not matter
            self._solve = self._nulling if beams.precoder.nulls else self._matched
            c[served_pilots] = unit_rows
        super().__init__(source, beams, beam_of, has_beam, drawn, c[drawn], z)
        variance = self._c[:, None] * stats.phi[drawn] / z
        self._deviation, self.rounding = np.sqrt(variance), self._rounding(variance[self._c > 0])

    def _form(self) -> BeamStacks:
        normals = self.source.normals
        x = stacks.scaled_rows(normals.stack(self.real), self._drawn, self._deviation)
        beams, products, signal = self._solve(x, len(self._in_use))
        products[:, self.beam_of, self._served_row] = 0
        if self._integrates_radius:
            signal = signal / normals.radius(self.real)[:, self._served_pilots]
        return BeamStacks(beams, products, stacks.row_products(beams, beams, 1 / self._z), signal)

    def _regularised(self, x: Array, served: int) -> tuple[Array, Array, Array]:
        """The first rows of WX; of WG, up to sign and off its diagonal; and that diagonal."""
        gram = stacks.times_adjoint(x, x, hermitian=True)
        stacks.diagonal(gram)[:] += 1
        w = stacks.inverse(gram, served)
        beams, w_tt = stacks.times(w, x), stacks.diagonal(w).astype(float)
        signal = 1 - w_tt
        if (cancels := w_tt > 0.5).any():  # from there on, the subtraction loses digits
            signal = np.where(cancels, stacks.row_products(beams, x), signal)
        return beams, w, signal

    def _matched(self, x: Array, served: int) -> tuple[Array, Array, Array]:
        """The case of MR: without weights, W = I."""
        gram = stacks.times_adjoint(x, x)
        return x, gram, stacks.diagonal(gram).astype(float)

    def _nulling(self, x: Array, served: int) -> tuple[Array, Array, Array]:
        """The case of ZF: with infinite weights, W = G⁻¹ and WG = I."""
        gram = stacks.times_adjoint(x, x, hermitian=True)
        stacks.diagonal(gram)[:, :served] += ~self._in_use[:, None]
        w = stacks.inverse(gram, served)
        return stacks.times(w, x), stacks.zeros(len(x), served, x.shape[1], self.real), np.ones((len(x), served, LANES))

    def _rounding(self, variance: Array) -> Rounding:
        """A sum of N terms errs by √N roundings. The inverse multiplies that by Σ_t (G + I)_tt·W_tt, in which
        1/W_tt is what the other rows leave of row t: at least its part outside as many of its strongest directions.
        """
        energy, (rows, n) = variance.sum(axis=1), variance.shape
        if rows == 0 or max(energy.max(), 1 / energy.min()) > _SINGLE_RANGE:
            return UNBOUNDED
        along_the_estimate = self._solve == self._matched or rows == 1
        if along_the_estimate and self._integrates_radius and self._stats.is_white:
            return UNBOUNDED  # the sampled factor is a constant, and no rounding is small beside a standard error of 0
        if self._solve == self._matched:
            return Rounding(math.sqrt(n))
        left = np.sort(variance)[:, : max(n - rows, 0)].sum(axis=1)
        shift = 1.0 if self._solve == self._regularised else 1 / _SINGLE_RANGE
        return Rounding(math.sqrt(n) * float(((shift + energy) / (shift + left)).sum()))

    def _link_moments(self, batches: Batches, square: Array, variance: Array) -> tuple[Array, Array]:
        if self._integrates_radius:  # E r = Γ(N + ½)/Γ(N), and E r² = N
            n = self._stats.dimension
            squared_mean = math.exp(2 * (math.lgamma(n + 0.5) - math.lgamma(n)))
            square, variance = squared_mean * square, n * variance + (n - squared_mean) * square
        return super()._link_moments(batches, square, variance)


class UserSharedSampler(_SharedSampler):
    """A user's function, whose beams may also spend power in the null space of the correlation."""

    rounding = UNBOUNDED

    def __init__(self, source: SharedSource, beams: Beams) -> None:
        stats = source.stats
        pilots = np.arange(stats.pilots.count)
        beam_of = np.arange(len(stats.served))
        super().__init__(source, beams, beam_of, stats.has_gain, pilots, np.ones(len(pilots)), stats.identity)
        self._precoder, _ = source.user_precoder(beams)

    def _form(self) -> BeamStacks:
        whole = self._precoder()
        beams = whole[:, :, : self._stats.dimension]
        products = stacks.times_adjoint(beams, self.source.pilot_rows())
        signal = self._take_signal(products, self._served_row)
        return BeamStacks(beams, products, stacks.row_products(whole, whole), signal)

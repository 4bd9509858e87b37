"""A user's precoder. It sees vectors at the antennas, in double precision, and the users in the network's shape."""

from functools import cache

from mcarzf.model.arrays import Array
from mcarzf.model.functions import Offer
from mcarzf.model.kernels import stacks
from mcarzf.model.precoders import PRECODER, Beams
from mcarzf.model.sampling.receivers import Receiver


class OwnPrecoder:
    def __init__(self, receiver: Receiver, beams: Beams) -> None:
        assert beams.precoder.function is not None
        self._receiver, self._function = receiver, beams.precoder.function.bound(PRECODER, beams.settings.options)
        self.wants_everyone = "estimates" in self._function.wanted
        site, network = receiver.site, receiver.site.network
        vectors = (*network.gain.shape[1:], network.antennas)
        matrices = (*vectors, network.antennas)
        self._offer: Offer = {
            "bs": lambda: site.bs,
            "served": site.own.copy,
            "uplink_snr": lambda: beams.uplink_snr,
            "own": lambda: receiver.antenna_estimates(everyone=False),
            "estimates": lambda: receiver.antenna_estimates(everyone=True).reshape(-1, *vectors),
            "error_covariance": cache(lambda: site.antenna_errors().reshape(matrices)),
            "covariance": cache(
                lambda: (site.gain[:, None, None] * network.correlations.at(site.bs)).astype(complex).reshape(matrices)
            ),
        }

    def __call__(self) -> Array:
        """Its beams for the receiver's present block, as a stack."""
        site = self._receiver.site
        shape = (self._receiver.white.draws, len(site.own), site.network.antennas)
        directions = self._function.numbers(self._function(self._offer), [shape], "[draw, user, antenna]")
        return stacks.of_complex(site.basis.from_antennas(directions.astype(complex, copy=False)).conj(), stacks.DOUBLE)

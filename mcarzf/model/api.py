"""`evaluate`: the public entry to the model."""

from typing import TYPE_CHECKING

import numpy as np

from mcarzf.blas import one_thread
from mcarzf.model.channels.network import Network
from mcarzf.model.evaluation import evaluate_channel
from mcarzf.model.precoders import CustomPrecoder
from mcarzf.model.scheme import Scheme
from mcarzf.model.variables import BOUNDS, PER_TASK, PER_USER
from mcarzf.versions import MODEL_VERSION

if TYPE_CHECKING:
    import xarray


def evaluate(
    network: Network,
    precoder: str | CustomPrecoder = "mca_rzf",
    power: str = "maxmin",
    *,
    snr_db: float = 10.0,
    training_snr_db: float | None = None,
    uplink_snr_db: float | None = None,
    normalization: str = "instantaneous",
    method: str = "monte_carlo",
    equivalent: str = "pilot_aware",
    draws: int = 500,
    seed: int = 0,
    alpha: float = 1.0,
    bound: str = "hardening",
    coherence_block: int | None = None,
    prelog: float | None = None,
) -> "xarray.Dataset":
    """The downlink rates of one precoder and power control on one network.

    Args:
        network: the gains and correlations.
        precoder: `mca_rzf`, `rzf`, `mr`, `zf`, `s_mmse`, or a function (see docs/extending.md).
        power: `uniform`, `maxmin` (the letter's Algorithm 1), `maxmin_sum`, `maxmin_per_bs` or `fair`.
        snr_db: the mean downlink power a user over the noise power, ρ_DL.
        training_snr_db: ρ_TR. Default: `snr_db`.
        uplink_snr_db: the uplink power in (12) unless it is designed, and 1/α in RZF. Default: `snr_db`.
        normalization: `instantaneous` (unit norm in every draw) or `average` (unit mean square norm).
        method: `monte_carlo`, or `asymptotic` for the equivalent's prediction, which is not an achieved rate.
        equivalent: `pilot_aware` or `letter` (Theorem 2).
        draws: channel draws that score the powers. A design on draws takes as many others.
        seed: equal seeds give equal results, and paired draws between schemes.
        alpha: for `fair`; 0 is the sum rate, 1 proportional fairness, and large values approach max-min.
        bound: `hardening` for (5), `estimation`, or `best` for each user's larger one.
        coherence_block: symbols τ_c; sets the pre-log (τ_c − pilots)/τ_c.
        prelog: a factor on all rates, in place of that pre-log.

    Returns:
        `rate`, `rate_standard_error`, `sinr`, `power` and `uplink_power` over (cell, user), and `min_rate`,
        `sum_rate`, `power_share`, `iterations` and `converged`. MCA-RZF with `maxmin_per_bs` adds
        `min_rate_lower_bound` and `min_rate_upper_bound`.

    Raises:
        ValueError: for bad input, naming the cause.
    """
    import xarray  # slow to import, and no worker needs it

    if not isinstance(network, Network):
        raise ValueError(f"network must be an mcarzf.Network, not {type(network).__name__}")
    scheme = Scheme.checked(
        precoder=precoder,
        power=power,
        snr_db=snr_db,
        training_snr_db=training_snr_db,
        uplink_snr_db=uplink_snr_db,
        normalization=normalization,
        method=method,
        equivalent=equivalent,
        draws=draws,
        seed=seed,
        alpha=alpha,
        bound=bound,
        coherence_block=coherence_block,
        prelog=prelog,
    )
    channel = network._channel
    with one_thread():
        result = evaluate_channel(channel, scheme)
    scalars = PER_TASK | {name: bound for name, bound in BOUNDS.items() if not np.isnan(result[name])}
    return xarray.Dataset(
        {name: (("cell", "user"), result[name], variable.attrs) for name, variable in PER_USER.items()}
        | {name: ((), result[name], variable.attrs) for name, variable in scalars.items()},
        coords={"cell": np.arange(channel.cells), "user": np.arange(channel.users)},
        attrs={"method": scheme.method, "model_version": MODEL_VERSION},
    )

"""Which engine computes a scheme. A fast engine lists what it supports, so it declines whatever is added later."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from mcarzf.model.beamformers.precoders import ON_DRAWS
from mcarzf.model.network import Dimensions
from mcarzf.model.settings import Choice, Settings, remembered, setting
from mcarzf.model.statistics.network import has_shared_statistics

if TYPE_CHECKING:
    from mcarzf.model.scheme import Scheme

# The fast engines support only the listed values of these settings.
_SUPPORTED = {
    "engine": ("auto",),
    "estimator": ("mmse", "ew_mmse", "ls", "perfect"),
    "normalization": (None, "instantaneous", "average"),
    "bound": ("hardening", "estimation", "ergodic", "best"),
}
# They support any value of these settings and of those of power control. Any other setting must have its default.
_ANY_VALUE = {"precoder", "cooperation", "weights", "pilot_power", "link", "method", "equivalent", "draws", "seed"}
_ANY_VALUE |= {"snr_db", "training_snr_db", "uplink_snr_db", "downlink_power_dbm", "bs_power_dbm", "uplink_power_dbm"}
_ANY_VALUE |= {"bandwidth_mhz", "noise_figure_db", "coherence_block", "prelog", "unreachable", "power_scaling"}


def engine_for(scheme: "Scheme", size: Dimensions) -> str:
    """The first of `shared`, `per_link` and `reference` that supports the scheme on a network of this size."""
    if size.samples or not _per_link_supports(scheme):
        return "reference"
    return "shared" if has_shared_statistics(size, scheme.estimation) else "per_link"


@remembered
def _per_link_supports(scheme: "Scheme") -> bool:
    for name in scheme.DECLARED.keys() - _ANY_VALUE - scheme.POWER_CONTROL:
        supported = getattr(scheme, name) in _SUPPORTED.get(name, [scheme.DECLARED[name].default])
        if not supported and scheme.has_effect(name):
            return False
    if scheme.entry.function:
        return not scheme.central
    return scheme.entry.terms is not None


@dataclass(frozen=True, kw_only=True)
class EngineSettings(Settings, section="system"):
    engine: str = setting(
        "auto",
        Choice(("auto", "reference")),
        "The Monte Carlo implementation. `reference` draws every channel and pilot signal, and follows the signal "
        "chain step by step. `auto` uses a fast engine wherever one supports the scheme. Their rates differ only by "
        "sampling error.",
        "Engine",
        when=ON_DRAWS,
        yields_to_option=True,
    )

"""The variables of a result, with their units and meaning."""

from typing import NamedTuple


class Variable(NamedTuple):
    units: str
    long_name: str
    dtype: str = "float64"

    @property
    def attrs(self) -> dict[str, str]:
        return {"units": self.units, "long_name": self.long_name}


PER_USER = {
    "rate": Variable("bit/s/Hz", "rate"),
    "rate_standard_error": Variable("bit/s/Hz", "Monte Carlo standard error of the rate, for the given powers"),
    "sinr": Variable("1", "downlink SINR of bound (5)"),
    "power": Variable("1", "downlink power over noise power"),
    "uplink_power": Variable("1", "dual uplink power over noise power"),
}
PER_TASK = {
    "min_rate": Variable("bit/s/Hz", "minimum rate"),
    "sum_rate": Variable("bit/s/Hz", "sum rate of the network"),
    "power_share": Variable("1", "share of the power budget spent"),
    "iterations": Variable("1", "iterations of the power design", "int32"),
    "converged": Variable("1", "whether every iteration reached its tolerance", "bool"),
}
# Only mca_rzf with maxmin_per_bs has these.
BOUNDS = {
    "min_rate_lower_bound": Variable("bit/s/Hz", "asymptotic lower bound of the best minimum rate"),
    "min_rate_upper_bound": Variable("bit/s/Hz", "asymptotic upper bound of the best minimum rate"),
}

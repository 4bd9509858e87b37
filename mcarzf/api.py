"""The model's public functions. Their arguments are the fields of a `Settings` class."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, TypeVar

import numpy as np

from mcarzf.blas import one_thread
from mcarzf.messages import tell_python, warning
from mcarzf.model.budget import Budget
from mcarzf.model.channels.network import Network
from mcarzf.model.channels.scenario import Scenario
from mcarzf.model.evaluation import Evaluation
from mcarzf.model.moments import LinkMoments
from mcarzf.model.scheme import Beamforming, Scheme
from mcarzf.model.settings import Integer, Settings, refuse_alternatives
from mcarzf.model.variables import VARIABLES
from mcarzf.versions import MODEL_VERSION
from mcarzf.wording import suggestion

if TYPE_CHECKING:
    import xarray

Arguments = ParamSpec("Arguments")
Given = TypeVar("Given", bound=Settings)
Result = TypeVar("Result", covariant=True)


class _OfNetwork(Protocol[Arguments, Result]):
    def __call__(self, network: Network, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result: ...


class _OfIndex(Protocol[Arguments, Result]):
    def __call__(self, index: int = 0, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result: ...


def _of_network(
    settings: Callable[Arguments, Given],
) -> Callable[[Callable[[Given, Network], Result]], _OfNetwork[Arguments, Result]]:
    return functools.partial(_spread, settings)


def _of_index(
    settings: Callable[Arguments, Given],
) -> Callable[[Callable[[Given, int], Result]], _OfIndex[Arguments, Result]]:
    return functools.partial(_spread, settings)


def _spread(settings: Any, function: Callable[..., Any]) -> Any:
    """Turn f(settings, subject) into f(subject, each setting, …), and list the settings in its docstring."""
    own = inspect.signature(function)
    _, first = own.parameters.values()
    signature = own.replace(parameters=[first, *inspect.signature(settings).parameters.values()])

    @functools.wraps(function)
    def public(*args: Any, **kwargs: Any) -> Any:
        for name in kwargs.keys() - signature.parameters.keys():
            raise TypeError(f"{function.__name__}() has no argument '{name}'{suggestion(name, signature.parameters)}")
        given = signature.bind(*args, **kwargs).arguments
        subject = given.pop(first.name, first.default)
        refuse_alternatives(given, settings.DECLARED)
        checked = settings(**given)
        for name in checked.options or ():
            if not checked.takes_option(name):
                tell_python(warning(f"the option '{name}' has no effect: no function asks for it"))
        with one_thread():
            return function(checked, subject)

    public.__signature__ = signature  # type: ignore[attr-defined]
    lines = [f"{name}: {declared.summary}" for name, declared in settings.DECLARED.items()]
    lines.append("options: further arguments for your own functions, by name.")
    listing = "\n".join(textwrap.fill(line, 116, initial_indent=" " * 8, subsequent_indent=" " * 12) for line in lines)
    public.__doc__ = (function.__doc__ or "").rstrip() + "\n\n    Settings:\n" + listing + "\n"
    return public


@_of_network(Scheme)
def evaluate(scheme: Scheme, network: Network) -> "xarray.Dataset":
    """The downlink rates of one precoder and power control on one network.

    `power` may also be the powers themselves: [user], linear and over the noise, with a mean of at most the SNR.

    Returns:
        `rate`, `rate_standard_error`, `sinr`, `power` and `uplink_power` over (user,), or in the cellular form
        over (cell, user); and `min_rate`, `sum_rate`, `power_share`, `iterations` and `converged`. MCA-RZF with
        `maxmin_per_bs` adds `min_rate_lower_bound` and `min_rate_upper_bound`.

    Raises:
        ValueError: for bad input, naming the cause.
    """
    import xarray  # slow to import, and no worker needs it

    result = Evaluation(_checked(network), scheme).result()
    dims, rate = result["rate"]
    return xarray.Dataset(
        {name: (dims, values, VARIABLES[name].attrs) for name, (dims, values) in result.items()},
        coords={name: np.arange(size) for name, size in zip(dims, rate.shape, strict=True)},
        attrs={"method": scheme.method, "model_version": MODEL_VERSION},
    )


@_of_network(Beamforming)
def link_moments(beams: Beamforming, network: Network) -> LinkMoments:
    """All that a power rule needs to know of a precoder on a network.

    They come from the draws that `evaluate` scores with, so their SINRs for any powers are those of `evaluate`
    with the same settings. Powers that are fitted to these draws should be scored with another `seed`.

    Returns:
        `gain` [beam] and `coupling` [beam, user], with the methods `downlink_sinr` and `uplink_sinr`.

    Raises:
        ValueError: for bad input, naming the cause.
    """
    values = {field.name: getattr(beams, field.name) for field in fields(beams)}
    return Evaluation(_checked(network), Scheme(power="uniform", **values)).link_moments()


@dataclass(frozen=True, kw_only=True)
class _SystemAndChannel(Budget, Scenario):
    """The keys of a study's two sections. Those of the budget do not change a network."""


@_of_index(_SystemAndChannel)
def drop(scenario: Scenario, index: int = 0) -> Network:
    """The network that a study with these `system` and `channel` keys has as its drop `index`.

    Raises:
        ValueError: for bad input, naming the cause.
    """
    scenario.dimensions()
    return scenario.network(int(Integer(0, 2**128).checked("index", index)))


def _checked(network: Network) -> Network:
    if not isinstance(network, Network):
        raise ValueError(f"network must be an mcarzf.Network, not {type(network).__name__}")
    return network

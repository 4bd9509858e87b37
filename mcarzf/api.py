"""The model's public functions. Their arguments are the fields of a `Settings` class."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mcarzf.blas import one_thread
from mcarzf.diagnostics.schemes import default_training, evaluation_messages
from mcarzf.messages import tell_python, warning
from mcarzf.model.budget import Budget
from mcarzf.model.engine_choice import EngineSettings
from mcarzf.model.evaluate import evaluate_together, fixed_moments
from mcarzf.model.functions import Function
from mcarzf.model.moments import LinkMoments
from mcarzf.model.network import Network, dimensions_of
from mcarzf.model.power.user import user_values
from mcarzf.model.realizations import scored_draws
from mcarzf.model.scenario.scenario import Scenario
from mcarzf.model.scheme import Beamforming, Scheme
from mcarzf.model.settings import Integer, Settings, refuse_alternatives
from mcarzf.model.variables import variable_named
from mcarzf.versions import MODEL_VERSION
from mcarzf.wording import suggestion

if TYPE_CHECKING:
    import xarray

_PASSED_TO_ALL = ("draws", "seed")  # in a loop over schemes, whether or not each uses them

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
    offered = [each for name, each in inspect.signature(settings).parameters.items() if name != "size"]
    signature = own.replace(parameters=[first, *offered])

    @functools.wraps(function)
    def public(*args: Any, **kwargs: Any) -> Any:
        for name in kwargs.keys() - signature.parameters.keys():
            hint = suggestion(name, signature.parameters) or f": see help(mcarzf.{function.__name__}) for its arguments"
            if name in Scenario.DECLARED:
                hint = ": it describes a network, so give it to `drop`"
            raise TypeError(f"{function.__name__}() has no argument '{name}'{hint}")
        given = signature.bind(*args, **kwargs).arguments
        subject = given.pop(first.name, first.default)
        refuse_alternatives(given, settings.DECLARED)
        checked = unresolved = settings(**given)
        if isinstance(checked, Beamforming):
            checked = checked.on(dimensions_of(_checked(subject)))
        for name, value in given.items():
            changed = name in settings.DECLARED and getattr(unresolved, name) != settings.DECLARED[name].default
            if changed and value is not None and name not in _PASSED_TO_ALL and (reason := checked.why_idle(name)):
                tell_python(warning(f"{name} has no effect: {reason}"))
        chosen = [name for name, value in given.items() if value is not None]
        if isinstance(checked, Beamforming) and (text := default_training(checked, chosen)):
            tell_python(warning(text))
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
    """The rates of one precoder and power control on one network.

    `power` may also be the powers themselves: [user], linear and over the noise, with a mean of at most the SNR; in the
    uplink, each at most the uplink SNR.

    Returns:
        `rate`, `rate_standard_error`, `sinr`, `power`, `uplink_power` and `estimation_error` over (user,), or in
        the cellular form over (cell, user); and `min_rate`, `min_rate_bias`, `sum_rate`, `power_share`,
        `fluctuating_share`, `iterations` and `converged`. MCA-RZF with `maxmin_per_bs` adds `min_rate_lower_bound`
        and `min_rate_upper_bound`, and a downlink that is not cellular adds `bs_power` over (bs,). `min_power` adds
        `feasible` and `power_share_standard_error`, and your own power rule may add scalars.
        An attribute `note`, if there is one, says how to read the rates.

    Raises:
        ValueError: for bad input, naming the cause.
    """
    import xarray  # slow to import, and no worker needs it

    (result,) = evaluate_together(network, [scheme])
    dims, rate = result["rate"]
    method = scheme.method.name if isinstance(scheme.method, Function) else scheme.method
    attributes = {"link": scheme.link, "method": method, "model_version": MODEL_VERSION}
    messages = list(evaluation_messages(scheme, network, result))
    for message in messages:
        if message.kind == "warning":
            tell_python(message)
    if notes := [message.text for message in messages if message.kind == "note"]:
        attributes["note"] = ".\n".join(notes)
    return xarray.Dataset(
        {name: (dims, values, variable_named(name).attrs) for name, (dims, values) in result.items()},
        coords={name: np.arange(size) for name, size in zip(dims, rate.shape, strict=True)},
        attrs=attributes,
    )


@_of_network(Scheme)
def realizations(scheme: Scheme, network: Network) -> "xarray.Dataset":
    """The channels, estimates, beams and powers that `evaluate` scores with these settings and `engine="reference"`.

    In the downlink, user k receives Σ_l channel[l, k]ᴴ·beam[l, i]·√power[i] of stream i, and noise of power 1. In the
    uplink, the beams are the combiners.

    Returns:
        `channel`, `estimate` and `beam`, complex over (draw, bs, user, antenna), and `power` over (user,). All users
        are on one axis. The beams are normalised, and zero where a base station does not serve. The attribute `prelog`
        is the factor that `evaluate` puts on its rates.

    Raises:
        ValueError: for bad input, naming the cause; or with its size, if the result would not fit in memory.
    """
    import xarray

    found, dims = scored_draws(network, scheme), ("draw", "bs", "user", "antenna")
    names = {"channel": "channel", "estimate": "channel estimate", "beam": "normalised precoding or combining vector"}
    arrays = {name: (dims, getattr(found, name), {"units": "1", "long_name": text}) for name, text in names.items()}
    return xarray.Dataset(
        arrays | {"power": (("user",), found.power, variable_named("power").attrs)},
        coords={name: np.arange(size) for name, size in zip(dims, found.channel.shape, strict=True)},
        attrs={"link": scheme.link, "prelog": scheme.data_share(network.pilot_count), "model_version": MODEL_VERSION},
    )


@dataclass(frozen=True, kw_only=True)
class _BeamsForPowers(Beamforming):
    uplink_power: ArrayLike | None = None


@_of_network(_BeamsForPowers)
def link_moments(beams: _BeamsForPowers, network: Network) -> LinkMoments:
    """All that a power rule needs to know of a precoder on a network.

    They come from the draws that `evaluate` scores with, so their SINRs for any powers are those of `evaluate`
    with the same settings. Powers that are fitted to these draws should be scored with another `seed`.

    The beams, and any weights, are built for `uplink_power` [user], linear and over the noise. Its default is the
    uplink SNR for every user.

    Returns:
        `gain` [beam], `coupling` [beam, user] and `share` [bs, beam], with the methods `downlink_sinr` and
        `uplink_sinr`.

    Raises:
        ValueError: for bad input, naming the cause.
    """
    scheme = beams.with_uniform_power()
    if isinstance(scheme.method, Function):
        raise ValueError("a method of your own gives SINRs, not link moments: use monte_carlo or asymptotic")
    if beams.uplink_power is None:
        return fixed_moments(network, scheme)
    power = user_values("uplink_power is", beams.uplink_power, network, one_for_all=True)
    if scheme.pilot_power == "data" and scheme.uplink:
        scheme = replace(scheme, pilot_power=power / scheme.snrs(network.pilot_count).uplink)
    return fixed_moments(network, scheme, power)


@dataclass(frozen=True, kw_only=True)
class _SystemAndChannel(EngineSettings, Budget, Scenario):
    """The keys of a study's two sections. Those of the budget do not change a network."""

    def why_idle(self, name: str) -> str | None:
        if name not in Scenario.DECLARED:
            return "a network has no powers, and no link or estimator: give it to `evaluate`"
        return super().why_idle(name)


@_of_index(_SystemAndChannel)
def drop(scenario: Scenario, index: int = 0) -> Network:
    """The network that a study with these `system` and `channel` keys has as its drop `index`.

    Powers and the pre-log are accepted, but are no part of a network: give them to `evaluate`.

    Raises:
        ValueError: for bad input, naming the cause.
    """
    scenario.dimensions()
    return scenario.network(int(Integer(0, 2**128).checked("index", index)))


def _checked(network: Network) -> Network:
    if not isinstance(network, Network):
        raise ValueError(
            f"network must be an mcarzf.Network, not {type(network).__name__}: "
            "make one with mcarzf.drop or mcarzf.Network"
        )
    return network

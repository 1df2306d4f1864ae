"""From the arrays of controller.npz to a law. Whatever is wrong with them is a ValueError."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from stefanfast._control.options import WatchOptions
from stefanfast._sampled import FilterModel, SampledLaw, Schedule
from stefanfast._tabled import TabledLaw

# The axes of each array: m inputs, s sensors, p of them used, and n states.
_COMMON = {
    "period": "",
    "input_names": "m",
    "sensor_names": "s",
    "used": "p",
    "lowest": "m",
    "highest": "m",
    "rate": "m",
    "start": "m",
}
# With k samples and j knots.
_FORMAT_1 = _COMMON | {
    "gate": "p",
    "feedforward": "km",
    "expected": "kp",
    "observation": "kpn",
    "cross_covariance": "knp",
    "innovation_covariance": "kpp",
    "gain": "kmn",
    "knots": "j",
    "transition": "jnn",
    "forcing": "jnm",
}
# With d states that move, w that do not, c constants, r priors and f measures of the front. The
# gain has g columns and the transition t. A schedule's first axis, in capitals, is its knots.
_SCHEDULES = {
    "feedforward": "Am",
    "gain": "Bmg",
    "front": "Cf",
    "front_rows": "Dfd",
    "model.transition": "Edt",
    "model.expected": "Fp",
    "model.observation": "Gpn",
    "model.misplacement": "Hp",
}
_FORMAT_2 = _COMMON | {
    "handover": "",
    "least_spread": "",
    "constants": "c",
    "constant_spreads": "c",
    "model.samples": "",
    "model.loads": "",
    "model.jitter": "m",
    "model.wander": "w",
    "model.noise": "p",
    "model.input_lags": "m",
    "model.sensor_lags": "p",
    "model.gate": "p",
    "model.fault_size": "",
    "model.prior_starts": "r",
    "model.priors": "rnn",
    **{f"model.watch.{option.name}": "" for option in fields(WatchOptions)},
    **{f"{name}.knots": axes[0] for name, axes in _SCHEDULES.items()},
    **{f"{name}.values": axes for name, axes in _SCHEDULES.items()},
}
_MAY_BE_EMPTY = ("c", "w")
_WHOLE = ("used", "knots", "samples", "loads", "prior_starts")
_LIMITS = ("lowest", "highest", "rate")
_POSITIVE = (
    *("period", "rate", "gate", "model.gate", "model.noise", "model.samples", "model.fault_size"),
    *("model.watch.burst", "model.watch.least_fault"),
)
_NOT_NEGATIVE = (
    *("least_spread", "constant_spreads", "model.loads", "model.jitter", "model.wander"),
    *("model.input_lags", "model.sensor_lags", "model.watch.model_error"),
)
_SHARES = ("handover", "model.watch.conviction", "model.watch.named")
_MOST_SAMPLES = 2**31 - 1  # what a long holds in any C


def law_from(version: int, array_named: Callable[[str], np.ndarray]) -> SampledLaw | TabledLaw:
    axes = _FORMAT_1 if version == 1 else _FORMAT_2
    sizes: dict[str, int] = {}
    values = {}
    for name, its_axes in axes.items():
        array = array_named(name)
        _check_shape(name, array, its_axes, sizes)
        values[name] = _converted(name, array)
    _refuse(_wrong_ranges(values))
    if version == 1:
        tabled = TabledLaw(**values)
        _refuse(_tabled_contradictions(tabled))
        return tabled
    _refuse(_contradictions(values, sizes))
    for name in _SCHEDULES:
        values[name] = Schedule(**_taken(values, name))
    values["model.watch"] = _taken(values, "model.watch")
    model = FilterModel(**_taken(values, "model"))
    return SampledLaw(model=model, **values)


def _refuse(causes: Iterator[str]) -> None:
    for cause in causes:
        raise ValueError(cause)


def _taken(values: dict[str, Any], part: str) -> dict[str, Any]:
    """Remove the values of a part, and return them by their names within it."""
    names = [name for name in values if name.startswith(f"{part}.")]
    return {name.removeprefix(f"{part}."): values.pop(name) for name in names}


def _check_shape(name: str, array: np.ndarray, axes: str, sizes: dict[str, int]) -> None:
    """The first array with an axis sets its length in `sizes`."""
    shape = tuple(map(sizes.setdefault, axes, array.shape))
    lacks_values = not array.size and axes not in _MAY_BE_EMPTY
    if array.ndim != len(axes) or array.shape != shape or lacks_values:
        raise ValueError(f"{name} is shaped {array.shape}, which does not fit the other arrays")


def _converted(name: str, array: np.ndarray) -> Any:
    is_text = name.endswith("_names")
    is_whole = name.rpartition(".")[2] in _WHOLE
    if array.dtype.kind not in ("U" if is_text else "iu" if is_whole else "iuf"):
        raise ValueError(f"{name} has the wrong type, {array.dtype}")
    if is_text:
        return tuple(array.tolist())
    with np.errstate(over="ignore"):
        array = array.astype(np.int64 if is_whole else float)
    if (np.isnan(array) if name in _LIMITS else ~np.isfinite(array)).any():
        raise ValueError(f"{name} holds a value that is not finite")
    return array if array.ndim else array.item()


def _wrong_ranges(values: dict[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        if name in _POSITIVE and np.any(value <= 0):
            yield f"{name} must be positive"
        if name in _NOT_NEGATIVE and np.any(value < 0):
            yield f"{name} must not be negative"
        if name in _SHARES and not 0 <= value <= 1:
            yield f"{name} must be from 0 to 1"
    lowest = values["lowest"]
    highest = values["highest"]
    if not np.isfinite(np.clip(0, lowest, highest)).all() or any(lowest > highest):
        yield "lowest and highest leave an input no value"
    if not _ascend(values["used"], len(values["sensor_names"])):
        yield "used must be ascending indices into sensor_names"


def _ascend(indices: np.ndarray, end: int) -> bool:
    return bool(indices[0] >= 0 and indices[-1] < end and (indices[1:] > indices[:-1]).all())


def _contradictions(values: dict[str, Any], sizes: dict[str, int]) -> Iterator[str]:
    least = sizes["d"] + sizes["c"]
    # The errors of the sensors in a furnace's own loops act on it too.
    driving = sizes["g"] - sizes["m"]
    if sizes["f"] != 3:
        yield "front.values must have three columns"
    if sizes["d"] + sizes["w"] != sizes["n"] or least > sizes["n"]:
        yield "model.wander and constants do not fit the number of states"
    if not least <= driving <= sizes["n"]:
        yield "gain.values must have a column for each state that moves, constant and input"
    if sizes["t"] != driving + sizes["m"] + values["model.loads"]:
        yield "model.transition.values must have the gain's columns, and one for each load"
    if values["model.samples"] > _MOST_SAMPLES:
        yield f"model.samples must be at most {_MOST_SAMPLES:,}"
    for name in _SCHEDULES:
        if not _ascend(values[f"{name}.knots"], _MOST_SAMPLES):
            yield f"{name}.knots must be ascending samples"
    starts = values["model.prior_starts"]
    if starts[0] != 0 or not _ascend(starts, _MOST_SAMPLES):
        yield "model.prior_starts must ascend from 0"
    if np.any(values["start"] != values["start"].clip(values["lowest"], values["highest"])):
        yield "start must lie within lowest and highest"


def _tabled_contradictions(law: TabledLaw) -> Iterator[str]:
    spanned = law.knots[0] == 0 and law.knots[-1] >= len(law.gain) - 1
    if len(law.knots) < 2 or not spanned or np.any(np.diff(law.knots) <= 0):
        yield "knots must ascend from the first sample to the last"
    try:
        np.linalg.cholesky(law.innovation_covariance)
    except np.linalg.LinAlgError:
        yield "innovation_covariance must be positive definite"

"""Plants that differ from the case's own: [actual], and the constants among [[unknown]].

Both name a value of the case by its dotted key, and both may only name one that belongs to the
plant and leaves its mesh and its times alone.
"""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from stefanfast._case.case import Case, case_error, dotted, to_mapping
from stefanfast._case.data import ACTUAL, flattened, value_at
from stefanfast._case.definitions import DEFINING
from stefanfast._case.dependence import followers, names_behind
from stefanfast._case.errors import errors_of
from stefanfast._case.formula import Formula
from stefanfast._case.material import values_at
from stefanfast._case.names import shown, suggest
from stefanfast._case.overrides import assign, resolve
from stefanfast._case.schema import signed, validated
from stefanfast._case.sensors import Unknown
from stefanfast._case.table import CaseError, Key, walk
from stefanfast._case.values import spread

_MESH = "it would change the mesh, which all runs share with the plan"
_TIMES = "it would change the times, which all runs share with the plan"
_DESIGN = "it belongs to the plan or a design, and not to the plant"
_REFUSED_TABLES = {"mesh": _MESH, "part": _MESH, "time": _TIMES, "sampling": _TIMES}
_REFUSED_TABLES |= dict.fromkeys(("reference", "controller", "unknown", "actual", "seed"), _DESIGN)
_REFUSED_TABLES["limit"] = "all runs are held to the same limits"
_REFUSED_TABLES["units"] = "all runs share the units of the plan"
_REFUSED_TABLES["fault"] = "a fault acts on the plant alone already, so set it in [[fault]]"
_REFUSED_KEYS = {
    **dict.fromkeys(("on", "outline", "region", "regions", "between", "phase", "steady"), _MESH),
    "wall_size": _MESH,
    **dict.fromkeys(("name", "kind"), "it says what the entry is, and is not one of its values"),
    **dict.fromkeys(("as_planned", "jitter", "accuracy", "placement", "lag_spread"), _DESIGN),
}
_PROPERTIES = ("conductivity", "heat_capacity", "along", "across")
_ACTUAL_STREAM = 1  # keeps these random numbers apart from those of the pulses and the noise


def with_checked_variations(case: Case) -> Case:
    """Return the case with the keys of [actual] and [[unknown]] in one spelling, or raise."""
    data = to_mapping(case)
    actual = {}
    for spelling, value in flattened(case.actual).items():
        try:
            actual[_plant_key(case, data, spelling)] = _checked_value(value)
        except ValueError as error:
            raise CaseError(str(error), *ACTUAL, spelling) from None
    for ends in extremes(actual):
        try:
            validated(_changed(data, ends))
        except (CaseError, ValidationError) as error:
            first = errors_of(error)[0]
            raise CaseError(str(first), *ACTUAL, _blamed(dotted(first.key, data), ends)) from None

    unknowns = list(case.unknowns)
    for index, unknown in enumerate(unknowns):
        if unknown.key is not None:
            try:
                key = _constant_key(case, data, unknown.key)
                if key in (other.key for other in unknowns[:index]):
                    raise ValueError("it is named twice")
            except ValueError as error:
                raise CaseError(f"{shown(unknown.key)}: {error}", "unknown", index, "key") from None
            unknowns[index] = replace(unknown, key=key)
    _check_independent(case, unknowns)
    return replace(case, actual=actual, unknowns=tuple(unknowns))


def extremes(actual: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the values with all random ones at their lowest and at their highest, if any."""
    ends = [
        {key: v["uniform"][end] if isinstance(v, dict) else v for key, v in actual.items()}
        for end in (0, 1)
    ]
    return ends[: bool(actual) + (ends[0] != ends[1])]


def draw_actual(case: Case, draw: int) -> dict[str, Any]:
    """Return [actual] with each random value drawn, by the seed, the draw and its own key alone."""
    import numpy as np

    values = dict(case.actual)
    for key, value in values.items():
        if isinstance(value, dict):
            rng = np.random.default_rng([case.seed, draw, _ACTUAL_STREAM, zlib.crc32(key.encode())])
            values[key] = float(rng.uniform(*value["uniform"]))
    return values


def with_values(case: Case, values: Mapping[str, Any]) -> Case:
    """Return the case of a plant that has these values at their dotted keys."""
    if not values:
        return case
    data = _changed(to_mapping(case), values)
    try:
        plant = signed(validated(data), data, case.name, case._source)
    except (CaseError, ValidationError) as error:
        first = errors_of(error)[0]
        raise case_error(case, first.key, str(first)) from None
    plant = replace(plant, _terms=case._terms)
    if not any(key.partition(".")[0] in DEFINING for key in values):
        return plant
    # The commands and the spreads belong to the design, even if they use one of these parameters.
    return replace(plant, reference=case.reference, unknowns=case.unknowns)


def value_of(case: Case, key: str) -> Any:
    """Return what the case holds at a dotted key, as plain data."""
    data = to_mapping(case)
    return value_at(data, resolve(data, key))


def constant_of(case: Case, key: str) -> float:
    """Return the number at a key. For a property in T, that is its value at the melting point."""
    value = _held(case, key)
    if isinstance(value, int | float):
        return float(value)
    import numpy as np

    return float(values_at(value, np.array(case.material.melting_temperature)))


def with_constants(case: Case, numbers: Mapping[str, float]) -> Case:
    """Return the case in which `constant_of` gives these. A property in T is scaled as a whole."""
    values: dict[str, Any] = dict(numbers)
    for key, number in numbers.items():
        given = _held(case, key)
        if isinstance(given, Formula):
            values[key] = f"{float(number) / constant_of(case, key)!r}*({given.text})"
        elif isinstance(given, tuple):
            factor = float(number) / constant_of(case, key)
            values[key] = [[T, factor * value] for T, value in given]
    return with_values(case, values)


def _read_at(case: Case, key: str) -> Any:
    wanted = resolve(to_mapping(case), key)
    return next((entry for way, entry in walk(case) if way == wanted), None)


def _held(case: Case, key: str) -> Any:
    """The value at a dotted key as it was read, with a constant formula as its number."""
    value = _read_at(case, key)
    if isinstance(value, Formula) and value.constant is not None:
        return value.constant
    return value


def _changed(data: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    data = _copy(data) | {"actual": {}}
    for key, value in values.items():
        assign(data, key, value)
    return data


def _copy(value: Any) -> Any:
    """A deep copy of plain data. The filter for logs makes many, and `deepcopy` is slow."""
    if isinstance(value, dict):
        return {key: _copy(entry) for key, entry in value.items()}
    return [_copy(entry) for entry in value] if isinstance(value, list) else value


def _plant_key(case: Case, data: dict[str, Any], spelling: str) -> str:
    """Return the key as messages write it. Raise ValueError if the plant may not differ there."""
    key = resolve(data, spelling)
    if key[0] in DEFINING and len(key) > 1:
        _check_followers(case, data, key)
        return dotted(key, data)
    cause = _refusal(key)
    if cause:
        raise ValueError(f"cannot differ in the plant: {cause}")
    if _holds_tables(value_at(data, key)) or (len(key) == 1 and key[0] in data):
        raise ValueError("is a whole table or list; name one value in it")
    if _moves_fixed_nodes(data, key):
        raise ValueError(f"cannot differ in the plant: {_MESH}, by holding other nodes")
    return dotted(key, data)


def _refusal(key: Key) -> str | None:
    if key[0] == "input" and key[-1] == "sensor":
        return 'to wire a loop to another sensor, use a [[fault]] of kind "swapped"'
    return _REFUSED_TABLES.get(str(key[0])) or _REFUSED_KEYS.get(_last_word(key))


def _last_word(key: Key) -> str:
    return [step for step in key if isinstance(step, str)][-1]


def _check_followers(case: Case, data: dict[str, Any], key: Key) -> None:
    """A parameter or table may differ if the plant uses it, and neither mesh nor times do."""
    home = str(key[0])
    name = str(key[1])
    if name not in data.get(home, {}):
        raise ValueError(f"the case does not define it. {suggest(name, data.get(home, {}), home)}")
    keys = list(followers(case, name))
    for follower in keys:
        cause = _MESH if _moves_fixed_nodes(data, follower) else _refusal(follower)
        if cause in (_MESH, _TIMES):
            through = dotted(follower, data)
            raise ValueError(f"cannot differ in the plant: through {through} {cause}")
    if all(_refusal(follower) and follower[:1] != ACTUAL for follower in keys):
        raise ValueError("cannot differ in the plant: nothing in the plant uses it")


def _check_independent(case: Case, unknowns: Sequence[Unknown]) -> None:
    """An estimate of a value would take the place of its formula, and cut it off from another."""
    keys = {unknown.key: index for index, unknown in enumerate(unknowns) if unknown.key}
    for source in (key for key in keys if key.startswith("parameters.")):
        name = source.removeprefix("parameters.")
        for key, index in keys.items():
            if name in names_behind(case, _read_at(case, key)):
                cause = f"{shown(key)} follows {source}, which is unknown too: keep one of them"
                raise CaseError(cause, "unknown", index, "key")


def _is_in_filter(key: Key) -> bool:
    return key[0] != "disturbance" and not {"noise", "bounds", "rate"} & {*key}


def _holds_tables(value: Any) -> bool:
    return isinstance(value, dict) and "uniform" not in value


def _moves_fixed_nodes(data: dict[str, Any], key: Key) -> bool:
    if key[0] != "boundary" or len(key) < 3 or key[2] not in ("x", "y"):
        return False
    return value_at(data, (*key[:2], "temperature")) is not None


def _constant_key(case: Case, data: dict[str, Any], spelling: str) -> str:
    key = resolve(data, spelling)
    label = _plant_key(case, data, spelling)
    value = _held(case, label)
    if value is None:
        try:
            validated(_changed(data, {label: 1.0}))
        except ValidationError as error:
            if "unknown key" in (cause := str(errors_of(error)[0])):
                raise ValueError(cause) from None
        raise ValueError("the case gives no value there")
    if key[0] == "tables":
        raise ValueError("is not a single number: write the table with a parameter, and name that")
    moved = list(followers(case, str(key[1]))) if key[0] == "parameters" else [key]
    if not any(_is_in_filter(each) and not _refusal(each) for each in moved):
        raise ValueError("the filter's model does not depend on it")
    if any(each[-1] == "lag" and _held(case, dotted(each, data)) == 0 for each in moved):
        raise ValueError("a lag can be estimated only from a positive value")
    of_surface = key[0] in ("material", "region") and "emissivity" in key
    is_property = (of_surface or key[-1] in _PROPERTIES) and isinstance(value, Formula | tuple)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not is_property and not is_number:
        raise ValueError(f"must be a number of the case, but is {shown(value_at(data, key))}")
    return label


def _checked_value(value: Any) -> Any:
    return {"uniform": list(spread(value["uniform"]))} if isinstance(value, dict) else value


def _blamed(label: str, values: Mapping[str, Any]) -> str:
    """The changed key that is nearest to where the plant's case is wrong."""
    words = label.split(".")

    def shared(key: str) -> int:
        pairs = zip(key.split("."), words, strict=False)
        return next((i for i, (a, b) in enumerate(pairs) if a != b), len(words))

    return max(reversed(list(values)), key=shared)

"""Samples, estimates and the feedback from sensors, each as a group of an HDF5 file."""

import json
from dataclasses import fields
from typing import Any

import h5py
import numpy as np

from stefanfast._sampled import Estimate, Readout, SampledLaw, Samples, SensorFeedback
from stefanfast._store.hdf5 import get_array, get_texts, put, texts

# Those of a SampledLaw that are infinite where they are not set.
_LIMITS = ("lowest", "highest", "rate", "gate")


def put_samples(group: h5py.Group, samples: Samples) -> None:
    put(
        group,
        t=samples.t,
        input_names=texts(samples.input_names),
        input=samples.input,
        sensor_names=texts(samples.sensor_names),
        readings=samples.readings,
    )
    if samples.noiseless is not None:
        put(group, noiseless=samples.noiseless)


def get_samples(group: h5py.Group) -> Samples:
    t = get_array(group, "t", None)
    inputs, sensors = get_texts(group, "input_names"), get_texts(group, "sensor_names")
    return Samples(
        t=t,
        input_names=inputs,
        input=get_array(group, "input", len(t), len(inputs)),
        sensor_names=sensors,
        readings=get_array(group, "readings", len(t), len(sensors), finite=False),
        noiseless=get_array(group, "noiseless", len(t), len(sensors))
        if "noiseless" in group
        else None,
    )


def put_estimate(group: h5py.Group, estimate: Estimate) -> None:
    keys, shape = list(estimate.unknown), (len(estimate.unknown), len(estimate.t))
    put(
        group,
        t=estimate.t,
        interface=estimate.interface,
        solid_area=estimate.solid_area,
        spread=estimate.spread,
        unknown_keys=texts(keys),
        unknown=np.reshape([estimate.unknown[key] for key in keys], shape).T,
        unknown_spread=np.reshape([estimate.unknown_spread[key] for key in keys], shape).T,
        sensor_names=texts(estimate.sensor_names),
        misfit=estimate.misfit,
        inseparable=json.dumps(estimate.inseparable),
        warnings=texts(estimate.warnings),
    )
    if estimate.error is not None:
        group["error"] = estimate.error


def get_estimate(group: h5py.Group) -> Estimate:
    t = get_array(group, "t", None)
    keys, sensors = get_texts(group, "unknown_keys"), get_texts(group, "sensor_names")

    def by_key(name: str) -> dict[str, Any]:
        return dict(zip(keys, get_array(group, name, len(t), len(keys)).T, strict=True))

    return Estimate(
        t=t,
        interface=get_array(group, "interface", len(t)),
        solid_area=get_array(group, "solid_area", len(t)),
        spread=get_array(group, "spread", len(t)),
        error=get_array(group, "error", len(t)) if "error" in group else None,
        unknown=by_key("unknown"),
        unknown_spread=by_key("unknown_spread"),
        sensor_names=sensors,
        misfit=get_array(group, "misfit", len(t), len(sensors), finite=False),
        inseparable=tuple(tuple(map(str, keys)) for keys in json.loads(group["inseparable"][()])),
        warnings=get_texts(group, "warnings"),
    )


def put_sensor_feedback(group: h5py.Group, feedback: SensorFeedback) -> None:
    _put_fields(group.create_group("law"), feedback.law)
    _put_fields(group.create_group("readout"), feedback.readout)


def get_sensor_feedback(group: h5py.Group) -> SensorFeedback:
    return SensorFeedback(
        SampledLaw(**_get_fields(group["law"], SampledLaw)),
        Readout(**_get_fields(group["readout"], Readout)),
    )


def _put_fields(group: h5py.Group, record: SampledLaw | Readout) -> None:
    """Arrays and names as datasets, and numbers as attributes. A test pins the names."""
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, np.ndarray | tuple):
            group[field.name] = texts(value) if isinstance(value, tuple) else value
        else:
            group.attrs[field.name] = value


def _get_fields(group: h5py.Group, kind: type) -> dict[str, Any]:
    def get(name: str) -> Any:
        if name in group.attrs:
            return group.attrs[name].item()
        if h5py.check_string_dtype(group[name].dtype):
            return get_texts(group, name)
        return get_array(group, name, finite=name not in _LIMITS)

    return {field.name: get(field.name) for field in fields(kind)}

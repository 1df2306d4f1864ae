"""controller.npz: the tables of a sampled law as plain arrays, which are checked when read."""

import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from stefanfast._control.sampled_controller import SampledController
from stefanfast._errors import InputError
from stefanfast._sampled import SampledLaw

FORMAT = 1
LARGEST_BYTES = 2_000_000_000

# The axes of each array: m inputs, s sensors, p of them used, n states, k samples and j knots.
_AXES = {
    "period": "",
    "input_names": "m",
    "sensor_names": "s",
    "used": "p",
    "lowest": "m",
    "highest": "m",
    "rate": "m",
    "start": "m",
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
_TEXTS, _WHOLE = ("input_names", "sensor_names"), ("used", "knots")
_LIMITS = ("lowest", "highest", "rate")


def write_arrays(law: SampledLaw, path: Path) -> None:
    with path.open("wb") as file:
        np.savez(file, format=FORMAT, **{f.name: getattr(law, f.name) for f in fields(law)})


def load_controller(path: str | os.PathLike[str]) -> SampledController:
    """Read an exported controller.

    Parameters
    ----------
    path : str or path
        A controller.npz from ``stefanfast export`` or `Result.export`, or the folder that holds it.

    Returns
    -------
    SampledController
        An object with ``period`` and ``step(t, readings)``, which `simulate` also takes.

    Raises
    ------
    InputError
        If the file is missing, damaged, not a controller, or of a newer format.
    """
    path = Path(path).expanduser()
    if os.path.isdir(path):  # noqa: PTH112  Unlike Path.is_dir, it raises for no name.
        path /= "controller.npz"
    try:
        law = _as_law(_read(path))
        for cause in _contradictions(law):
            raise ValueError(cause)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, MemoryError):
        raise InputError(f"{path}: is damaged, or not a controller.npz") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return SampledController(law)


def _read(path: Path) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_BYTES:
            raise ValueError(f"is too large: the limit is {LARGEST_BYTES:,} bytes of arrays")
        version = _array(archive, "format")
        if version.shape or version.dtype.kind not in "iu" or version < 1:
            raise ValueError("format must be a positive whole number")
        if version > FORMAT:
            raise ValueError(f"has format {version}, which needs a newer stefanfast")
        return {name: _array(archive, name) for name in _AXES}


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    if f"{name}.npy" not in archive.namelist():
        raise ValueError(f"is not an exported controller: it has no array {name}")
    try:
        with archive.open(f"{name}.npy") as member:
            return np.lib.format.read_array(member, allow_pickle=False)
    except ValueError:
        raise ValueError(f"{name} is damaged, or not a plain array") from None


def _as_law(arrays: dict[str, np.ndarray]) -> SampledLaw:
    sizes: dict[str, int] = {}
    values: dict[str, Any] = {}
    for name, array in arrays.items():
        axes = _AXES[name]
        shape = tuple(map(sizes.setdefault, axes, array.shape))
        if array.ndim != len(axes) or array.shape != shape or not array.size:
            raise ValueError(f"{name} is shaped {array.shape}, which does not fit the other arrays")
        if array.dtype.kind not in ("U" if name in _TEXTS else "iu" if name in _WHOLE else "iuf"):
            raise ValueError(f"{name} has the wrong type, {array.dtype}")
        if name in _TEXTS:
            values[name] = tuple(array.tolist())
        elif (np.isnan(array) if name in _LIMITS else ~np.isfinite(array)).any():
            raise ValueError(f"{name} holds a value that is not finite")
        else:
            values[name] = array.astype(np.int64 if name in _WHOLE else float)
    values["period"] = float(values["period"])
    return SampledLaw(**values)


def _contradictions(law: SampledLaw) -> Iterator[str]:
    for name in ("period", "rate", "gate"):
        if np.any(getattr(law, name) <= 0):
            yield f"{name} must be positive"
    if not np.isfinite(np.clip(0, law.lowest, law.highest)).all() or any(law.lowest > law.highest):
        yield "lowest and highest leave an input no value"
    if np.any(np.diff([-1, *law.used, len(law.sensor_names)]) <= 0):
        yield "used must be ascending indices into sensor_names"
    spanned = law.knots[0] == 0 and law.knots[-1] >= len(law.gain) - 1
    if len(law.knots) < 2 or not spanned or np.any(np.diff(law.knots) <= 0):
        yield "knots must ascend from the first sample to the last"
    try:
        np.linalg.cholesky(law.innovation_covariance)
    except np.linalg.LinAlgError:
        yield "innovation_covariance must be positive definite"

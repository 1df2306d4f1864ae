"""HDF5 files that say what they are, and fail cleanly when the disk or the file is bad."""

import io
import json
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from stefanfast._errors import InputError
from stefanfast._store.deflate import LEVEL, shuffled_and_deflated

FORMAT = 3
"""Format 2 adds groups and keys to format 1. Format 3 adds more, and a new law from sensors.

The readers take all three.
"""

_CREATOR = "stefanfast"
_LEAST_COMPRESSED = 65_536  # bytes
_CHUNK, _CHUNK_TIMES = 524_288, 512  # the bytes and the most times in a compressed chunk
_compressing = ContextVar("compressing", default=False)


class _PatientFile(io.FileIO):
    """A file that holds back its first error until HDF5 is done with it.

    HDF5 cannot close a file after a failed write, and may then crash the interpreter.
    """

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = view = memoryview(data).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self.error = self.error or error
        return size or 0


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C until the end of the block, as the callbacks of h5py would swallow it."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    pressed = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if pressed.is_set():
            usual(signal.SIGINT, None)


@contextmanager
def create(path: Path, compressed: bool = False) -> Iterator[h5py.File]:
    """A new file, marked with its format. A full disk raises OSError."""
    with _uninterrupted(), _PatientFile(path, "w+") as raw:
        before = _compressing.set(compressed)
        try:
            with h5py.File(raw, "w") as file:
                file.attrs.update(creator=_CREATOR, format=FORMAT)
                yield file
        finally:
            _compressing.reset(before)
            if raw.error:
                raise raw.error


@contextmanager
def read(path: Path) -> Iterator[h5py.File]:
    """Open one of our files. Whatever is wrong with it, now or while reading, is an InputError."""
    try:
        raw = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    with _uninterrupted(), raw:
        if raw.read(4) != b"\x89HDF":
            cause = "it is not an HDF5 file" if raw.tell() else "it is empty"
            raise InputError(f"{path} is not a stefanfast result: {cause}")
        try:
            with h5py.File(raw, "r") as file:
                _check_format(file, path)
                yield file
        except InputError:
            raise
        except Exception as error:  # h5py raises a dozen kinds for a damaged file.
            raise InputError(f"{path} is truncated or damaged: {error}") from error


def _check_format(file: h5py.File, path: Path) -> None:
    if str(file.attrs.get("creator")) != _CREATOR:
        raise InputError(f"{path} is not a stefanfast result: another program wrote it")
    if (found := int(file.attrs["format"])) > FORMAT:
        raise InputError(
            f"{path} has format {found}, from a newer stefanfast; this one reads up to format "
            f"{FORMAT}. Upgrade stefanfast to open it"
        )


def put(group: h5py.Group, **arrays: Any) -> None:
    """Store arrays under their keywords."""
    for name, array in arrays.items():
        group[name] = array


def put_fields(group: h5py.Group, record: object, *names: str) -> None:
    """Store fields under their names: tuples as texts, tables as JSON, and None not at all."""
    for name in names:
        value = getattr(record, name)
        if isinstance(value, tuple):
            group[name] = texts(value)
        elif isinstance(value, dict):
            group[name] = json.dumps(value)
        elif value is not None:
            group[name] = value


def put_series(group: h5py.Group, **arrays: Any) -> None:
    """Store arrays with a row for each time, for HDF5's own filters if the file is compressed.

    A chunk then holds some nodes at many times, since those values differ least. Chunks are large,
    because writing each one waits for a turn at the interpreter.
    """
    for name, array in arrays.items():
        if array.nbytes < _LEAST_COMPRESSED or not _compressing.get():
            group[name] = array
            continue
        chunks = [min(len(array), _CHUNK_TIMES)] + [1] * (array.ndim - 1)
        nodes = 1 + int(np.argmax(array.shape[1:]))
        chunks[nodes] = min(array.shape[nodes], _CHUNK // (array.itemsize * chunks[0]))
        filters = {"shuffle": True, "compression": "gzip", "compression_opts": LEVEL}
        stored = group.create_dataset(name, array.shape, array.dtype, chunks=(*chunks,), **filters)
        for slices in stored.iter_chunks():
            part = array[slices]
            whole = np.zeros(chunks, array.dtype)  # HDF5 stores even the last chunks whole.
            whole[tuple(map(slice, part.shape))] = part
            corner = tuple(along.start for along in slices)
            stored.id.write_direct_chunk(corner, shuffled_and_deflated(whole))


def texts(values: Iterable[str]) -> Any:
    """Strings as an array that HDF5 stores in UTF-8."""
    encoded = [value.replace("\0", r"\0").encode(errors="backslashreplace") for value in values]
    return np.array(encoded, dtype=h5py.string_dtype())


def get_texts(group: h5py.Group, name: str) -> tuple[str, ...]:
    return tuple(group[name].asstr()[()])


def get_table(group: h5py.Group, name: str) -> dict[str, Any]:
    """A table that is stored as JSON."""
    return dict(json.loads(group[name][()]))


def get_array(group: h5py.Group, name: str, *shape: int | None, finite: bool = True) -> Any:
    """An array. If a shape is given it must have it, None standing for any length."""
    dataset = group[name]
    if dataset.external or dataset.is_virtual:
        raise ValueError(f"{dataset.name} refers to another file")
    if shape and not (
        dataset.ndim == len(shape)
        and all(want in (None, got) for want, got in zip(shape, dataset.shape, strict=True))
    ):
        raise ValueError(f"{dataset.name} has the wrong shape, {dataset.shape}")
    array = dataset[()]
    if finite and not np.isfinite(array).all():
        raise ValueError(f"{dataset.name} is not finite")
    return array

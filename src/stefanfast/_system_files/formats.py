"""Reads the variables of a system from each format. Nothing in a file is unpickled or run."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from stefanfast._errors import InputError

NAMES = ("A", "B", "C", "E", "dE", "t")

MOST_UNKNOWNS = 10_000_000
MOST_ENTRIES = 1_000_000_000

Variables = dict[str, Any]
"""By name, an array, a sparse matrix, or a list of those with one for each time."""


def read_variables(path: Path) -> tuple[Variables, list[str]]:
    """Return the variables of a system, and the names of all that the file holds."""
    if path.is_dir():
        return _read_folder(path)
    if not path.is_file():
        raise InputError("there is no such file or folder")
    if path.suffix.lower() == ".npz":
        with _reading("a NumPy .npz file"):
            return _read_npz(path)
    if path.suffix.lower() == ".mat":
        import h5py

        with _reading("a MATLAB file (in Octave, save with -v7)"):
            return _read_mat_73(path) if h5py.is_hdf5(path) else _read_mat(path)
    raise InputError("expected a .mat or .npz file, or a folder with A.mtx, B.mtx and C.mtx")


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """On a damaged file, the libraries raise whatever their parsers happen to run into."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"cannot be read as {kind}: {error}") from None


def _check_size(name: str, shape: tuple[int, ...], entries: int) -> None:
    if max(shape, default=0) > MOST_UNKNOWNS or entries > MOST_ENTRIES:
        raise InputError(
            f"{name}: its shape {shape} is beyond the limits of {MOST_UNKNOWNS:,} rows or columns "
            f"and {MOST_ENTRIES:,} stored entries"
        )


def _read_folder(folder: Path) -> tuple[Variables, list[str]]:
    files = {file.stem: file for file in folder.iterdir() if file.suffix.lower() == ".mtx"}
    variables = {}
    for name in filter(files.__contains__, NAMES):
        with _reading(f"Matrix Market, in {files[name].name}"):
            rows, columns, entries, *_ = scipy.io.mminfo(files[name])
            _check_size(name, (rows, columns), entries)
            variables[name] = scipy.io.mmread(files[name])
    return variables, sorted(files)


def _read_npz(path: Path) -> tuple[Variables, list[str]]:
    variables = {}
    with zipfile.ZipFile(path) as archive:
        present = [name.removesuffix(".npy") for name in archive.namelist()]
        for name in filter(present.__contains__, NAMES):
            with archive.open(f"{name}.npy") as member:
                _check_npy_header(name, member)
                member.seek(0)
                array = np.lib.format.read_array(member, allow_pickle=False)
            variables[name] = list(array) if array.ndim == 3 else array
    return variables, present


def _check_npy_header(name: str, member: Any) -> None:
    npy = np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(member) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = read(member)
    if dtype.hasobject:
        raise InputError(
            f"{name}: is a pickled Python object, which is never loaded. An .npz file holds dense "
            "arrays; save sparse matrices in a .mat file or as Matrix Market"
        )
    _check_size(name, shape, math.prod(shape))


def _read_mat(path: Path) -> tuple[Variables, list[str]]:
    listed = scipy.io.whosmat(path)
    for name, shape, kind in listed:
        if name in NAMES:
            _check_size(name, shape, math.prod(shape) if kind == "double" else 0)
    loaded = scipy.io.loadmat(path, variable_names=NAMES)
    variables = {name: _from_mat(loaded[name]) for name in NAMES if name in loaded}
    return variables, [name for name, *_ in listed]


def _from_mat(value: Any) -> Any:
    if sparse.issparse(value):
        return _checked(sparse.csc_array(value))
    return [_from_mat(cell) for cell in value.flat] if value.dtype == object else value


def _read_mat_73(path: Path) -> tuple[Variables, list[str]]:
    import h5py

    with h5py.File(path, "r") as file:
        present = [name for name in file if not name.startswith("#")]
        variables = {
            name: _from_hdf5(name, _child(file, name)) for name in NAMES if name in present
        }
    return variables, present


def _from_hdf5(name: str, node: Any) -> Any:
    """MATLAB stores arrays transposed, sparse ones by columns, and cells as references."""
    import h5py

    if "MATLAB_sparse" in node.attrs:
        starts = _values(name, _child(node, "jc")).ravel()
        # A matrix of zeros has no entries at all.
        data, rows = (
            _values(name, _child(node, key)).ravel()[: starts[-1]] if key in node else starts[:0]
            for key in ("data", "ir")
        )
        shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
        _check_size(name, shape, len(data))
        return _checked(sparse.csc_array((data, rows.astype(int), starts.astype(int)), shape))
    if isinstance(node, h5py.Group) or node.attrs.get("MATLAB_class") in (b"char", "char"):
        raise InputError(f"{name}: must be a matrix or a cell array of matrices")
    if node.attrs.get("MATLAB_empty"):
        return np.zeros((0, 0))
    if h5py.check_ref_dtype(node.dtype):
        return [_from_hdf5(name, node.file[cell]) for cell in _values(name, node).flat]
    return _values(name, node).T


def _child(group: Any, name: str) -> Any:
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise InputError(f"{name}: is missing, or is a link to another place")
    return group[name]


def _values(name: str, dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{name}: is stored in another file")
    _check_size(name, (), dataset.size)
    array = np.asarray(dataset[()])
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _checked(matrix: sparse.csc_array) -> sparse.csc_array:
    """Compiled code trusts the indices, so a damaged file must not get that far."""
    matrix.check_format(full_check=True)
    return matrix

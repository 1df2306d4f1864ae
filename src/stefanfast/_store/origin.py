"""What made a result."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata

from stefanfast._version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "mkl", "gmsh", "meshio", "matplotlib", "h5py")


@dataclass(frozen=True)
class Origin:
    """The sparse solver, the versions, and the seconds until all was computed."""

    solver: str
    versions: Mapping[str, str]
    seconds: float


def installed_versions() -> dict[str, str]:
    """The versions of stefanfast, Python and those of our libraries that are installed."""
    versions = {"stefanfast": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions

"""Finds the Matrix Market files of one system, under the names by which they are published.

Their names differ in one place, as in rail_c60A.mtx and rail_c60B.mtx, or rail.A and rail.B.
"""

import re
from pathlib import Path

from stefanfast._errors import InputError

_BANNER = b"%%matrixmarket"


def is_matrix_market(path: Path) -> bool:
    """Return whether a file is one, by its name or by its first line."""
    if not path.is_file():
        return False
    if path.name.lower().endswith((".mtx", ".mtx.gz")):
        return True
    with path.open("rb") as file:
        return file.read(len(_BANNER)).lower() == _BANNER


def find_files(path: Path) -> dict[str, Path]:
    """Return the files by variable, given their folder, one of them, or how their names start."""
    folder, start = (path, "") if path.is_dir() else (path.parent, path.name)
    names = sorted(file.name for file in folder.glob("*") if is_matrix_market(file))
    if not path.exists():
        names = [name for name in names if name.startswith(start)]
        if not names:
            raise InputError("there is no such file or folder")
    patterns = [
        (name[: found.start()], name[found.end() :])
        for name in names
        for found in re.finditer("[Aa]", name)
    ]
    systems = [_matching(names, *pattern) for pattern in patterns]
    systems = [files for files in systems if {"B", "C"} <= set(map(str.upper, files))]
    if path.is_file():
        systems = [files for files in systems if path.name in files.values()]
    if len(systems) > 1:
        firsts = ", ".join(min(files.values()) for files in systems)
        raise InputError(f"there are several systems, so give a file of one: {firsts}")
    files = systems[0] if systems else _by_difference(names)
    others = [name for name in names if name not in files.values() and not path.is_file()]
    return {key: folder / name for key, name in (files | {n: n for n in others}).items()}


def _matching(names: list[str], before: str, after: str) -> dict[str, str]:
    pattern = re.compile(f"{re.escape(before)}([A-Za-z]+){re.escape(after)}")
    return {found[1]: name for name in names if (found := pattern.fullmatch(name))}


def _by_difference(names: list[str]) -> dict[str, str]:
    stems = [re.sub(r"\.mtx(\.gz)?$", "", name, flags=re.IGNORECASE) for name in names]
    differing = (i for i, letters in enumerate(zip(*stems, strict=False)) if len(set(letters)) > 1)
    shared = next(differing, 0)
    return {stem[shared:] or stem: name for stem, name in zip(stems, names, strict=True)}

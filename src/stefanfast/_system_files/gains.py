"""Writes gains, whole or not at all."""

import os
import secrets
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from stefanfast._errors import ComputationError, InputError
from stefanfast.riccati import RiccatiSolution

FORMAT = 1


def check_gains_path(path: Path, system: Path) -> None:
    """Refuse, before the long work, a place where the gains could not or should not go."""
    try:
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        causes = {
            "must end in .npz or .mat": path.suffix.lower() not in (".npz", ".mat"),
            "is a folder": path.is_dir(),
            "is the system's own file": path.exists() and system.exists() and path.samefile(system),
            f"cannot be written in {folder}": not (folder.is_dir() and os.access(folder, os.W_OK)),
        }
    except OSError as error:
        causes = {f"cannot be written: {error.strerror}": True}
    for cause, holds in causes.items():
        if holds:
            raise InputError(f"{path}: the gains file {cause}")


def write_gains(path: Path, solution: RiccatiSolution, seconds: float) -> None:
    """Write `format`, `t`, `K` and `seconds` to an .npz or .mat file."""
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "t": solution.t,
        "K": solution.gains,
        "seconds": seconds,
    }
    draft = path.with_name(f".gains-{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            if path.suffix.lower() == ".mat":
                scipy.io.savemat(file, arrays)
            else:
                np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except (OSError, scipy.io.matlab.MatWriteError) as error:
        raise ComputationError(f"{path}: the gains could not be written: {error}") from None
    finally:
        draft.unlink(missing_ok=True)

"""`mess_bdf_dre` of M-M.E.S.S. under Octave, from the installed copy that MMESS_PATH names."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.io import loadmat, savemat

from bench.peers import matrices_at
from stefanfast.riccati import LinearSystem

_DRIVER = Path(__file__).with_name("mmess_driver.m")


def available() -> bool:
    """Return whether Octave and a copy of M-M.E.S.S. are there."""
    folder = os.environ.get("MMESS_PATH")
    return bool(folder and Path(folder, "mess_path.m").is_file() and shutil.which("octave"))


def solve(
    system: LinearSystem, times: np.ndarray, weight: float, tolerance: float, order: int = 1
) -> tuple[np.ndarray, float]:
    """Return the gains on equal steps and the CPU seconds taken, with Newton's tolerance as given.

    The matrices are assembled beforehand, and neither that nor Octave's start is counted.
    """
    samples = [matrices_at(system, t) for t in times]
    cells = {name: np.empty(len(times), object) for name in samples[0]}
    for index, sample in enumerate(samples):
        for name, matrix in sample.items():
            cells[name][index] = matrix
    settings = {
        "span": times[-1] - times[0],
        "weight": weight,
        "tolerance": tolerance,
        "order": float(order),
    }
    environment = os.environ | {
        "MMESS_PATH": str(Path(os.environ["MMESS_PATH"]).resolve()),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    with tempfile.TemporaryDirectory() as folder:
        savemat(Path(folder, "system.mat"), cells | settings)
        command = ["octave", "--no-gui", "--no-init-file", "--quiet", str(_DRIVER)]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if not Path(folder, "gains.mat").exists():
            raise RuntimeError(f"M-M.E.S.S. failed:\n{done.stdout}{done.stderr}")
        result = loadmat(Path(folder, "gains.mat"))
    return np.array(list(result["gains"].flat)), result["seconds"].item()

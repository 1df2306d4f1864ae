"""The full-size problems that are timed."""

import statistics
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

import stefanfast as sf
from stefanfast._integrate.nominal import Nominal
from stefanfast._linear.linearisation import Linearisation
from stefanfast._mesh import Mesh, build_mesh
from stefanfast._plant.gaps.facets import facets_of
from stefanfast._plant.gaps.view_factors import views_between

NEMOCRYS = Path(__file__).resolve().parents[3] / "shared" / "cases" / "nemocrys.toml"
SIDEWAYS = NEMOCRYS.with_name("sideways.toml")

# The share of the element sizes of sideways that gives it ten times the vertices.
TENFOLD = 0.285
# The multiples of the sizes and the step of gallium that are tried, the cheapest first.
GALLIUM_COARSENINGS = (3, 2, 1.5)

# Twice the element sizes of experiment1, which leaves 1,058 vertices.
THOUSAND_VERTICES = {"mesh.size": 0.0354, "mesh.interface_size": 0.0186}


@cache
def reference(name: str) -> sf.Reference:
    return sf.plan(name)


def temperature_model(name: str) -> tuple[Linearisation, float]:
    """The model and the weight of the controller u2, about the reference of a built-in case."""
    (controller,) = (c for c in reference(name).case.controllers if c.name == "u2")
    return Linearisation(Nominal(reference(name)), controller), controller.weight


def interface_model(name: str) -> tuple[Linearisation, float]:
    """The same for the interface model, with the front's ends as outputs."""
    controller = sf.load_case("position").controllers[1]
    return Linearisation(Nominal(reference(name)), controller), controller.weight


def shifted_matrix(shift: float) -> csr_matrix:
    """The interface model's A for experiment1 at t = 0, less shift times M."""
    M, A = _matrices()
    return csr_matrix(A - shift * M)


@cache
def _matrices() -> tuple[Any, Any]:
    return interface_model("experiment1")[0].matrices(0.0)


def view_factor_seconds() -> float:
    """For the larger cavity of `nemocrys`, with the facets of a fine mesh."""
    case = sf.load_case(NEMOCRYS)
    data = largest_cavity(sf.load_case(case, {"mesh.size": 0.0013}), build_mesh(case))
    return median_seconds(lambda: views_between(*data), 5)


def largest_cavity(case: sf.Case, mesh: Mesh) -> tuple[np.ndarray, int, np.ndarray, bool]:
    """As `views_between` takes it."""
    facets = facets_of(case, mesh)
    rows = facets.void == np.bincount(facets.void).argmax()
    walls = facets.walls[np.unique(facets.wall[rows])]
    return facets.ends[rows], int(rows.sum()), walls, case.mesh.axisymmetric


def coarser_gallium(factor: float) -> dict[str, float]:
    """The settings for sizes and steps that are so many times the case's own."""
    case = sf.load_case("gallium")
    return _scaled_sizes(case, factor) | {"time.steps": round(case.time.steps / factor)}


def sideways_step(scale: float) -> tuple[int, float]:
    """At this share of its sizes: the vertices, and the mean seconds of a step up to t = 0.1."""
    case = sf.load_case(SIDEWAYS, {"time": {"end": 0.1, "steps": 10}})
    run = sf.plan(sf.load_case(case, _scaled_sizes(case, scale))).trajectory
    return len(run.frames.points[0]), run.seconds / (len(run.t) - 1)


def _scaled_sizes(case: sf.Case, scale: float) -> dict[str, float]:
    return {f"mesh.{key}": scale * getattr(case.mesh, key) for key in ("size", "interface_size")}


@cache
def _rough() -> tuple[sf.Reference, sf.Gains, sf.Trajectory]:
    """Its plan, its design and its closed loop."""
    gains = sf.design(reference("rough"), "eight")
    return reference("rough"), gains, sf.simulate(reference("rough"), gains)


def closed_loop_seconds() -> float:
    """The quickest of three of `rough`."""
    planned, gains, _ = _rough()
    return min(seconds(lambda: sf.simulate(planned, gains)) for _ in range(3))


def rehearsal_seconds() -> tuple[float, int]:
    """From the start of its first run to the end of its last, and the rows of its table."""
    _rough()  # loads the kernels
    times = []

    def note(stage: str, fraction: float) -> None:
        if stage == "faults":
            times.append(time.perf_counter())

    rows = sf.rehearse("rough", "eight", progress=note).rows
    return times[-1] - times[0], len(rows)


def calibration_seconds() -> float:
    """On the samples of the closed loop of `rough`, with no report."""
    samples = _rough()[2].samples
    return seconds(lambda: sf.calibrate("rough", samples))


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def median_seconds(work: Callable[[], Any], repeats: int) -> float:
    work()
    return statistics.median(seconds(work) for _ in range(repeats))


def gain_error(gains: np.ndarray, exact: np.ndarray) -> float:
    """The largest norm of the difference over time, as a share of the largest gain."""
    difference, size = (np.linalg.norm(K, axis=(1, 2)).max() for K in (gains - exact, exact))
    return float(difference / size)

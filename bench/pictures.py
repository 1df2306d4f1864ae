"""Draws the pictures of the README and the manual: `python -m bench.pictures [NAME]`."""

import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

import stefanfast as sf
from bench.colours import BLUE, GREY, MELT, ORANGE, SKY, WALL
from bench.furnace_picture import draw_furnace
from bench.pages import DOCS
from stefanfast._plant.plant import Plant
from stefanfast._records import links_of
from tests.furnaces import box, funnel
from tests.problems import COARSE, rms
from tests.simulation import thermocouples as furnace
from tests.stated import stated_rows


def _effort(run: sf.Trajectory) -> float:
    return rms(run, np.linalg.norm(run.feedback, axis=1))


def comparison() -> Figure:
    """No control, the paper's design and ours, on the third experiment's pulses."""
    reference = sf.plan("experiment3")
    paper, ours = reference.case.controllers[0], sf.load_case("curvature").controllers[1]
    runs = [
        ("no control", GREY, sf.simulate(reference)),
        ("the paper's design", ORANGE, sf.simulate(reference, sf.design(reference, paper))),
        ("ours", BLUE, sf.simulate(reference, sf.design(reference, ours))),
    ]
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    for name, colour, run in runs:
        figures = f"rms deviation {rms(run, run.deviation):.1e}, rms effort {_effort(run):.2f}"
        left.plot(run.t, 1e3 * run.deviation, color=colour, label=f"{name}:\n{figures}")
        right.plot(run.t, np.linalg.norm(run.feedback, axis=1), color=colour)
    left.set(xlabel="time", ylabel="deviation of the front × 1000", xlim=(0, 1))
    right.set(xlabel="time", ylabel="effort: norm of the feedback", xlim=(0, 1))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def thermocouples() -> Figure:
    """The front in the furnace with rough instruments, and what the filter makes of it."""
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    for name, label, colour in (
        ("uncontrolled", "no control", GREY),
        ("pi", "tuned PI loops", ORANGE),
        ("eight", "stefanfast, from eight thermocouples", BLUE),
    ):
        run = furnace.run(name)
        left.plot(run.t / 60, 1e3 * run.deviation, color=colour, label=label)
    planned = furnace.reference().trajectory
    estimate = run.estimate
    minutes, height = estimate.t / 60, np.interp(estimate.t, planned.t, planned.interface)
    believed, band = 1e3 * (height - estimate.interface), 2e3 * estimate.spread
    right.fill_between(
        minutes,
        believed - band,
        believed + band,
        color=SKY,
        alpha=0.4,
        lw=0,
        label="its estimate, ± two spreads",
    )
    right.plot(minutes, 1e3 * (height - np.interp(estimate.t, run.t, run.interface)), color=BLUE)
    left.set(xlabel="minutes", ylabel="deviation of the front, mm", xlim=(0, minutes[-1]))
    right.set(xlabel="minutes", ylabel="mean deviation, close up, mm", xlim=(0, minutes[-1]))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def gaas() -> Figure:
    """The published furnace, from a whole run of its case."""
    return draw_furnace(sf.run("gaas"))


def experiments() -> Figure:
    """The tables of the page on flow, which the tests hold to their runs."""
    figure = Figure(figsize=(10, 2.5), layout="constrained")
    panels = (
        ("gallium", "minutes", "Gallium: Gau and Viskanta"),
        ("octadecane", "hours", "Octadecane: Vogel and Thess"),
    )
    for axes, (mark, unit, title) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        times, measured, ours = np.array(stated_rows(mark, "docs/flow.md"), float).T[:3]
        axes.plot(np.append(0, times), np.append(0, ours), ".-", color=BLUE, label="stefanfast")
        axes.plot(times, measured, "o", color=ORANGE, fillstyle="none", mew=1.5, label="measured")
        axes.set(title=title, xlabel=unit, xlim=(0, 1.05 * times[-1]), ylim=(0, 0.75))
    first = figure.axes[0]
    first.set_ylabel("melted share")
    first.locator_params(axis="x", integer=True)
    first.legend(loc="upper left", frameon=False)
    return figure


def _label_weights(
    axes: Axes, powers: range, points: list[tuple[float, float]], colour: str, crowded: bool
) -> None:
    """The temperature model's points crowd together, so only its ends are labelled, above it."""
    style = {"textcoords": "offset points", "color": colour, "fontsize": 9}
    for k in (0, -1) if crowded else range(2, len(points), 2):
        offset, side = ((7, 4), "left") if crowded else ((-7, -9), "right")
        axes.annotate(f"λ = 1e-{powers[k]}", points[k], offset, ha=side, **style)


def trade_off() -> Figure:
    """Deviation against effort for both models, as λ falls."""
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    tasks = [
        ("One heater: experiment1 and position", "experiment1", "position", range(2, 9)),
        ("Six heaters: experiment3 and curvature", "experiment3", "curvature", range(3, 10)),
    ]
    for axes, (title, paper, ours, powers) in zip(figure.subplots(1, 2), tasks, strict=True):
        reference = sf.plan(sf.load_case(paper, COARSE))
        free = sf.simulate(reference)
        axes.axhline(rms(free, free.deviation), color=GREY, linestyle=":", label="no control")
        for name, colour, marker in ((paper, ORANGE, "s"), (ours, BLUE, "o")):
            controller = sf.load_case(name).controllers[0]
            designs = (sf.design(reference, replace(controller, weight=10.0**-p)) for p in powers)
            runs = [sf.simulate(reference, gains) for gains in designs]
            points = [(_effort(run), rms(run, run.deviation)) for run in runs]
            label = f"{controller.model} model"
            axes.semilogy(*np.transpose(points), color=colour, marker=marker, label=label)
            _label_weights(axes, powers, points, colour, crowded=name == paper)
        axes.set(title=title, xlabel="rms feedback", ylabel="rms deviation")
        axes.margins(x=0.2, y=0.1)
    axes.legend(loc="lower left", frameon=False)
    return figure


def _stages(case: sf.Case) -> list[tuple[Plant, np.ndarray, np.ndarray]]:
    """For each of a run's meshes its plant, and its nodes' first and last positions."""
    stages = []
    for link in links_of(sf.plan(case)):
        plant = Plant(case, link.mesh)
        first, last = (plant.points(plant.with_points(z)) for z in link.states[[0, -1]])
        stages.append((plant, first, last))
    return stages


def _draw_change(column: np.ndarray, title: str, stages: list, index: int, window: tuple) -> None:
    """A mesh at its end, above the one that follows it."""
    column[0].set_title(title)
    old, _, last = stages[index - 1]
    new, first, _ = stages[index]
    for axes, plant, points in zip(column, (old, new), (last, first), strict=True):
        mesh = plant.mesh
        colours = np.select([mesh.solid, mesh.liquid], [SKY, MELT], WALL)
        axes.add_collection(PolyCollection(points[mesh.triangles], fc=colours, ec=GREY, lw=0.3))
        axes.add_collection(LineCollection(points[plant.front_edges], color="black", lw=1.4))
        x, y, reach = window
        axes.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach), xticks=[], yticks=[])
        axes.set_aspect("equal")


def events() -> Figure:
    """Real changes of mesh, in close-up."""
    figure = Figure(figsize=(11, 4.7), layout="constrained")
    columns = figure.subplots(2, 5).T
    columns[0, 0].set_ylabel("worn mesh")
    columns[0, 1].set_ylabel("new mesh")

    passing = _stages(funnel())
    taken = [
        np.linalg.norm(first - [0.1, 0.2], axis=1).min() > 1e-9 for _, first, _ in passing
    ].index(True)
    _draw_change(columns[0], "An end takes a corner", passing, taken, (0.1, 0.2, 0.07))

    mesh = {"width": 0.4, "height": 0.1, "size": 0.02}
    floor = {"on": "bottom", "x": [0.16, 0.24], "flux": -12}
    walls = [{"on": side, "y": [0.08, 0.12], "flux": -12} for side in ("left", "right")]
    splitting = _stages(box(mesh=mesh, boundary=[floor]))
    merging = _stages(box(mesh=mesh | {"width": 0.15, "height": 0.2}, boundary=walls))
    draught = floor | {"flux": "where(t < 0.004, -12, 0)"}
    melting = _stages(box(mesh=mesh, boundary=[draught, {"on": "top", "flux": 2}]))
    for column, title, stages, counts, window in (
        (columns[1], "A layer forms", splitting, (0, 1), (0.2, 0.05, 0.07)),
        (columns[2], "A front splits", splitting, (1, 2), (0.2, 0.05, 0.07)),
        (columns[3], "Two fronts merge", merging, (2, 2), (0.075, 0.1, 0.08)),
        (columns[4], "A patch vanishes", melting, (1, 0), (0.2, 0.05, 0.07)),
    ):
        meshes = [plant.mesh for plant, _, _ in stages]
        changes = [
            (len(old.front), len(new.front)) if new.trimmed or not old.front else None
            for old, new in pairwise(meshes)
        ]
        _draw_change(column, title, stages, changes.index(counts) + 1, window)
    return figure


def main() -> None:
    pictures = {
        "gaas": gaas,
        "experiments": experiments,
        "comparison": comparison,
        "thermocouples": thermocouples,
        "trade-off": trade_off,
        "events": events,
    }
    for name in sys.argv[1:] or pictures:
        pictures[name]().savefig(DOCS / "images" / f"{name}.png", dpi=110)


if __name__ == "__main__":
    main()

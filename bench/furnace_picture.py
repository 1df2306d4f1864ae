"""The picture of `gaas`: the furnace, its charge, and what feedback does for its front."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

import stefanfast as sf
from bench.colours import BLUE, GREY, MELT, ORANGE, SKY, WALL
from stefanfast._records import mesh_of
from stefanfast._report.gaps import Placed, placed_in_frame
from stefanfast._report.geometry import front_nodes

_CONTROLLED = "thermocouples"
_HEATERS = ("lower", "middle", "upper", "lid")
_COLOURS = {"crucible": "#999999", "can": "#444444", "plate": "#444444"}
_COLOURS |= dict.fromkeys(_HEATERS, ORANGE)
# Each label's place, and that of the part that it points to, in millimetres.
_LABELS = {
    "insulation": ((185, 540), (140, 540)),
    "heaters": ((185, 450), (109, 470)),
    "steel can": ((185, 385), (103, 385)),
    "thermo-\ncouples": ((185, 300), (80, 320)),
    "graphite": ((185, 150), (85, 150)),
}
_SIDES = ([1e3, 1e3], [-1e3, 1e3])  # into millimetres, and mirrored in the axis


def draw_furnace(result: sf.Result) -> Figure:
    """The sections are those of the closed loop at half time."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    whole, charge, chart = figure.subplots(1, 3, width_ratios=[1.25, 0.95, 1.9])
    run = result.runs[_CONTROLLED]
    frame = len(run.frames.t) // 2
    placed = placed_in_frame(run, frame, mesh_of(result.reference))
    _draw_body(whole, placed)
    _label_body(whole, result.case)
    _draw_body(charge, placed)
    _draw_flow(charge, placed, run.frames.stream[frame])
    hours = run.frames.t[frame] / 3600
    charge.set(title=f"The flow after {hours:.0f} h", xlim=(-85, 85), ylim=(140, 415), xlabel="mm")
    _draw_deviations(chart, result)
    return figure


def _draw_body(axes: Axes, placed: Placed) -> None:
    mesh, points = placed
    colours = np.select([mesh.solid, mesh.liquid], [SKY, MELT], WALL)
    for name, colour in _COLOURS.items():
        colours[mesh.regions[name]] = colour
    for side in _SIDES:
        triangles = (points * side)[mesh.triangles]
        axes.add_collection(PolyCollection(triangles, color=colours, lw=0.3))
        axes.plot(*(points * side)[front_nodes(mesh)].T, color="black", lw=1.2)
    axes.set_aspect("equal")


def _label_body(axes: Axes, case: sf.Case) -> None:
    places = 1e3 * np.array([sensor.at for sensor in case.sensors])
    axes.plot(*places.T, "o", color="black", mfc="white", ms=4)
    pointer = {"arrowstyle": "-", "lw": 0.6, "shrinkB": 1}
    for label, (place, part) in _LABELS.items():
        axes.annotate(label, part, place, va="center", fontsize=9, arrowprops=pointer)
    for label, height in (("melt", 340), ("crystal", 220)):
        axes.text(0, height, label, ha="center", va="center", fontsize=9)
    axes.set(title="The furnace", xlim=(-170, 290), ylim=(-15, 570))
    axes.set_axis_off()


def _draw_flow(axes: Axes, placed: Placed, stream: np.ndarray) -> None:
    mesh, points = placed
    stream = stream[: len(points)]
    levels = np.abs(stream).max() * np.linspace(-0.95, 0.95, 14)
    for side in _SIDES:
        melt = Triangulation(*(points * side).T, mesh.triangles[mesh.liquid])
        axes.tricontour(melt, stream, levels, colors=ORANGE, linewidths=0.7, linestyles="-")


def _draw_deviations(axes: Axes, result: sf.Result) -> None:
    for name, label, colour in (
        ("uncontrolled", "the furnace's own PI loops", GREY),
        (_CONTROLLED, "with stefanfast on their setpoints", BLUE),
    ):
        run = result.runs[name]
        axes.plot(run.t / 3600, 1e3 * np.abs(run.deviation), color=colour, label=label)
    axes.set(title="The front's largest distance from the plan", xlabel="hours", ylabel="mm")
    axes.margins(x=0)
    axes.set_ylim(bottom=0)
    axes.legend(loc="center left", frameon=False)

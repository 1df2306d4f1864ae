"""The melt's streamlines and speed at a few times."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from stefanfast._arrays import Floats
from stefanfast._records import Trajectory
from stefanfast._report import geometry
from stefanfast._report.gaps import Placed, placed_in_frame
from stefanfast._report.section import SectionView
from stefanfast._report.style import INK, WIDTH, new_figure, panels
from stefanfast._store.study import Study

_TIMES = 3
_LINES = 9  # from rest to the strongest flow of a picture
_SOLID = "#d9d9d9"
_ROUNDING = 1e-6  # of the charge's size over the horizon: a slower melt is at rest


def flowing_run(study: Study) -> Trajectory | None:
    """The run whose melt moves fastest in its frames, unless all are at rest."""
    speeds = {
        name: np.abs(run.frames.velocity).max()
        for name, run in study.runs.items()
        if run.frames.velocity is not None
    }
    least = _ROUNDING * np.ptp(study.mesh.points, axis=0).max() / study.case.time.end
    if not max(speeds.values(), default=0.0) > least:
        return None
    return study.runs[max(speeds, key=speeds.__getitem__)]


def draw_flow(study: Study) -> Figure:
    """At even times up to the last at which the melt flows."""
    section = SectionView(study)
    run = flowing_run(study)
    assert run is not None and run.frames.velocity is not None and run.frames.stream is not None
    speeds = np.linalg.norm(run.frames.velocity, axis=2)
    flowing = np.flatnonzero(speeds.max(axis=1) > 0)
    frames = np.unique(flowing[(len(flowing) * np.arange(1, _TIMES + 1) - 1) // _TIMES])
    low, high = section.box(charge_only=True)
    aspect = geometry.drawable((high - low)[1] / (high - low)[0])
    if aspect < 0.45:
        figure = new_figure(0.4 + len(frames) * (min(2.6, (WIDTH - 2) * aspect) + 1.0))
        fields = [row[0] for row in panels(figure, len(frames), 1)]
    else:
        figure = new_figure(min(5.2, (WIDTH / len(frames) - 1) * aspect) + 1.2)
        fields = list(panels(figure, 1, len(frames))[0])
    for axes, frame in zip(fields, frames, strict=True):
        placed = placed_in_frame(run, frame, study.mesh)
        vertices = len(placed[1])
        when = section.scales.time.text(run.frames.t[frame])
        fastest = section.scales.flow.text(speeds[frame].max())
        section.frame(axes, f"{run.name}, t = {when}\nspeed up to {fastest}", charge_only=True)
        stream = run.frames.stream[frame, :vertices]
        _draw_melt(axes, section, placed, speeds[frame, :vertices] / speeds[frames].max(), stream)
        section.front(axes, placed, color=INK, linewidth=1.8)
    return figure


def _draw_melt(
    axes: Axes, section: SectionView, placed: Placed, speed: Floats, stream: Floats
) -> None:
    """`speed` is a share of the largest in any picture."""
    mesh, points = placed
    solid = np.concatenate(section.halves(points[mesh.triangles[mesh.solid]]))
    axes.add_collection(PolyCollection(list(solid), color=_SOLID, linewidth=0.3), autolim=False)
    halves = section.halves(points)
    copies = [mesh.triangles[mesh.liquid] + side * len(points) for side in range(len(halves))]
    x, y = np.vstack(halves).T
    grid = Triangulation(x, y, np.vstack(copies))
    shares = np.tile(speed, len(halves))
    axes.tripcolor(grid, shares, shading="gouraud", cmap="YlOrRd", vmin=0, vmax=1.15)
    # A mirror image turns the other way.
    values = np.concatenate([stream, -stream][: len(halves)])
    levels = np.abs(stream).max() * (np.arange(-_LINES, _LINES) + 0.5) / _LINES
    styles = ["--" if level > 0 else "-" for level in levels]
    axes.tricontour(grid, values, levels, colors=INK, linewidths=0.5, linestyles=styles)

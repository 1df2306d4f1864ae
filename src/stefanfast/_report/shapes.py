"""The front's shape at chosen times, controlled beside uncontrolled."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stefanfast._arrays import Floats
from stefanfast._mesh import Mesh
from stefanfast._report import geometry
from stefanfast._report.catalogue import SHAPE_TIMES
from stefanfast._report.gaps import Placed, deviation_along, placed_at
from stefanfast._report.style import add_legend, line_styles, new_figure, panels, write_note
from stefanfast._store.fingerprints import REFERENCE, run_names
from stefanfast._store.scales import UnitScale, scales_of
from stefanfast._store.study import Study

# A front whose box is less slender than this is drawn true to scale. Others fill their panel,
# which magnifies the small differences across them.
_ROUND = 4.0


def _times(study: Study) -> Floats:
    """Shares of the run. Where the reference has no front at one, of the time that it has one."""
    reference = study.runs.get(REFERENCE)
    end = getattr(reference, "ended", None) or study.case.time.end
    times = end * np.array(SHAPE_TIMES)
    if reference is None or reference.t[-1] < end:
        return times
    rows = np.flatnonzero(np.isfinite(reference.front).any(axis=(1, 2)))
    if not len(rows) or np.isin(reference.t.searchsorted(times), rows).all():
        return times
    elapsed = reference.step[rows].cumsum()
    middles = (np.arange(len(times)) + 0.5) / len(times)
    return reference.t[rows[elapsed.searchsorted(middles * elapsed[-1])]]


def draw_shapes(study: Study) -> Figure:
    """Above, the fronts. Below, if there are runs to compare, their deviation along them."""
    styles = line_styles(run_names(study.case))
    x, y = geometry.axis_labels(study.case)
    scales = scales_of(study.case)
    length = scales.length
    rows = 2 if len(study.runs) > 1 else 1
    figure = new_figure(0.4 + 2.6 * rows)
    grid = panels(figure, rows, len(SHAPE_TIMES))
    handles: dict[str, Artist] = {}
    for t, (plane, *profiles) in zip(_times(study), zip(*grid, strict=True), strict=True):
        plane.set(title=f"t = {scales.time.text(t, 4)}", xlabel=x, xmargin=0.03)
        found = {name: placed_at(run, t, study.mesh) for name, run in study.runs.items()}
        reached = {name: placed for name, placed in found.items() if placed is not None}
        if REFERENCE not in reached or not any(mesh.front for mesh, _ in reached.values()):
            for axes in (plane, *profiles):
                write_note(axes, "no front" if REFERENCE in reached else "not reached")
            continue
        for name, (mesh, points) in reached.items():
            if mesh.front:
                curve = _along_paths(mesh, length(points[geometry.front_nodes(mesh)]))
                (handles[name],) = plane.plot(*curve.T, **styles[name])
            for profile in profiles:
                _plot_deviation(profile, reached[name], reached[REFERENCE], length, styles[name])
        if plane.dataLim.size.max() < _ROUND * plane.dataLim.size.min():
            plane.set_aspect("equal", adjustable="datalim")
    for axes in figure.axes:
        axes.locator_params(axis="x", nbins=3)
        axes.locator_params(axis="y", nbins=5)
        axes.xaxis.set_major_formatter("{x:g}")  # A common factor would run into the label.
    grid[0][0].set_ylabel(y)
    for profiles in grid[1:]:
        profiles[0].set_ylabel(length.label("deviation"))
        for profile in profiles:
            profile.set_xlabel(length.label("along the front"))
    add_legend(figure, handles)
    return figure


def _plot_deviation(
    axes: Axes, run: Placed, reference: Placed, length: UnitScale, style: dict[str, Any]
) -> None:
    (mesh, points), deviation = deviation_along(run, reference)
    along = geometry.broken(geometry.arc_lengths(mesh, points[geometry.front_nodes(mesh)]))
    axes.plot(length(along), length(_along_paths(mesh, deviation)), **style)


def _along_paths(mesh: Mesh, values: Floats) -> Floats:
    return geometry.broken([values[path] for path in geometry.front_paths(mesh)])

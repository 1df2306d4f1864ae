"""The picture of where a controller's gain looks."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from stefanfast._arrays import Floats
from stefanfast._records import Gains
from stefanfast._results import geometry
from stefanfast._results.drawing import draw_domain
from stefanfast._results.fingerprints import run_names
from stefanfast._results.result import Result
from stefanfast._results.style import line_styles, literal, new_figure

# The colours span this many powers of ten below the largest gain.
_DECADES = 3


def draw_gain(result: Result, gains: Gains) -> Figure:
    """The gain on the temperature as a map, on the front as a curve, and its norm over time."""
    mesh, style = result._mesh, line_styles(run_names(result.case))[gains.name]
    squares = np.einsum("tij,tij->tj", gains.K, gains.K)
    size = np.sqrt(squares.mean(axis=0))
    moves = np.array(gains.kinds) == "displacement"
    on_temperature, on_front = (
        np.bincount(gains.nodes[columns], size[columns], len(mesh.points))
        for columns in (~moves, moves)
    )

    figure = new_figure(4.0)
    figure.suptitle(f"gain of {literal(gains.name)}")
    width = float(np.clip(0.6 / geometry.drawn_aspect(mesh), 0.45, 1.2))
    grid = figure.add_gridspec(1 + int(moves.any()), 2, width_ratios=(width, 1))
    # Entries of K shrink with the elements. Their density does not depend on the mesh.
    _draw_map(figure.add_subplot(grid[:, 0]), result, on_temperature / geometry.nodal_areas(mesh))
    if moves.any():
        nodes = geometry.front_nodes(mesh)
        density = on_front[nodes] / geometry.nodal_lengths(mesh)
        along = figure.add_subplot(grid[0, 1], xlabel="length along the front")
        along.plot(
            geometry.broken(geometry.arc_lengths(mesh, mesh.points[nodes])),
            geometry.broken([density[path] for path in geometry.front_paths(mesh)]),
            **style,
        )
        along.set(ylabel="gain on the front\nper length", ylim=(0, 1.1 * density.max() or 1))
    over_time = figure.add_subplot(grid[-1, 1], xlabel="time t", ylabel="norm of K")
    over_time.plot(gains.t, np.sqrt(squares.sum(axis=1)), **style)
    over_time.set_ylim(bottom=0)
    return figure


def _draw_map(axes: Axes, result: Result, density: Floats) -> None:
    mesh = result._mesh
    peak = density.max() or 1.0
    exponents = np.log10(np.maximum(density, peak / 10**_DECADES))
    levels = np.log10(peak) + np.linspace(-_DECADES, 0, 4 * _DECADES + 1)
    grid = Triangulation(mesh.points[:, 0], mesh.points[:, 1], mesh.triangles)
    bands = axes.tricontourf(grid, exponents, levels, cmap="YlGnBu", extend="min", zorder=0)
    draw_domain(axes, result.case, mesh)
    powers = np.arange(np.ceil(levels[0]), levels[-1])
    bar = axes.figure.colorbar(bands, ax=axes, label="gain on the temperature per area")
    bar.set_ticks(powers.tolist(), labels=[f"{10**power:g}" for power in powers])

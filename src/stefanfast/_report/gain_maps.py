"""The picture of where a controller's gain looks."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._mesh import Mesh
from stefanfast._records import Gains, meshes_of
from stefanfast._report import geometry
from stefanfast._report.drawing import draw_domain
from stefanfast._report.style import line_styles, literal, new_figure
from stefanfast._store.fingerprints import REFERENCE, run_names
from stefanfast._store.scales import scales_of
from stefanfast._store.study import Study

# The colours span this many powers of ten below the largest gain.
_DECADES = 2


def draw_gain(study: Study, gains: Gains) -> Figure:
    """The gain inside the phases as a map, on the front as a curve, and its norm over time.

    Along a chain of meshes, the first two are those on the mesh of half time.
    """
    mesh = study.mesh
    style = line_styles(run_names(study.case))[gains.name]
    links = (gains, *gains.later)
    title = f"gain of {literal(gains.name)}"
    scales = scales_of(study.case)
    when = ""
    if gains.later:
        index = int(np.searchsorted([link.t[-1] for link in links], links[-1].t[-1] / 2))
        gains = links[index]
        mesh = meshes_of(study.runs[REFERENCE])[index]
        when = f", t = {scales.time.number(gains.t[0])} to {scales.time.text(gains.t[-1])}"
    mean_squares = np.einsum("tij,tij->j", gains.K, gains.K) / len(gains.t)
    # Other fields, such as the flow's, have other units.
    mean_squares *= np.isin(gains.kinds, ("temperature", "displacement"))
    size = np.bincount(gains.nodes, np.sqrt(mean_squares), len(mesh.points))
    front = geometry.front_nodes(mesh)
    # Entries of K shrink with the elements, so they are shown as densities.
    per_length = size[front] / geometry.nodal_lengths(mesh)

    figure = new_figure(4.4)
    width = float(np.clip(1.2 / geometry.drawn_aspect(mesh), 0.65, 1.3))
    grid = figure.add_gridspec(2, 2, width_ratios=(width, 1))
    field = figure.add_subplot(grid[:, 0], title=title)
    _draw_map(field, study.case, mesh, _inside(mesh, size / geometry.nodal_areas(mesh)))

    measured = "displacement" if "displacement" in gains.kinds else "temperature"
    along = figure.add_subplot(grid[0, 1], title=f"gain on the front's {measured}{when}")
    along.plot(
        scales.length(geometry.broken(geometry.arc_lengths(mesh, mesh.points[front]))),
        geometry.broken([per_length[path] for path in geometry.front_paths(mesh)]),
        **style,
    )
    along.set(xlabel=scales.length.label("length along the front"), ylabel="gain per length")
    along.set_ylim(0, 1.1 * per_length.max(initial=0) or 1)

    over_time = figure.add_subplot(
        grid[1, 1], xlabel=scales.time.label("time t"), ylabel="norm of K"
    )
    # A mesh that lasts from one sample to the next gives no command, and so has no gain.
    links = tuple(link for link in links if link.K.any()) or links
    norms = [np.linalg.norm(K) for link in links for K in link.K]
    over_time.plot(scales.time(np.concatenate([link.t for link in links])), norms, **style)
    over_time.set_ylim(bottom=0)
    return figure


def _inside(mesh: Mesh, values: Floats) -> Floats:
    """Give the front's nodes, whose own gains would outshine all else, their neighbours' mean."""
    on_front = np.isin(np.arange(len(values)), geometry.front_nodes(mesh))
    node = mesh.triangles.ravel()
    neighbour = np.roll(mesh.triangles, 1, axis=1).ravel()
    counts = np.bincount(node, ~on_front[neighbour])
    sums = np.bincount(node, np.where(on_front, 0, values)[neighbour])
    return np.where(on_front, sums / np.maximum(counts, 1), values)


def _draw_map(axes: Axes, case: Case, mesh: Mesh, density: Floats) -> None:
    peak = density.max() or 1.0
    exponents = np.log10(np.clip(density, peak / 10 ** (_DECADES + 1), peak))
    levels = np.log10(peak) + np.linspace(-_DECADES, 1e-9, 6 * _DECADES + 1)
    grid = Triangulation(mesh.points[:, 0], mesh.points[:, 1], mesh.triangles)
    bands = axes.tricontourf(grid, exponents, levels, cmap="YlGnBu", extend="min", zorder=0)
    draw_domain(axes, case, mesh)
    beside = axes.inset_axes((1.03, 0, 0.06 * min(1, geometry.drawn_aspect(mesh)), 1))
    bar = axes.figure.colorbar(bands, cax=beside, label="gain on the temperature per area")
    powers = np.arange(np.ceil(levels[0]), levels[-1])
    bar.set_ticks(powers.tolist(), labels=[f"1e{int(power)}" for power in powers])

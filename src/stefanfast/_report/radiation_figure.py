"""The drawing of `stefanfast check`: which surfaces radiate, and what a chosen one sees."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import PowerNorm

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._mesh import Mesh
from stefanfast._report import geometry
from stefanfast._report.style import (
    COLOURS,
    GREY,
    WIDTH,
    add_legend,
    house_style,
    literal,
    new_figure,
    panels,
    shortened,
    to_png,
)
from stefanfast._setup.views import Outlook
from stefanfast._store.scales import scales_of

_BODY = "#e4e4e4"
_CHARGE = "#f3e6c8"
_NAMED = 4  # of what is seen, in the title


def radiation_picture(case: Case, mesh: Mesh, view: Outlook) -> bytes:
    """As PNG."""
    length = scales_of(case).length
    facets = length(view.facets)
    width, height = np.ptp(mesh.points, axis=0)
    aspect = geometry.drawable(height / width)
    with house_style():
        figure = new_figure(1.6 + min(8.0, (WIDTH / 2 - 1) * aspect))
        ((surfaces, sight),) = panels(figure, 1, 2, sharex=True, sharey=True)
        for axes in (surfaces, sight):
            colours = np.where(mesh.charge, _CHARGE, _BODY)
            triangles = list(length(mesh.points)[mesh.triangles])
            axes.add_collection(PolyCollection(triangles, color=colours, linewidth=0.3))
            axes.set(aspect="equal", xlabel=length.label("x"), xmargin=0.03, ymargin=0.03)
            axes.grid(visible=False)
        surfaces.set(title="surfaces", ylabel=length.label("y"))
        kinds = {
            "radiates": (view.radiating, COLOURS[1]),
            "reflects all": (view.reflecting, COLOURS[0]),
            "takes no part": (~view.radiating & ~view.reflecting, GREY),
        }
        key: dict[str, Artist] = {
            name: _stroke(surfaces, facets[rows], color=colour)
            for name, (rows, colour) in kinds.items()
            if rows.any()
        }
        seen = (view.seen > 0) & ~view.chosen
        if seen.any():
            norm = PowerNorm(0.5, 0, view.seen[seen].max())
            lines = _stroke(sight, facets[seen], array=view.seen[seen], cmap="plasma_r", norm=norm)
            figure.colorbar(
                lines, ax=sight, shrink=0.6, label="view factor from each facet to the chosen ones"
            )
        key["chosen"] = _stroke(sight, facets[view.chosen], color=COLOURS[2], zorder=3)
        shares = [f"{shortened(name, 16)} {share:.1%}" for name, share in view.shares[:_NAMED]]
        sight.set_title(
            literal(f"seen from {shortened(view.title, 50)}") + "\n" + literal(", ".join(shares))
        )
        add_legend(figure, key)
        return to_png(figure)


def _stroke(axes: Axes, facets: Floats, **style: object) -> LineCollection:
    lines = LineCollection(list(facets), linewidth=1.8, capstyle="projecting")
    lines.set(**style)
    axes.add_collection(lines)
    return lines

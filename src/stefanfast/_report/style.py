"""The look of every figure, applied without changing the user's Matplotlib settings."""

import io
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from stefanfast._report.fonts import fallback_families
from stefanfast._report.png import png_of
from stefanfast._store.fingerprints import REFERENCE, UNCONTROLLED
from stefanfast._store.text import printable

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""From the palette of Okabe and Ito, which colour-blind readers can tell apart."""

INK = "#1a1a1a"
GREY = "#8c8c8c"
WIDTH = 10.0
"""The width of every figure in inches, so that all have the same size of type on a page."""

_DPI = 140
_DASHES = ("-", "--", "-.", ":")
_SETTINGS: dict[str, Any] = {
    "agg.path.chunksize": 20_000,  # The edges of a fine mesh overflow the renderer in one piece.
    "axes.axisbelow": True,
    "axes.edgecolor": "#666666",
    "axes.formatter.limits": (-5, 9),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # Finding a place for each title would measure every label again.
    "axes.xmargin": 0,
    "font.size": 9.5,
    "grid.color": "#e9e9e9",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
}


class _Figure(Figure):
    """A figure that finds fonts for its texts, and shows itself in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        for text in self.findobj(Text):
            if families := fallback_families(text.get_text()):
                text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return to_png(self)


@contextmanager
def house_style() -> Iterator[None]:
    """Build figures inside this block."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


def new_figure(height: float) -> Figure:
    return _Figure(figsize=(WIDTH, height), layout="constrained")


def to_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with house_style():
        figure.savefig(buffer, format="rgba", dpi=_DPI)
    width = int(figure.get_figwidth() * _DPI)
    return png_of(np.frombuffer(buffer.getbuffer(), np.uint8).reshape(-1, width, 4), _DPI)


def literal(text: str) -> str:
    """A user's text as a label: not read as mathematics, nor hidden for its underscore."""
    label = printable(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + label if label.startswith("_") else label


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a dash for each name. The reference and the uncontrolled run are neutral."""
    neutral: dict[str, dict[str, Any]] = {
        REFERENCE: {"color": INK, "linestyle": "--", "linewidth": 1.0, "zorder": 2.5},
        UNCONTROLLED: {"color": GREY, "linestyle": "-"},
    }
    coloured = cycle({"color": colour, "linestyle": dash} for dash in _DASHES for colour in COLOURS)
    return {name: neutral.get(name) or next(coloured) for name in names}


def noisy(style: Mapping[str, Any]) -> dict[str, Any]:
    """The style for a line with noise: thin, and behind the smooth ones."""
    return {**style, "linewidth": 0.7, "zorder": 1.9}


def add_legend(figure: Figure, handles: Mapping[str, Artist], columns: int = 6) -> None:
    """One legend above all the panels."""
    if handles:
        labels = [literal(label) for label in handles]
        # About 130 letters fit across a figure, and a handle takes the room of eight.
        fitting = max(1, 130 // (max(map(len, labels)) + 8))
        figure.legend(
            list(handles.values()), labels, loc="outside upper center", ncols=min(columns, fitting)
        )


def write_note(axes: Axes, words: str) -> None:
    """Put words in the place of a chart that would be empty."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, words, ha="center", va="center", color=GREY, transform=axes.transAxes)


def panels(figure: Figure, rows: int, columns: int, **options: Any) -> list[list[Axes]]:
    """A grid of axes, row by row."""
    return [list(row) for row in figure.subplots(rows, columns, squeeze=False, **options)]

"""Names in other scripts are drawn with an installed font, or get a warning."""

import io
import warnings

import pytest

from stefanfast._report.fonts import fallback_families, font_warning
from stefanfast._report.style import house_style, new_figure
from tests.case.samples import sample

HEATER = "上部加热器"


def test_a_chinese_name_is_drawn_with_every_letter():
    if not fallback_families(HEATER):
        pytest.skip("no Chinese font is installed")
    with house_style():
        figure = new_figure(1)
        figure.add_subplot(title=HEATER)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph .* missing")
        figure.savefig(io.BytesIO())
    assert font_warning(sample(f"input.wall.name={HEATER}")) is None


def test_a_name_that_no_font_can_draw_gets_a_warning(monkeypatch):
    monkeypatch.setattr("stefanfast._report.fonts._family_with", lambda letter: None)
    assert HEATER in font_warning(sample(f"input.wall.name={HEATER}"))
    assert font_warning(sample("input.wall.name=нагреватель")) is None

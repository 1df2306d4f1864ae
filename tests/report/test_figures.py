import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import stefanfast as sf
from stefanfast._report.style import line_styles
from tests.report.shapes import ring_case
from tests.small import small_result


@pytest.fixture(scope="module")
def figures():
    return {figure.get_label(): figure for figure in small_result().plot()}


def test_plot_returns_every_figure_with_labelled_axes(figures):
    names = ["section", "growth", "heat", "deviation", "inputs", "limits", "shapes", "front"]
    names += ["setup", "steps"]
    assert list(figures) == [*names, "gain-walls", "gain-front"]
    for figure in figures.values():
        assert isinstance(figure, Figure)
        assert figure.axes[0].get_ylabel()
        assert all(axes.get_xlabel() for axes in figure.axes if axes.get_label() != "<colorbar>")


def test_plot_leaves_the_users_matplotlib_alone():
    with mpl.rc_context({"font.size": 23, "text.usetex": True}):
        before, had_pyplot = dict.copy(mpl.rcParams), "matplotlib.pyplot" in sys.modules
        small_result().plot()
        assert dict.copy(mpl.rcParams) == before
        assert ("matplotlib.pyplot" in sys.modules) == had_pyplot


def test_the_deviation_figure_shows_the_runs_histories(figures):
    lines = figures["deviation"].axes[0].lines
    for line, run in zip(lines, small_result().runs.values(), strict=True):
        np.testing.assert_array_equal(line.get_xydata(), np.column_stack([run.t, run.deviation]))


def test_the_shapes_are_shown_at_fractions_of_the_end_time(figures):
    titles = [axes.get_title() for axes in figures["shapes"].axes[:4]]
    assert titles == ["t = 0.186", "t = 0.224", "t = 0.3192", "t = 0.4"]


def test_the_bars_of_the_limits_last_as_long_as_the_heater_is_off(figures):
    run = small_result().runs["front"]
    at_lower_bound = figures["limits"].axes[0].collections[-2]
    drawn = sum(np.ptp(bar.vertices[:, 0]) for bar in at_lower_bound.get_paths())
    assert drawn == pytest.approx(run.step[run.input[:, 0] == 0].sum())
    assert drawn > 0


@pytest.mark.full
def test_a_closed_front_is_drawn_closed_and_true_to_scale(tmp_path):
    figures = sf.run(ring_case(tmp_path / "ring.msh")).plot()
    plane = next(figure for figure in figures if figure.get_label() == "shapes").axes[0]
    first, *_, last, _gap = plane.lines[0].get_xydata()
    np.testing.assert_array_equal(first, last)
    assert plane.get_aspect() == 1


def test_two_dozen_controllers_each_look_different():
    styles = line_styles(["reference", "uncontrolled", *map(str, range(24))])
    assert len({(style["color"], style["linestyle"]) for style in styles.values()}) == 26

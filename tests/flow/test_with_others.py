"""Flow beside other physics, in logs and sweeps, and in the report."""

import numpy as np
import pytest
from matplotlib.contour import ContourSet
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._plant.layout import DISPLACEMENT, Field, Layout
from stefanfast._report.blanks import blank_figures
from stefanfast._report.flow_figure import draw_flow
from stefanfast._workflow.result import study_of
from tests import flows

SHORT = {"time": {"end": 0.2, "steps": 10}, "flow.gravity": [-600, 0]}
STEADY = {"initial": {"steady": True}, "time": {"end": 0.01, "steps": 1}}


def test_a_pulled_melt_is_the_same_melt_seen_from_the_furnace():
    """A warm patch rises in a long tube, and it is all the same whether the tube moves."""
    settings = {
        "mesh": {"width": 1, "height": 4, "size": 0.08},
        "initial.temperature": "1 + x*exp(-8*(y - 2)^2)",
        "boundary": [],
        "time": {"end": 0.06, "steps": 12},
        "flow.wall_size": 1,
    }
    runs = [
        sf.plan(flows.cavity(2e3, 0.08, settings | pull)).trajectory
        for pull in ({}, {"pull.velocity": [0, -8]})
    ]
    strengths = [run.frames.stream[-1] ** 2 for run in runs]
    places = [
        np.average(r.frames.points[-1, :, 1], weights=s)
        for r, s in zip(runs, strengths, strict=True)
    ]
    assert strengths[1].max() == pytest.approx(strengths[0].max(), rel=0.04)
    assert places[1] - places[0] == pytest.approx(-8 * 0.06, abs=0.01)


def test_a_ring_shaped_island_has_one_stream_function_with_or_without_a_contact():
    square = [[0.4, 0.4], [0.6, 0.4], [0.6, 0.6], [0.4, 0.6]]
    below = [[0, 0], [1, 0], [1, 0.4], [0.6, 0.4], [0.4, 0.4], [0.4, 0.6], [0, 0.6]]
    above = [[0, 0.6], [0.4, 0.6], [0.6, 0.6], [0.6, 0.4], [1, 0.4], [1, 1], [0, 1]]
    settings = STEADY | {
        "mesh": {"size": 0.06, "axisymmetric": True, "charge": ["below", "above"]},
        "region": [
            {"name": "below", "outline": below},
            {"name": "above", "outline": above},
            {"name": "ring", "outline": square, **flows.ONES},
        ],
        "part": [
            {"name": "wall", "path": [[1, 0], [1, 1]]},
            {"name": "lid", "path": [[0, 1], [1, 1]]},
        ],
        "boundary": [{"on": "wall", "temperature": "2 - y"}, {"on": "lid", "temperature": 1}],
    }
    contact = {"contact": [{"between": ["below", "ring"], "conductance": 1e5}]}
    passing = []
    for more in ({}, contact):
        frames = sf.plan(flows.cavity(1e4, 0.06, settings | more)).trajectory.frames
        on_ring = np.abs(frames.points[0] - 0.5).max(axis=1) < 0.1001
        stream = frames.stream[0, on_ring]
        stream = stream[stream != 0]  # across a contact the ring's own nodes have none
        assert np.ptp(stream) < 1e-4 * np.abs(stream).max()
        passing.append(stream.mean())
    assert abs(passing[0]) > 0.01
    assert passing[1] == pytest.approx(passing[0], rel=0.01)


def test_a_log_shows_the_viscosity_and_the_front():
    settings = SHORT | {
        "sensor": [
            {"name": f"s{x}", "at": [x, 0.75], "noise": 1e-3, "accuracy": 0, "placement": 0}
            for x in (0.15, 0.5, 0.85)
        ],
        "initial.accuracy": 0,
        "sampling.period": 0.01,
        "unknown": [{"key": "flow.kinematic_viscosity", "spread": 0.03}],
    }
    case = flows.sideways(0.14, settings)
    true = sf.simulate(sf.plan(case), actual={"flow.kinematic_viscosity": 0.125})
    found = sf.estimate(case, true.samples)
    assert found.unknown["flow.kinematic_viscosity"][-1] == pytest.approx(0.125, rel=0.05)
    assert found.solid_area[-1] == pytest.approx(true.solid_area[-1], abs=1e-3)


@pytest.mark.full
def test_a_sweep_varies_the_flow():
    case = flows.sideways(0.2, SHORT)
    limit = {"limit": [{"quantity": "fastest", "max": 1}]}
    rows = sf.sweep(sf.load_case(case, limit), vary={"flow.expansion": [0.5, 1]}, workers=1).rows
    plain = [sf.plan(sf.load_case(case, {"flow.expansion": b})).trajectory for b in (0.5, 1)]
    assert_allclose(
        [row["excess.fastest"] for row in rows], [run.fastest.max() - 1 for run in plain]
    )


def test_the_report_draws_a_melt_that_rises_on_the_left_as_circling_clockwise():
    study = study_of(sf.run(flows.cavity(1e3, 0.15, {"time": {"end": 0.3, "steps": 3}})))
    axes = draw_flow(study).axes
    assert [each.get_title().split("\n")[0][-3:] for each in axes] == ["0.1", "0.2", "0.3"]
    (lines,) = (artist for artist in axes[-1].collections if isinstance(artist, ContourSet))
    drawn = [len(path.vertices) > 0 for path in lines.get_paths()]
    assert drawn == [style == "--" for style in lines.linestyles]
    at_rest = study_of(sf.run(flows.cavity(0, 0.3, {"time.steps": 1})))
    assert "flow" in blank_figures(at_rest) and "flow" not in blank_figures(study)


@pytest.mark.parametrize(("largest", "scale"), [(0, 10), (3, 30), (500, 600)])
def test_a_slow_flow_in_a_large_furnace_is_measured_by_its_own_size(largest, scale):
    stream = Field("stream", np.arange(4), 600, rides=True, least_scale=10)
    layout = Layout([stream, Field(DISPLACEMENT, np.arange(0), 1)])
    assert layout.norm(np.ones(4), np.array([0.0, -largest, 0, 0])) == pytest.approx(1 / scale)
    assert layout.norm(np.ones(4)) == pytest.approx(1 / 600)

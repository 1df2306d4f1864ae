"""The sweep's report and figures."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import stefanfast as sf
from tests.small import HOSTILE_RUN
from tests.small_sweep import DRAWS, WEIGHTS, random_case, single_runs, sweep_here


def test_the_effort_figure_joins_the_medians_of_each_weight():
    effort, bands = sweep_here().plot()
    assert (effort.get_label(), bands.get_label()) == ("effort", "bands")
    peaks = effort.axes[1]
    assert (peaks.get_xlabel(), peaks.get_ylabel()) == ("peak feedback", "peak deviation")
    for weight, point in zip(WEIGHTS, peaks.lines[-1].get_xydata(), strict=True):
        runs = [single_runs()[weight, draw, "front"] for draw in range(DRAWS)]
        sizes = [(np.abs(run.feedback).max(), np.abs(run.deviation).max()) for run in runs]
        assert point == pytest.approx(np.median(sizes, axis=0))


def test_the_report_is_one_file_in_which_names_stay_text(tmp_path):
    case = random_case({"controller.0.name": HOSTILE_RUN})
    with ThreadPoolExecutor(1) as executor:
        result = sf.sweep(case, tmp_path, vary={"seed": [1]}, draws=2, executor=executor)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == 2
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', page))
    for html in (page, result._repr_html_()):
        assert "_a&amp;b" in html
        assert "_a&b" not in html
    assert HOSTILE_RUN in repr(result)


def test_a_case_without_controllers_or_disturbances_has_the_bands_of_its_reference():
    result = sweep_here(vary={"controller": [[]], "disturbance": [[]]}, draws=1)
    assert [row["run"] for row in result.rows] == ["reference"]
    assert [figure.get_label() for figure in result.plot()] == ["bands"]

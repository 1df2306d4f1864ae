import re
import threading
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import closing
from dataclasses import replace

import pytest

import stefanfast as sf
from stefanfast._report import figures, style
from stefanfast._report.catalogue import figure_names
from stefanfast._report.excerpts import early_figures, excerpt, has_excerpt
from stefanfast._workflow import painting
from stefanfast._workflow.executors import side_by_side
from stefanfast._workflow.painting import Painters
from stefanfast._workflow.result import study_of
from tests.small import sensing_result, small_case, small_result


class Process(Executor):
    """It answers each figure with its name, or dies over the first."""

    def __init__(self, dies=False):
        self.dies = dies
        self.asked = threading.Event()

    def submit(self, work, *arguments):
        future = Future()
        if not arguments:
            future.set_result(None)
            return future
        if self.dies:
            future.set_exception(BrokenExecutor())
        else:
            future.set_result(arguments[1].encode())
        self.asked.set()
        return future


@pytest.mark.parametrize(("dies", "setup"), [(False, b"setup"), (True, b"picture")])
def test_an_early_figure_is_drawn_once_and_here_if_its_process_dies(dies, setup):
    study = study_of(small_result())
    process = Process(dies)
    with closing(Painters(study.case)) as painters:
        painters.draw_in(process, study, ["setup"])
        assert process.asked.wait(60)
        pictures = list(painters.draw_all(study, []))
    assert sorted(name for name, _ in pictures) == sorted(figure_names(study.case))
    assert dict(pictures)["setup"] == setup


def test_the_error_of_a_figure_is_raised_where_it_is_awaited(monkeypatch):
    def refuse(study, names):
        raise MemoryError

    monkeypatch.setattr(figures, "draw_figures", refuse)
    study = study_of(small_result())
    with closing(Painters(study.case)) as painters, pytest.raises(MemoryError):
        list(painters.draw_all(study, []))


def test_gains_are_drawn_early_only_once_they_are_there():
    study = study_of(small_result())
    assert early_figures(replace(study, runs={}, gains={})) == ["setup"]
    assert early_figures(study) == ["setup", *(f"gain-{name}" for name in study.gains)]


@pytest.mark.full
@pytest.mark.parametrize("name", ["sensing", "crucible"])
def test_an_excerpt_gives_the_same_figure_as_the_whole_study(name, monkeypatch):
    monkeypatch.undo()  # so that the figures are really drawn
    study = study_of(sensing_result() if name == "sensing" else sf.run(name))
    for figure in filter(has_excerpt, figure_names(study.case)):
        (whole,) = figures.draw_figures(study, [figure])
        (part,) = figures.draw_figures(excerpt(study, figure), [figure])
        assert style.to_png(whole) == style.to_png(part), figure


@pytest.mark.full
def test_a_process_gives_the_same_figures_in_the_same_order(monkeypatch, tmp_path):
    monkeypatch.undo()
    sf.run(small_case(), tmp_path / "alone")
    monkeypatch.setattr(side_by_side, "LONG", 0)
    monkeypatch.setattr(side_by_side, "available_cores", lambda: 2)
    sent = []

    def noted(study, figure):
        sent.append(figure)
        return excerpt(study, figure)

    monkeypatch.setattr(painting, "excerpt", noted)
    sf.run(small_case(), tmp_path / "shared")
    assert sent
    pages = [(tmp_path / name / "report.html").read_text("utf-8") for name in ("alone", "shared")]
    alone, shared = (re.findall(r"image/png;base64,([^\"']+)", page) for page in pages)
    assert len(alone) > len(sent) and alone == shared

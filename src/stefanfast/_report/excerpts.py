"""The figures that need only a small part of a study, and that part.

Such a figure can be drawn before the study is whole, or in a process that holds none of its fields.
"""

from dataclasses import replace

from stefanfast._records import Frames, Trajectory
from stefanfast._report.catalogue import GAIN
from stefanfast._store.fingerprints import REFERENCE
from stefanfast._store.study import Study

_SETUP = "setup"
_OF_HISTORIES = (
    *("growth", "heat", "deviation", "inputs", "loops", "limits", "front", "steps"),
    *("readings", "doubt", "constants"),
)


def early_figures(study: Study) -> list[str]:
    """Those that the runs which are still missing will not change."""
    has_plan = REFERENCE in study.runs
    return [_SETUP, *(GAIN + name for name in study.gains if has_plan)]


def has_excerpt(figure: str) -> bool:
    return figure in (_SETUP, *_OF_HISTORIES) or figure.startswith(GAIN)


def excerpt(study: Study, figure: str) -> Study:
    """A study from which this figure comes out as it does from the whole."""
    runs = {}
    if figure in _OF_HISTORIES:
        runs = {name: replace(without_frames(run), _meshes=()) for name, run in study.runs.items()}
    gains = {name: each for name, each in study.gains.items() if GAIN + name == figure}
    if gains and REFERENCE in study.runs:
        runs = {REFERENCE: without_frames(study.runs[REFERENCE])}
    return replace(study, reference=None, runs=runs, gains=gains)


def without_frames(run: Trajectory) -> Trajectory:
    frames = run.frames
    link = None if frames.link is None else frames.link[:0]
    none = Frames(frames.t[:0], frames.points[:0], frames.temperature[:0], link=link)
    return replace(run, frames=none, heat_flows={})

"""The figures of a result that would be empty charts.

Each keeps its file and its label, so that programs find it, and holds only the reason. The page
leaves it out.
"""

import numpy as np

from stefanfast._case.body import counts_power
from stefanfast._report.flow_figure import flowing_run
from stefanfast._store.outcome import main_run
from stefanfast._store.study import Study


def blank_figures(study: Study) -> dict[str, str]:
    """For each such figure, why it has nothing to show."""
    if not study.runs:
        return {}
    runs = study.runs.values()
    main = main_run(study)
    blanks = {}
    if not any(run.deviation.any() or run.bend.any() for run in runs):
        blanks["deviation"] = "No run deviates from the reference."
    if not any(np.isfinite(run.front).any() for run in runs):
        blanks |= dict.fromkeys(["shapes", "front"], "There is no front at any time.")
    if not study.case.inputs and len(runs) == 1:
        blanks["inputs"] = "The case has no inputs, and no run was disturbed."
    if not len(main.frames.t):
        blanks["section"] = "The run kept no field."
    if study.case.flow is not None and flowing_run(study) is None:
        blanks["flow"] = "The melt is at rest in every run."
    if counts_power(study.case) and not main.heat_flows:
        blanks["power"] = "The result was stored without its heat flows."
    if np.isnan(main.hottest).all():
        blanks |= dict.fromkeys(
            ["growth", "heat"], "The result was stored without these histories."
        )
    if all(len(run.t) == 1 for run in runs):
        over_time = ["growth", "heat", "deviation", "inputs", "limits", "shapes", "front", "steps"]
        blanks |= dict.fromkeys(
            [*over_time, "readings", "loops"], "The run failed in its first step."
        )
    return blanks

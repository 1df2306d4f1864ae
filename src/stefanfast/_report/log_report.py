"""The report of an estimate from a log, and its figures as files."""

from collections.abc import Iterator

import numpy as np

from stefanfast._case import to_toml
from stefanfast._report import log_figures, style
from stefanfast._report.catalogue import LOG_CAPTIONS, REPORT, figure_file
from stefanfast._report.pages import render
from stefanfast._report.sensor_tables import Rows, constants_table, inseparable_sentences
from stefanfast._store.log_study import LogStudy
from stefanfast._store.origin import installed_versions


def log_report_files(study: LogStudy) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each figure's file as it is drawn, and last of the page."""
    pictures = {}
    for figure in log_figures.draw_log_figures(study):
        name = str(figure.get_label())
        pictures[name] = style.to_png(figure)
        yield figure_file(name), pictures[name]
    estimate = study.estimate
    page = render(
        "log.html",
        study=study,
        estimate=estimate,
        constants=constants_table(study.case, {"estimated": estimate} if len(estimate.t) else {}),
        inseparable=inseparable_sentences(estimate),
        sensors=_sensor_table(study),
        sections=[(name, *LOG_CAPTIONS[name], {name: png}) for name, png in pictures.items()],
        case_text=to_toml(study.case),
        versions=installed_versions(),
    )
    yield REPORT, page.encode(errors="backslashreplace")


def _sensor_table(study: LogStudy) -> Rows:
    """How many readings of each sensor were used, and how well the model explains them."""
    rows = [["sensor", "readings used", "mean misfit", "rms misfit"]]
    for name, misfit in zip(study.estimate.sensor_names, study.estimate.misfit.T, strict=True):
        used = misfit[np.isfinite(misfit)]
        sizes = (used.mean(), np.sqrt(np.mean(used**2))) if len(used) else ()
        cells = [f"{size:z.2f}" for size in sizes] or ["-", "-"]
        rows.append([name, f"{len(used):,} of {len(misfit):,}", *cells])
    return rows

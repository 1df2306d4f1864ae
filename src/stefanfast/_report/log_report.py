"""The report of an estimate from a log, and its figures as files."""

from collections.abc import Iterator

import numpy as np

from stefanfast._control.options import WATCH
from stefanfast._report import log_figures, style
from stefanfast._report.case_text import case_text
from stefanfast._report.catalogue import LOG_CAPTIONS, REPORT, figure_file
from stefanfast._report.pages import render
from stefanfast._report.sensor_tables import (
    Rows,
    constants_table,
    front_sentence,
    inseparable_sentences,
)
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
        case=study.case,
        sources=[study.source],
        front=front_sentence(study.case, estimate) if len(estimate.t) else "",
        study=study,
        estimate=estimate,
        constants=constants_table(study.case, {"estimated": estimate} if len(estimate.t) else {}),
        inseparable=inseparable_sentences(estimate),
        sensors=_sensor_table(study),
        sections=[(name, *LOG_CAPTIONS[name], {name: png}) for name, png in pictures.items()],
        case_text=case_text(study.case),
        versions=installed_versions(),
    )
    yield REPORT, page.encode(errors="backslashreplace")


def _sensor_table(study: LogStudy) -> Rows:
    """How many readings of each sensor were trusted, and how well the model explains those."""
    estimate = study.estimate
    rows = [["sensor", "readings trusted", "mean misfit", "rms misfit", "largest doubt"]]
    columns = zip(estimate.sensor_names, estimate.misfit.T, estimate.doubt.T, strict=True)
    for name, misfit, doubt in columns:
        trusted = misfit[np.isfinite(misfit) & (doubt <= WATCH.named)]
        sizes = (trusted.mean(), np.sqrt(np.mean(trusted**2))) if len(trusted) else ()
        cells = [f"{size:z.2f}" for size in sizes] or ["-", "-"]
        largest = f"{doubt.max():.2f}" if np.isfinite(misfit).any() else "-"
        rows.append([name, f"{len(trusted):,} of {len(misfit):,}", *cells, largest])
    return rows

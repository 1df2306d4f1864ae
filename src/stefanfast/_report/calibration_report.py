"""The report of a calibration, and its figures as files."""

from collections.abc import Iterator

import numpy as np

from stefanfast._calibrated import Calibration, LogFit
from stefanfast._case import Case
from stefanfast._report import calibration_figures, style
from stefanfast._report.case_text import CaseText
from stefanfast._report.catalogue import (
    CALIBRATION_CAPTIONS,
    OF_EACH_LOG,
    REPORT,
    calibration_figure_names,
    figure_file,
)
from stefanfast._report.pages import render
from stefanfast._report.sensor_tables import Rows, calibration_table, inseparable_sentences
from stefanfast._store.origin import installed_versions
from stefanfast._store.scales import UnitScale, readable, scales_of


def calibration_report_files(
    stated: Case, calibration: Calibration, case_text: str
) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each figure's file as it is drawn, and last of the page."""
    pictures = {}
    for figure in calibration_figures.draw_calibration_figures(stated, calibration):
        name = str(figure.get_label())
        pictures[name] = style.to_png(figure)
        yield figure_file(name), pictures[name]
    sections = []
    for section, names in calibration_figure_names(len(calibration.fits)).items():
        title, caption = CALIBRATION_CAPTIONS[section]
        for name, fit in zip(names, calibration.fits, strict=False):
            heading = f"{title}: {fit.source}" if section in OF_EACH_LOG else title
            sections.append((name, heading, caption, {name: pictures[name]}))
    page = render(
        "calibration.html",
        case=stated,
        sources=[fit.source for fit in calibration.fits],
        calibration=calibration,
        constants=calibration_table(stated, calibration),
        inseparable=inseparable_sentences(calibration),
        sensors=[
            (fit.source, _sensor_table(fit, scales_of(stated).degrees)) for fit in calibration.fits
        ],
        sections=sections,
        case_text=CaseText(case_text),
        versions=installed_versions(),
    )
    yield REPORT, page.encode(errors="backslashreplace")


def _sensor_table(fit: LogFit, degrees: UnitScale) -> Rows:
    headings = (degrees.label(f"rms error {when}") for when in ("before", "after"))
    rows = [["sensor", "readings used", *headings, "rms misfit"]]
    readings = fit.samples.readings
    errors = (readings - fit.before, readings - fit.after, fit.misfit)
    for sensor, name in enumerate(fit.samples.sensor_names):
        used = fit.used[:, sensor]
        present = np.count_nonzero(~np.isnan(readings[:, sensor]))
        cells = []
        for error in errors:
            values = error[used & np.isfinite(error[:, sensor]), sensor]
            cells.append(readable(np.sqrt(np.mean(values**2))) if len(values) else "-")
        rows.append([name, f"{used.sum():,} of {present:,}", *cells])
    return rows

"""The report of a rehearsal, and its figures as files."""

from collections.abc import Iterator

from stefanfast._report import style
from stefanfast._report.case_text import case_text
from stefanfast._report.catalogue import REHEARSAL_CAPTIONS, REPORT, figure_file
from stefanfast._report.pages import render
from stefanfast._report.rehearsal_figures import draw_rehearsal_figures
from stefanfast._store.origin import installed_versions
from stefanfast._store.rehearsal import Rehearsal, rounded_table, verdict


def rehearsal_report_files(rehearsal: Rehearsal) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each figure's file as it is drawn, and last of the page."""
    sections = []
    for figure in draw_rehearsal_figures(rehearsal):
        name = str(figure.get_label())
        png = style.to_png(figure)
        sections.append((name, *REHEARSAL_CAPTIONS[name], {name: png}))
        yield figure_file(name), png
    page = render(
        "rehearsal.html",
        case=rehearsal.case,
        rehearsal=rehearsal,
        verdict=verdict(rehearsal),
        by_fault={row["fault"]: row for row in rehearsal.rows},
        rows=rounded_table(rehearsal),
        sections=sections,
        case_text=case_text(rehearsal.case),
        versions=installed_versions(),
    )
    yield REPORT, page.encode(errors="backslashreplace")

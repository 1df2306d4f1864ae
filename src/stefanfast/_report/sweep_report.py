"""The sweep's report.html, and its figures as files."""

from collections.abc import Iterator

from stefanfast._report import style, sweep_figures
from stefanfast._report.case_text import case_text
from stefanfast._report.catalogue import REPORT, figure_file
from stefanfast._report.pages import render
from stefanfast._store.fingerprints import random_keys
from stefanfast._store.origin import installed_versions
from stefanfast._store.series import brief, describe
from stefanfast._store.sweep_file import MOST_BANDS, Bands
from stefanfast._store.sweep_table import SweepTable


def sweep_report_files(table: SweepTable, bands: Bands) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each figure's file, and last of the page."""
    figures = sweep_figures.draw_sweep_figures(table, bands)
    pictures = {str(figure.get_label()): style.to_png(figure) for figure in figures}
    for name, picture in pictures.items():
        yield figure_file(name), picture
    yield REPORT, _page(table, pictures, len(bands)).encode(errors="backslashreplace")


def _page(table: SweepTable, pictures: dict[str, bytes], bands: int) -> str:
    variants = table.index.variants
    first = variants[0]
    varied = {
        key: dict.fromkeys(brief(variant.values[key]) for variant in variants)
        for key in first.values
    }
    return render(
        "sweep.html",
        table=table,
        index=table.index,
        case=first.case,
        case_text=case_text(first.case),
        first_variant=describe(first.values),
        varied=varied,
        drawn={
            key: first.case.actual[key]
            for key in random_keys(first.case)
            if f"actual.{key}" not in varied
        },
        pictures=pictures,
        bands_cut=bands == MOST_BANDS,
        most_bands=MOST_BANDS,
        versions=installed_versions(),
    )

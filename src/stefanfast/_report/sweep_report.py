"""The sweep's report.html, and its figures as files."""

from functools import partial
from pathlib import Path

from stefanfast._case import to_toml
from stefanfast._report.pages import render
from stefanfast._report.style import to_png
from stefanfast._store.folder import Folder
from stefanfast._store.origin import installed_versions
from stefanfast._store.sweep_folder import REPORT
from stefanfast._workflow.sweep_result import MOST_BANDS, SweepResult
from stefanfast._workflow.variants import brief, describe


def write_report(result: SweepResult, folder: Folder) -> None:
    pictures = {str(figure.get_label()): to_png(figure) for figure in result.plot()}
    files = {f"figures/{name}.png": picture for name, picture in pictures.items()}
    files[REPORT] = _page(result, pictures).encode(errors="backslashreplace")
    for name, content in files.items():
        folder.write(name, partial(Path.write_bytes, data=content))


def _page(result: SweepResult, pictures: dict[str, bytes]) -> str:
    agenda = result._table.agenda
    first = agenda.variants[0]
    varied = {
        key: dict.fromkeys(brief(variant.values[key]) for variant in agenda.variants)
        for key in first.values
    }
    return render(
        "sweep.html",
        result=result,
        agenda=agenda,
        case=first.case,
        case_text=to_toml(first.case),
        first_variant=describe(first.values),
        varied=varied,
        rows=result._table.digest(),
        pictures=pictures,
        bands_cut=len(result._bands) == MOST_BANDS,
        most_bands=MOST_BANDS,
        versions=installed_versions(),
    )

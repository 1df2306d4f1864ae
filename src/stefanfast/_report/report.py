"""report.html: one file that needs nothing else."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from stefanfast._report import sensor_tables
from stefanfast._report.blanks import blank_figures
from stefanfast._report.case_text import case_text
from stefanfast._report.catalogue import CAPTIONS, GAIN, LEADING, REPORT, figure_file, figure_names
from stefanfast._report.pages import render
from stefanfast._report.viewer import viewer_data
from stefanfast._store import outcome
from stefanfast._store.fingerprints import UNCONTROLLED
from stefanfast._store.scales import readable
from stefanfast._store.study import Study
from stefanfast._store.summary import run_metrics, summarise, summary_table


def report_files(
    study: Study, pictures: Iterable[tuple[str, bytes]]
) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each figure's file, and last of the page.

    The `pictures` are the figures as PNG with their names, in any order. They are awaited last.
    """
    viewer = viewer_data(study)
    drawn = {}
    for name, picture in pictures:
        drawn[name] = picture
        yield figure_file(name), picture
    in_order = {name: drawn[name] for name in figure_names(study.case) if name in drawn}
    yield REPORT, _page(study, in_order, viewer)


def _page(study: Study, pictures: Mapping[str, bytes], viewer: dict[str, Any] | None) -> bytes:
    """The page, given the figures as PNG by name."""
    sections: dict[str, dict[str, bytes]] = {}
    blanks = blank_figures(study)
    for name, picture in pictures.items():
        if name in blanks:
            continue
        sections.setdefault(GAIN if name.startswith(GAIN) else name, {})[name] = picture
    estimates = sensor_tables.estimates_of(study)
    truth = sensor_tables.true_constants(study.case)
    page = render(
        "report.html",
        case=study.case,
        study=study,
        grown=outcome.growth_sentences(study),
        verdicts=outcome.limit_sentences(study),
        held=outcome.limits_held(study),
        bindings=outcome.binding_sentences(study),
        growth=outcome.growth_table(study),
        limits=outcome.limit_table(study),
        summary=summarise(study),
        versions=study.origin.versions,
        rows=summary_table(study),
        controllers=_controller_table(study),
        actual=sensor_tables.actual_table(study.case),
        filters=sensor_tables.filter_table(study),
        margins=sensor_tables.margins_table(study),
        constants=sensor_tables.constants_table(study.case, estimates, truth),
        inseparable={
            name: sensor_tables.inseparable_sentences(each) for name, each in estimates.items()
        },
        sections=[(key.strip("-"), *CAPTIONS[key], found) for key, found in sections.items()],
        leading=len(sections.keys() & LEADING),
        viewer=viewer,
        case_text=case_text(study.case),
    )
    return page.encode(errors="backslashreplace")


def _controller_table(study: Study) -> list[list[str]]:
    """Each controller's design, the cost that it reached, and how much deviation it left."""
    finished = {
        name: run_metrics(run) for name, run in study.runs.items() if name not in study.failures
    }
    uncontrolled = finished.get(UNCONTROLLED, {}).get("rms_deviation")
    rows = [
        [
            "controller",
            "sees",
            "model",
            "weight λ",
            "outputs",
            "cost",
            "rms deviation / uncontrolled",
        ]
    ]
    for controller in study.case.controllers:
        metrics = finished.get(controller.name)
        kinds = dict.fromkeys(output.kind for output in controller.outputs)
        rows.append(
            [
                controller.name,
                controller.feedback,
                controller.model,
                f"{controller.weight:g}",
                ", ".join(kinds),
                readable(metrics["cost"]) if metrics else "-",
                f"{metrics['rms_deviation'] / uncontrolled:.1%}"
                if metrics and uncontrolled
                else "-",
            ]
        )
    return rows

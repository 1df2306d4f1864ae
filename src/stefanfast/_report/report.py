"""report.html: one file that needs nothing else."""

from collections.abc import Mapping

from stefanfast._case import to_toml
from stefanfast._report.catalogue import CAPTIONS, GAIN
from stefanfast._report.pages import render
from stefanfast._report.viewer import viewer_data
from stefanfast._store.fingerprints import UNCONTROLLED
from stefanfast._store.summary import summary_figures, summary_table
from stefanfast._workflow.result import Result


def render_report(result: Result, pictures: Mapping[str, bytes]) -> bytes:
    """The page, given the figures as PNG by name."""
    sections: dict[str, dict[str, bytes]] = {}
    for name, picture in pictures.items():
        sections.setdefault(GAIN if name.startswith(GAIN) else name, {})[name] = picture
    page = render(
        "report.html",
        result=result,
        summary=result.summary,
        versions=result._origin.versions,
        rows=summary_table(result),
        controllers=_controller_table(result),
        sections=[(key.strip("-"), *CAPTIONS[key], found) for key, found in sections.items()],
        viewer=viewer_data(result),
        case_text=to_toml(result.case),
    )
    return page.encode(errors="backslashreplace")


def _controller_table(result: Result) -> list[list[str]]:
    """Each controller's design, the cost that it reached, and how much deviation it left."""
    finished = {
        name: summary_figures(run)
        for name, run in result.runs.items()
        if name not in result.failures
    }
    uncontrolled = finished.get(UNCONTROLLED, {}).get("rms_deviation")
    rows = [["controller", "model", "weight λ", "outputs", "cost", "rms deviation / uncontrolled"]]
    for controller in result.case.controllers:
        figures = finished.get(controller.name)
        kinds = dict.fromkeys(output.kind for output in controller.outputs)
        rows.append(
            [
                controller.name,
                controller.model,
                f"{controller.weight:g}",
                ", ".join(kinds),
                f"{figures['cost']:.2e}" if figures else "-",
                f"{figures['rms_deviation'] / uncontrolled:.1%}"
                if figures and uncontrolled
                else "-",
            ]
        )
    return rows

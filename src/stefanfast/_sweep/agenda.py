"""What a sweep has to compute, with all that its variants share counted once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from stefanfast._case import Case, Uniform
from stefanfast._case.table import walk
from stefanfast._errors import InputError
from stefanfast._progress import Progress
from stefanfast._results.fingerprints import REFERENCE, run_names
from stefanfast._study.preparation import Setup, prepare
from stefanfast._sweep.jobs import Job
from stefanfast._sweep.variants import Values, Variant, blaming, describe

MOST_ROWS = 2_000_000


@dataclass(frozen=True)
class Series:
    """One run over all the draws. It serves every variant in which that run is the same.

    `job` is that of draw 0, and `draws` is 1 if no draw differs from it. `values` holds the varied
    keys that the run depends on.
    """

    job: Job
    draws: int
    values: Values

    @property
    def label(self) -> str:
        return f"{self.job.name} ({describe(self.values)})" if self.values else self.job.name


@dataclass(frozen=True)
class Agenda:
    """The variants, each one's runs, and the series and stages behind them, by fingerprint."""

    variants: Sequence[Variant]
    draws: int
    runs: Sequence[Mapping[str, str]]
    series: Mapping[str, Series]
    stages: Mapping[str, Job]
    warnings: tuple[str, ...]


def draw_up(variants: Sequence[Variant], draws: int, progress: Progress) -> Agenda:
    """Mesh and check every variant, raising InputError for a bad one. Nothing is written."""
    rows = draws * sum(len(run_names(variant.case)) for variant in variants)
    if rows > MOST_ROWS:
        raise InputError(f"the sweep would have {rows:,} rows, and the limit is {MOST_ROWS:,}")
    series: dict[str, Series] = {}
    stages: dict[str, Job] = {}
    runs: list[Mapping[str, str]] = []
    warnings: list[str] = []
    for variant in variants:
        with blaming(variant.values):
            setup = prepare(variant.case)
        for job in _stage_jobs(setup):
            stages.setdefault(job.fingerprint, job)
        for job in _run_jobs(setup):
            random = job.name != REFERENCE and _is_random(job.case)
            known = series.get(job.fingerprint, Series(job, draws if random else 1, variant.values))
            common = {key: v for key, v in known.values.items() if variant.values[key] == v}
            series[job.fingerprint] = replace(known, values=common)
        runs.append(setup.fingerprints.runs)
        warnings += setup.warnings
        progress("variants", len(runs) / len(variants))
    if draws > 1 and not any(_is_random(variant.case) for variant in variants):
        warnings.append(
            "every draw is the same, because no disturbance is random. "
            "Give one a size such as { uniform = [-1, 1] }"
        )
    return Agenda(variants, draws, runs, series, stages, tuple(dict.fromkeys(warnings)))


def _stage_jobs(setup: Setup) -> list[Job]:
    reference = setup.fingerprints.runs[REFERENCE]
    designs = [
        Job("gains", fingerprint, name, setup.case, needs=(reference,))
        for name, fingerprint in setup.fingerprints.gains.items()
    ]
    return [Job("references", reference, REFERENCE, setup.case, mesh=setup.mesh), *designs]


def _run_jobs(setup: Setup) -> list[Job]:
    runs, gains = setup.fingerprints.runs, setup.fingerprints.gains
    needs = {name: (runs[REFERENCE], fingerprint) for name, fingerprint in gains.items()}
    return [
        Job("runs", fingerprint, name, setup.case, needs.get(name, (runs[REFERENCE],)))
        for name, fingerprint in runs.items()
    ]


def _is_random(case: Case) -> bool:
    return any(isinstance(value, Uniform) for _, value in walk(case.disturbances))

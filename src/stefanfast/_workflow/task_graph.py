"""What a sweep has to compute, with all that its variants share counted once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stefanfast._case import Uniform
from stefanfast._case.table import walk
from stefanfast._errors import InputError
from stefanfast._progress import Progress
from stefanfast._store.fingerprints import REFERENCE, run_names
from stefanfast._workflow.preparation import Setup, prepare
from stefanfast._workflow.tasks import Job
from stefanfast._workflow.variants import Values, Variant, blaming, describe

MOST_ROWS = 2_000_000
_NOT_RANDOM = (
    "every draw is the same, because no disturbance is random. "
    "Give one a size such as { uniform = [-1, 1] }"
)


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
    stages: dict[str, Job] = {}
    sharing: defaultdict[str, list[tuple[Job, Variant]]] = defaultdict(list)
    runs: list[Mapping[str, str]] = []
    warnings: list[str] = []
    for variant in variants:
        with blaming(variant.values):
            setup = prepare(variant.case)
        for job in _stage_jobs(setup):
            stages.setdefault(job.fingerprint, job)
        for job in _run_jobs(setup):
            sharing[job.fingerprint].append((job, variant))
        runs.append(setup.fingerprints.runs)
        warnings += setup.warnings
        progress("variants", len(runs) / len(variants))
    constant = _common(variants)
    series = {key: _series(shared, draws, constant) for key, shared in sharing.items()}
    if all(each.draws < draws for each in series.values()):
        warnings.append(_NOT_RANDOM)
    return Agenda(variants, draws, runs, series, stages, tuple(dict.fromkeys(warnings)))


def _series(shared: list[tuple[Job, Variant]], draws: int, constant: Values) -> Series:
    """A run depends on the keys that vary, but not among the variants that share it."""
    job, common = shared[0][0], _common([variant for _, variant in shared])
    values = {key: value for key, value in common.items() if key not in constant}
    random = any(isinstance(value, Uniform) for _, value in walk(job.case.disturbances))
    return Series(job, draws if random and job.name != REFERENCE else 1, values)


def _common(variants: Sequence[Variant]) -> Values:
    """The values on which all these variants agree."""
    return {
        key: value
        for key, value in variants[0].values.items()
        if all(variant.values[key] == value for variant in variants)
    }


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

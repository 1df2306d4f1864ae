"""Finished runs in HDF5: sweep.h5, and the batches that are saved until it is written.

Both have a group runs/FINGERPRINT for each series, whose datasets have a row for each draw in it.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import h5py
import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import to_mapping
from stefanfast._store import hdf5
from stefanfast._store.origin import installed_versions
from stefanfast._store.summary import FIGURES
from stefanfast._workflow.task_graph import Agenda
from stefanfast._workflow.tasks import GRID, HISTORIES, Outcome, Summary

PERCENTILES = (5, 25, 50, 75, 95)
# The most numbers that are read at once, however many draws there are.
_BLOCK = 250_000

Finished = Mapping[str, Mapping[int, Summary]]
"""The summary of each finished run, by fingerprint and draw."""


def write_batch(batch: Mapping[str, Mapping[int, Outcome]], path: Path) -> None:
    with hdf5.create(path) as file:
        for fingerprint, outcomes in batch.items():
            summaries = {draw: outcome.summary for draw, outcome in outcomes.items()}
            group = _put_summaries(file, fingerprint, summaries)
            histories = np.stack([outcomes[draw].histories for draw in sorted(outcomes)], axis=1)
            hdf5.put(group, **dict(zip(HISTORIES, histories, strict=True)))


def read_summaries(path: Path) -> Iterator[tuple[str, int, Summary]]:
    """The fingerprint, the draw and the summary of every run in a file."""
    with hdf5.read(path) as file:
        for fingerprint, group in file.get("runs", {}).items():
            columns = {key: group[key][()].tolist() for key in FIGURES if key in group}
            warnings = hdf5.get_texts(group, "warnings")
            for row, draw in enumerate(group["draw"][()].tolist()):
                figures = {key: column[row] for key, column in columns.items()}
                yield fingerprint, draw, Summary(figures, warnings[row])


def write_sweep(agenda: Agenda, finished: Finished, batches: Iterable[Path], path: Path) -> None:
    """Gather the finished runs of a sweep from their batches."""
    variants = [
        {"values": variant.values, "runs": runs, "case": to_mapping(variant.case)}
        for variant, runs in zip(agenda.variants, agenda.runs, strict=True)
    ]
    with hdf5.create(path) as file:
        file.attrs["draws"] = agenda.draws
        file["variants"] = json.dumps(variants)
        file["versions"] = json.dumps(installed_versions())
        for fingerprint, summaries in finished.items():
            group = _put_summaries(file, fingerprint, summaries)
            group["t"] = np.linspace(0, agenda.series[fingerprint].job.case.time.end, GRID)
            for name in HISTORIES:
                group.create_dataset(name, (len(summaries), GRID), np.float32)
        draws = {fingerprint: np.array(sorted(runs)) for fingerprint, runs in finished.items()}
        for batch in batches:
            with hdf5.read(batch) as source:
                for fingerprint in finished.keys() & source.get("runs", {}).keys():
                    name = f"runs/{fingerprint}"
                    _copy_histories(source[name], file[name], draws[fingerprint])


def read_bands(path: Path, fingerprint: str, history: str) -> Floats:
    """The PERCENTILES of a history over the draws, shaped (percentiles, GRID)."""
    with hdf5.read(path) as file:
        dataset = file[f"runs/{fingerprint}/{history}"]
        width = max(1, _BLOCK // len(dataset))
        blocks = (dataset[:, start : start + width] for start in range(0, GRID, width))
        return np.hstack([np.percentile(block, PERCENTILES, axis=0) for block in blocks])


def _put_summaries(file: h5py.File, fingerprint: str, by_draw: Mapping[int, Summary]) -> h5py.Group:
    draws = sorted(by_draw)
    summaries = [by_draw[draw] for draw in draws]
    group = file.create_group(f"runs/{fingerprint}")
    hdf5.put(group, draw=draws, warnings=hdf5.texts(summary.warnings for summary in summaries))
    for key in summaries[0].figures:
        group[key] = [summary.figures[key] for summary in summaries]
    return group


def _copy_histories(source: h5py.Group, target: h5py.Group, target_draws: np.ndarray) -> None:
    draws, height = source["draw"][()], _BLOCK // GRID
    for start in range(0, len(draws), height):
        block = slice(start, start + height)
        # An earlier sweep may have had more draws than this one.
        wanted = np.isin(draws[block], target_draws)
        rows = np.searchsorted(target_draws, draws[block][wanted])
        for name in HISTORIES if wanted.any() else ():
            target[name][rows] = source[name][block][wanted]

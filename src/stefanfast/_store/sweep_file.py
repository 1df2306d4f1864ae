"""Finished runs in HDF5: sweep.h5, and the batches that are saved until it is written.

Both have a group runs/FINGERPRINT for each series, whose datasets have a row for each draw in it.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import h5py
import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import draw_actual, to_mapping
from stefanfast._store import hdf5
from stefanfast._store.condensed import GRID, HISTORIES, CondensedRun, RunSummary
from stefanfast._store.fingerprints import REFERENCE, random_keys
from stefanfast._store.origin import installed_versions
from stefanfast._store.series import SweepIndex
from stefanfast._store.summary import ENDED, EXCESS, FILTER_METRICS, METRICS
from stefanfast._store.sweep_table import SweepTable

PERCENTILES = (5, 25, 50, 75, 95)
# More rows of bands than this make a figure that is slow to draw and too long to read.
MOST_BANDS = 24
# The most numbers that are read at once, however many draws there are.
_BLOCK = 250_000

Finished = Mapping[str, Mapping[int, RunSummary]]
"""The summary of each finished run, by fingerprint and draw."""

Bands = Mapping[str, Mapping[str, Floats]]
"""By fingerprint and history, its PERCENTILES over the draws, shaped (percentiles, GRID)."""


def write_batch(batch: Mapping[str, Mapping[int, CondensedRun]], path: Path) -> None:
    with hdf5.create(path) as file:
        for fingerprint, runs in batch.items():
            summaries = {draw: run.summary for draw, run in runs.items()}
            group = _put_summaries(file, fingerprint, summaries)
            histories = np.stack([runs[draw].histories for draw in sorted(runs)], axis=1)
            hdf5.put(group, **dict(zip(HISTORIES, histories, strict=True)))


def read_summaries(path: Path) -> Iterator[tuple[str, int, RunSummary]]:
    """The fingerprint, the draw and the summary of every run in a file."""
    with hdf5.read(path) as file:
        for fingerprint, group in file.get("runs", {}).items():
            keys = [key for key in (*METRICS, *FILTER_METRICS, ENDED) if key in group]
            columns = {key: group[key][()].tolist() for key in keys}
            if "limit_names" in group:
                keys = [EXCESS + name for name in hdf5.get_texts(group, "limit_names")]
                columns |= dict(zip(keys, group["excess"][()].T.tolist(), strict=True))
            warnings = hdf5.get_texts(group, "warnings")
            for row, draw in enumerate(group["draw"][()].tolist()):
                metrics = {key: column[row] for key, column in columns.items()}
                if np.isnan(metrics.get(ENDED, 0.0)):
                    del metrics[ENDED]
                yield fingerprint, draw, RunSummary(metrics, warnings[row])


def write_sweep(index: SweepIndex, finished: Finished, batches: Iterable[Path], path: Path) -> None:
    """Gather the finished runs of a sweep from their batches."""
    variants = [
        {"values": variant.values, "runs": runs, "case": to_mapping(variant.case)}
        for variant, runs in zip(index.variants, index.runs, strict=True)
    ]
    with hdf5.create(path) as file:
        file.attrs["draws"] = index.draws
        file["variants"] = json.dumps(variants)
        file["versions"] = json.dumps(installed_versions())
        for fingerprint, summaries in finished.items():
            group = _put_summaries(file, fingerprint, summaries)
            series = index.series[fingerprint]
            group["t"] = np.linspace(0, series.case.time.end, GRID)
            if series.name != REFERENCE and (keys := random_keys(series.case)):
                drawn = (draw_actual(series.case, draw) for draw in sorted(summaries))
                values = [[actual[key] for key in keys] for actual in drawn]
                hdf5.put(group, actual_keys=hdf5.texts(keys), actual=values)
            for name in HISTORIES:
                group.create_dataset(name, (len(summaries), GRID), np.float32, fillvalue=np.nan)
        draws = {fingerprint: np.array(sorted(runs)) for fingerprint, runs in finished.items()}
        for batch in batches:
            with hdf5.read(batch) as source:
                for fingerprint in finished.keys() & source.get("runs", {}).keys():
                    name = f"runs/{fingerprint}"
                    _copy_histories(source[name], file[name], draws[fingerprint])


def read_bands(table: SweepTable, path: Path) -> Bands:
    """The bands of the runs to be drawn. References are drawn if there is no other run."""
    finished = table.finished_series()
    drawn = [series for series in finished if series.name != REFERENCE] or finished
    with hdf5.read(path) as file:
        return {
            series.fingerprint: {
                history: _percentiles(file[f"runs/{series.fingerprint}/{history}"])
                for history in ("deviation", "feedback", "growth_rate", "solid_fraction")
            }
            for series in drawn[:MOST_BANDS]
        }


def _percentiles(dataset: h5py.Dataset) -> Floats:
    width = max(1, _BLOCK // len(dataset))
    blocks = (dataset[:, start : start + width] for start in range(0, GRID, width))
    return np.hstack([np.percentile(block, PERCENTILES, axis=0) for block in blocks])


def _put_summaries(
    file: h5py.File, fingerprint: str, by_draw: Mapping[int, RunSummary]
) -> h5py.Group:
    draws = sorted(by_draw)
    summaries = [by_draw[draw] for draw in draws]
    group = file.create_group(f"runs/{fingerprint}")
    hdf5.put(group, draw=draws, warnings=hdf5.texts(summary.warnings for summary in summaries))
    keys = dict.fromkeys(key for summary in summaries for key in summary.metrics)
    columns = {key: [summary.metrics.get(key, np.nan) for summary in summaries] for key in keys}
    # A user's name may hold a slash, so it cannot name a dataset.
    excesses = {
        key.removeprefix(EXCESS): columns.pop(key) for key in keys if key.startswith(EXCESS)
    }
    hdf5.put(group, **columns)
    if excesses:
        hdf5.put(group, limit_names=hdf5.texts(excesses), excess=np.transpose([*excesses.values()]))
    return group


def _copy_histories(source: h5py.Group, target: h5py.Group, target_draws: np.ndarray) -> None:
    draws = source["draw"][()]
    names = [name for name in HISTORIES if name in source]  # older files have fewer
    height = _BLOCK // GRID
    for start in range(0, len(draws), height):
        block = slice(start, start + height)
        # An earlier sweep may have had more draws than this one.
        wanted = np.isin(draws[block], target_draws)
        rows = np.searchsorted(target_draws, draws[block][wanted])
        for name in names if wanted.any() else ():
            target[name][rows] = source[name][block][wanted]

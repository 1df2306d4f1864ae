"""All that a study of one case found."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import warn

from stefanfast._errors import ComputationError
from stefanfast._store.study import Study
from stefanfast._store.summary import summarise, summary_table
from stefanfast._store.text import printable, text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stefanfast._case import Case
    from stefanfast._mesh import Mesh
    from stefanfast._records import Gains, Reference, Trajectory
    from stefanfast._store.fingerprints import Fingerprints
    from stefanfast._store.origin import Origin


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The reference, gains and runs of one case, from `run` or `load_result`.

    It prints as its summary table, in a terminal and in a notebook.

    Attributes
    ----------
    case : Case
        The case that was run.
    runs : mapping of str to Trajectory
        ``"reference"``, ``"uncontrolled"`` if there is a disturbance or an ``[actual]`` table,
        and each controller's run.
    gains : mapping of str to Gains
        Each controller's gains.
    warnings : tuple of str
        What you should know about the set-up and the runs.
    failures : mapping of str to str
        The time and cause for each run that did not finish. Its history in `runs`, if it has one,
        ends at the last good step.
    """

    case: Case
    runs: Mapping[str, Trajectory]
    gains: Mapping[str, Gains]
    warnings: tuple[str, ...]
    failures: Mapping[str, str]
    _reference: Reference | None
    _mesh: Mesh
    _origin: Origin
    _fingerprints: Fingerprints

    @property
    def reference(self) -> Reference:
        """The reference, ready for `design` and `simulate`."""
        if self._reference is None:
            raise ComputationError(f"there is no reference: {self.failures.get('reference')}")
        return self._reference

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return summarise(study_of(self))

    def save(self, folder: str | os.PathLike[str], *, fields: bool = False) -> None:
        """Write the result folder, as ``stefanfast run`` does.

        An earlier result in the folder is replaced. Other files are never touched.

        Parameters
        ----------
        folder : str or path
            Where to write. It is made if need be.
        fields : bool, optional
            Also write the moving mesh and its temperature for ParaView.

        Raises
        ------
        InputError
            If the folder is unwritable or in use, or someone else's file is in the way.
        ComputationError
            If a file cannot be written, as on a full disk.
        """
        from stefanfast._workflow.saving import open_results, write_results

        with open_results(folder, self.case, self._mesh, self._fingerprints, fields) as opened:
            opened.clear_stale(reused=())
            write_results(opened, study_of(self))

    def export(
        self, run: str, folder: str | os.PathLike[str], *, tolerance: float = 1e-3
    ) -> list[Path]:
        """Write a run's recipe and controller for a furnace, as ``stefanfast export`` does.

        An earlier export in the folder is replaced. Other files are never touched.

        Parameters
        ----------
        run : str
            The name of a run. Only one with ``feedback = "sensors"`` has a controller to export.
        folder : str or path
            Where to write. It is made if need be.
        tolerance : float, optional
            How far the recipe may lie from the reference's commands, as a share of their range.

        Returns
        -------
        list of pathlib.Path
            recipe.csv, and controller.npz, .h, .c and .fmu if there is a controller.

        Raises
        ------
        InputError
            If there is no such run, or the folder cannot be used.
        ComputationError
            If a file cannot be written, as on a full disk.

        Warns
        -----
        UserWarning
            If only the recipe is written, with the reason.
        """
        from stefanfast._export.folder import export

        written = export(study_of(self), run, folder, tolerance)
        if written.omission:
            warn(written.omission, stacklevel=2)
        return written.files

    def plot(self) -> list[Figure]:
        """Draw the figures of the report.

        Returns
        -------
        list of matplotlib.figure.Figure
            New figures, each labelled (``get_label()``) with the name of its file. They do not
            belong to pyplot, whose backend and settings stay as they are.
        """
        from stefanfast._report.figures import draw_figures

        return list(draw_figures(study_of(self)))

    def __repr__(self) -> str:
        notes = [f"failed: {name}: {cause}" for name, cause in self.failures.items()]
        notes += [f"warning: {warning}" for warning in self.warnings]
        return "\n".join([text_table(summary_table(study_of(self))), *map(printable, notes)])

    def _repr_html_(self) -> str:
        from stefanfast._report.pages import render

        study = study_of(self)
        return render("notebook.html", study=study, rows=summary_table(study))


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result that ``stefanfast run`` or `Result.save` wrote.

    Parameters
    ----------
    path : str or path
        The result folder, or its result.h5. That file alone is enough.

    Returns
    -------
    Result
        The result as it was saved.

    Raises
    ------
    InputError
        If the file is missing, truncated, not a result, or of a newer format.
    """
    from stefanfast._store.result_file import read_study

    return as_result(read_study(path))


def as_result(study: Study) -> Result:
    return Result(
        case=study.case,
        runs=study.runs,
        gains=study.gains,
        warnings=study.warnings,
        failures=study.failures,
        _reference=study.reference,
        _mesh=study.mesh,
        _origin=study.origin,
        _fingerprints=study.fingerprints,
    )


def study_of(result: Result) -> Study:
    """A result as the plain record that the store and the report take."""
    return Study(
        case=result.case,
        mesh=result._mesh,
        reference=result._reference,
        runs=result.runs,
        gains=result.gains,
        warnings=result.warnings,
        failures=result.failures,
        origin=result._origin,
        fingerprints=result._fingerprints,
    )

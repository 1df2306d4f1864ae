"""All that a study of one case found."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import warn

from stefanfast._errors import ComputationError
from stefanfast._store.messages import with_readable_times
from stefanfast._store.study import Study
from stefanfast._store.summary import summarise, summary_sentences, summary_tables, summary_text
from stefanfast._store.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stefanfast._case import Case
    from stefanfast._records import Gains, Reference, Trajectory


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The reference, gains and runs of one case, from `run` or `load_result`.

    It prints as its summary table, in a terminal and in a notebook.
    """

    _study: Study

    @property
    def case(self) -> Case:
        """The case that was run."""
        return self._study.case

    @property
    def runs(self) -> Mapping[str, Trajectory]:
        """The `Trajectory` of each run, by name.

        These are ``"reference"``, ``"uncontrolled"`` if there is a disturbance, a fault or an
        ``[actual]`` table, and each controller's run.
        """
        return self._study.runs

    @property
    def gains(self) -> Mapping[str, Gains]:
        """Each controller's `Gains`, by name."""
        return self._study.gains

    @property
    def warnings(self) -> tuple[str, ...]:
        """What you should know about the set-up and the runs."""
        return self._study.warnings

    @property
    def failures(self) -> Mapping[str, str]:
        """The time and cause for each run that did not finish.

        Its history in `runs`, if it has one, ends at the last good step.
        """
        return self._study.failures

    @property
    def reference(self) -> Reference:
        """The reference, ready for `design` and `simulate`."""
        if self._study.reference is None:
            raise ComputationError(f"there is no reference: {self.failures.get('reference')}")
        return self._study.reference

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return summarise(self._study)

    def save(self, folder: str | os.PathLike[str], *, fields: bool = False) -> None:
        """Write the result folder, as ``stefanfast run`` does.

        An earlier result in the folder is replaced once every new file is written, even by a
        result with failures. Other files are never touched.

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
        from stefanfast._workflow.painting import Painters
        from stefanfast._workflow.saving import open_results, write_results

        study = self._study
        with open_results(folder, study.case, study.mesh, study.fingerprints, fields) as opened:
            opened.begin(reused=())
            with closing(Painters(study.case)) as painters:
                write_results(opened, study, painters)
            opened.accept()

    def export(
        self,
        run: str,
        folder: str | os.PathLike[str],
        *,
        tolerance: float = 1e-3,
        name: str = "controller",
        single: bool = False,
        force: bool = False,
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
        name : str, optional
            The prefix of the C symbols, and the name of the controller's files.
        single : bool, optional
            Whether the tables are in single precision, as with ``--float``.
        force : bool, optional
            Whether to export even a controller whose run failed, or did worse than no control.

        Returns
        -------
        list of pathlib.Path
            recipe.csv, and controller.npz, .h, .c and .fmu if there is a controller.

        Raises
        ------
        InputError
            If there is no such run, its controller is refused, or the folder cannot be used.
        ComputationError
            If a file cannot be written, as on a full disk.

        Warns
        -----
        UserWarning
            For each of the run's warnings, and with the reason if only the recipe is written.
        """
        from stefanfast._export.folder import export

        written = export(self._study, run, folder, tolerance, name, single, force)
        for warning in written.warnings:
            warn(printable(warning), stacklevel=2)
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

        return list(draw_figures(self._study))

    def __repr__(self) -> str:
        notes = [f"failed: {name}: {cause}" for name, cause in self.failures.items()]
        notes += [f"warning: {warning}" for warning in self.warnings]
        notes = [with_readable_times(note, self.case) for note in notes]
        return "\n".join([summary_text(self._study), *map(printable, notes)])

    def _repr_html_(self) -> str:
        from stefanfast._report.pages import render

        return render(
            "notebook.html",
            self.case,
            study=self._study,
            tables=summary_tables(self._study),
            sentences=summary_sentences(self._study),
        )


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

    return Result(read_study(path))


def study_of(result: Result) -> Study:
    """A result as the plain record that the store and the report take."""
    return result._study

"""All that a study of one case found."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from stefanfast._errors import ComputationError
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
        ``"reference"``, ``"uncontrolled"`` if there is a disturbance, and each controller's run.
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
        return summarise(self)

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
        from stefanfast._store.run_folder import open_archive

        with open_archive(folder, self.case, self._mesh, self._fingerprints, fields) as archive:
            archive.clear_stale(reused=())
            archive.finish(self)

    def plot(self) -> list[Figure]:
        """Draw the figures of the report.

        Returns
        -------
        list of matplotlib.figure.Figure
            New figures, each labelled (``get_label()``) with the name of its file. They do not
            belong to pyplot, whose backend and settings stay as they are.
        """
        from stefanfast._report.figures import draw_figures

        return list(draw_figures(self))

    def __repr__(self) -> str:
        notes = [f"failed: {name}: {cause}" for name, cause in self.failures.items()]
        notes += [f"warning: {warning}" for warning in self.warnings]
        return "\n".join([text_table(summary_table(self)), *map(printable, notes)])

    def _repr_html_(self) -> str:
        from stefanfast._report.pages import render

        return render("notebook.html", result=self, rows=summary_table(self))

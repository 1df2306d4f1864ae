"""The folder of an estimate from a log."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager

from stefanfast._store.folder import Folder, FolderLayout, open_folder

ESTIMATE = "estimate.csv"
_LAYOUT = FolderLayout("log's estimate", r"estimate\.csv|report\.html|figures/[^/]+\.png")


def open_log_folder(
    path: str | os.PathLike[str], drawn: Iterable[str]
) -> AbstractContextManager[Folder]:
    """Lock the folder, after checking that the table and the files in `drawn` can be written."""
    return open_folder(path, _LAYOUT, [ESTIMATE, *drawn])

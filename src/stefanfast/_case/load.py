"""Reading a case."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from stefanfast._case.actual import with_checked_variations
from stefanfast._case.case import Case, terms_of, with_terms
from stefanfast._case.catalogue import builtin_path, suggest_builtin
from stefanfast._case.checks import checked
from stefanfast._case.data import plain
from stefanfast._case.dependence import unused
from stefanfast._case.errors import describe, errors_of
from stefanfast._case.files import RowReader, locate_files, named_files, portable, with_rows
from stefanfast._case.geometry import FILE_KEYS
from stefanfast._case.names import shown
from stefanfast._case.overrides import Overrides, apply_overrides
from stefanfast._case.schema import signed, validated
from stefanfast._case.table import CaseError
from stefanfast._case.text import parse_toml, read_text
from stefanfast._errors import InputError

CaseSource = str | os.PathLike[str] | Mapping[str, Any] | Case

_UNUSED = "nothing uses it"


@dataclass(frozen=True)
class _Document:
    """A case before it is checked, and where it came from."""

    content: Mapping[str, Any] | Case
    name: str = "case"
    source: str = "case"
    text: str = ""
    folder: Path = Path()
    warnings: tuple[str, ...] = ()


def load_case(
    source: CaseSource, overrides: Overrides = (), reader: RowReader | None = None
) -> Case:
    """Read and check a case, or raise InputError.

    Without a `reader` it must hold all its rows, as a stored one does. Users' cases go through
    `_loading`, which has one.
    """
    document = _open(source)
    data: dict[str, Any] = {}
    warnings = list(document.warnings)
    try:
        data = plain(document.content)
        written = named_files(data)
        apply_overrides(data, overrides, document.source)
        locate_files(data, document.folder, written)
        whole = data if reader is None else with_rows(data, reader, warnings.append)
        case = validated(whole)
        if isinstance(source, Case):
            case = with_terms(case, terms_of(source))
        case = with_checked_variations(checked(case))
        # A stored case comes as a mapping, and stays readable when its mesh is gone.
        for key in FILE_KEYS if document.text else ():
            if (file := getattr(case.mesh, key)) and not os.path.lexists(file):
                raise CaseError(f"there is no file {file}", "mesh", key)
    except (CaseError, ValidationError) as error:
        described = describe(errors_of(error), data, document.source, document.text)
        raise _with_warnings(described, tuple(warnings)) from None
    warnings += [f"{document.source}: {key}: {_UNUSED}" for key in unused(case)]
    if terms_of(case).names:
        # A term may read any parameter.
        warnings = [text for text in warnings if not text.endswith(_UNUSED)]
    case = replace(case, _warnings=tuple(dict.fromkeys(warnings)))
    return signed(case, data, document.name, document.source)


def _with_warnings(error: InputError, warnings: tuple[str, ...]) -> InputError:
    """A wrong guess in reading the file may be the true cause."""
    return InputError("\n".join([str(error), *warnings]))


def _open(source: CaseSource) -> _Document:
    if isinstance(source, Case):
        return _Document(source, source.name, source._source, warnings=source._warnings)
    if isinstance(source, Mapping):
        return _Document(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a case is a built-in name, a path or a mapping, not {shown(source)}")
    given = os.fspath(source)
    path, label = _find_file(given)
    text, guesses = read_text(path)
    warnings = tuple(f"{label}: {guess}" for guess in guesses)
    try:
        data = parse_toml(text, label)
    except InputError as error:
        raise _with_warnings(error, warnings) from None
    return _Document(data, path.stem, label, text, path.parent, warnings)


def _find_file(given: str) -> tuple[Path, str]:
    """Return the file of a case, and how messages name it. A user's file hides a built-in name."""
    for spelling in (given, portable(given)):
        if os.path.isfile(spelling):  # noqa: PTH113 (Path.is_file raises for an overlong name)
            return Path(spelling), spelling
    if builtin := builtin_path(given):
        return builtin, builtin.stem
    if os.path.lexists(given):
        return Path(given), given
    known = suggest_builtin(Path(given).stem)
    raise InputError(f"{shown(given, 300)} is neither a file nor a built-in case. {known}")

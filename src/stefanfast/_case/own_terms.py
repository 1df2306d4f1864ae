"""The terms that a program adds to a case's physics. No file holds them."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class OwnTerms:
    """Their names, and their classes unless the case was read from a stored result.

    Attributes
    ----------
    token
        Stands for their code in fingerprints. It is new at each use, since that may have changed.
    """

    names: tuple[str, ...] = ()
    kinds: tuple[Any, ...] = ()
    token: str = ""

"""How names are compared, and how a wrong one is answered."""

import difflib
import unicodedata
from collections.abc import Iterable


def fold(name: str) -> str:
    """Return the spelling that is the same for any letter case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that `name` spells, or None. An exact match comes first."""
    matches = [candidate for candidate in known if fold(candidate) == fold(name)]
    return name if name in matches else next(iter(matches), None)


def shown(value: object, length: int = 70) -> str:
    """Return a user's value as a message quotes it: short, and without control characters."""
    text = repr(value)
    return text if len(text) <= length else text[: length - 3] + "..."


def suggest(name: str, known: Iterable[str], plural: str) -> str:
    """Return the sentences that give the nearest known name, if one is near, and list them all."""
    spellings = {fold(candidate): candidate for candidate in known}
    if not spellings:
        return f"There are no {plural}."
    nearest = difflib.get_close_matches(fold(name)[:100], spellings, n=1)
    guess = f"Did you mean {shown(spellings[nearest[0]])}? " if nearest else ""
    return f"{guess}The {plural} are {', '.join(map(shown, spellings.values()))}."

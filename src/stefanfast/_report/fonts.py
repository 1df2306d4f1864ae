"""Installed fonts for the letters that Matplotlib's own font lacks, such as Chinese ones."""

import unicodedata
from collections.abc import Iterable
from functools import cache

from stefanfast._case import Case
from stefanfast._case.names import shown
from stefanfast._case.table import walk

_OWN_FAMILY = "DejaVu Sans"
# Below this, the own font has every letter, and Matplotlib need not be loaded to ask.
_END_OF_LATIN = "\u0250"


def fallback_families(text: str) -> list[str]:
    """Return the installed families that hold the letters of a text which the own font lacks."""
    return list(dict.fromkeys(filter(None, map(_family_with, _lacking(text)))))


def font_warning(case: Case) -> str | None:
    """Return a warning if no font can draw one of the case's names."""
    names = [value for key, value in walk(case) if key[-1:] == ("name",)]
    for name in names:
        if not all(map(_family_with, _lacking(name))):
            return (
                f"no installed font has the letters of {shown(name)}, so the figures show boxes "
                "for them. Install one that does, such as Noto (on Debian: fonts-noto)"
            )
    return None


def _lacking(text: str) -> Iterable[str]:
    from_afar = (letter for letter in dict.fromkeys(text) if letter >= _END_OF_LATIN)
    drawn = (letter for letter in from_afar if unicodedata.category(letter) != "Cf")
    return [letter for letter in drawn if ord(letter) not in _own_letters()]


@cache
def _own_letters() -> frozenset[int]:
    from matplotlib import font_manager, ft2font

    return frozenset(ft2font.FT2Font(font_manager.findfont(_OWN_FAMILY)).get_charmap())


@cache
def _family_with(letter: str) -> str | None:
    from matplotlib import font_manager, ft2font

    for path in _installed():
        try:
            font = ft2font.FT2Font(path)
        except (OSError, RuntimeError):
            continue
        # A font of last resort has a box for everything.
        is_real = font.scalable and "lastresort" not in font.family_name.lower().replace(" ", "")
        if is_real and font.get_char_index(ord(letter)):
            # Matplotlib's list of fonts is as old as its first use.
            if font.family_name not in font_manager.get_font_names():
                font_manager.fontManager.addfont(path)
            return font.family_name
    return None


@cache
def _installed() -> list[str]:
    """Return the files of all fonts, with those without serifs first."""
    from matplotlib import font_manager

    return sorted(font_manager.findSystemFonts(), key=lambda path: ("serif" in path.lower(), path))

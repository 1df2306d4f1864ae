"""Reads the figures that the pages state, so that a test asserts the page's own number.

A figure in a sentence is read by `stated`, and one in a table by `stated_rows`. test_docs.py fails
for a figure in the README or on the verification page that no test reads.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
README, VERIFICATION = "README.md", "docs/verification.md"
NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"


def prose(page):
    """A page's text, with its line breaks as spaces."""
    return " ".join((ROOT / page).read_text(encoding="utf-8").split())


def pattern(words):
    return re.escape(words).replace(re.escape("{}"), f"({NUMBER})")


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(NUMBER, text)]


def stated(page, words):
    """The number that stands for {} where a page has these words, or a list for several."""
    found = list(re.finditer(pattern(words), prose(page)))
    assert len(found) == 1, f"{page} should say once: {words}"
    figures = numbers(" ".join(found[0].groups()))
    return figures if len(figures) > 1 else figures[0]


def stated_rows(mark, page=VERIFICATION):
    """The rows of the table below `<!-- MARK -->`. An empty cell repeats the one above."""
    text = (ROOT / page).read_text(encoding="utf-8")
    lines = text.partition(f"<!-- {mark} -->\n")[2].partition("<!-- end -->")[0].splitlines()
    rows = []
    for line in filter(lambda line: line.startswith("|"), lines[2:]):
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        rows.append([cell or (rows[-1][k] if rows else "") for k, cell in enumerate(cells)])
    assert rows, f"{page} has no table '{mark}'"
    return rows


@dataclass(frozen=True, eq=False)
class Within:
    """Equal to the numbers within a factor of a figure. Errors vary that much between meshers."""

    figure: float
    factor: float = 2

    def __eq__(self, measured):
        return 1 / self.factor <= measured / self.figure <= self.factor


def closely(figure):
    """For a figure that is a result and not an error, and so is stable."""
    return pytest.approx(figure, rel=0.05)

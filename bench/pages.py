"""Writes measured figures into the docs, between the marks that a page has for them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def fill(page: str, mark: str, text: str) -> None:
    """Replace what stands between `<!-- MARK -->` and `<!-- end -->`."""
    path = DOCS / page
    pattern = re.compile(rf"(<!-- {mark} -->\n).*?(<!-- end -->)", re.DOTALL)
    filled, count = pattern.subn(lambda m: f"{m[1]}{text}\n{m[2]}", path.read_text("utf-8"))
    if count != 1:
        raise LookupError(f"docs/{page} has no mark '{mark}'")
    path.write_text(filled, "utf-8")
    print(f"docs/{page}, {mark}:\n{text}\n", flush=True)


def short(value: float) -> str:
    """Three digits, as in 5.25e-3."""
    return re.sub(r"e([+-])0", r"e\1", f"{value:.2e}")

"""One measured figure and its target."""

from dataclasses import dataclass

from bench.release import RELEASE

# What this checkout may take, as a multiple of what the release takes.
ALLOWED = 1.2
# The share of the release's lead over a peer that this checkout must keep.
_KEPT_LEAD = 0.8


@dataclass(frozen=True)
class Row:
    """`lead` marks a figure that should be above its target. The others should be below.

    Every row is printed with its target. One that is `published` also goes on the page, without.
    """

    work: str
    value: float
    unit: str
    target: float | None
    note: str
    lead: bool = False
    published: bool = True

    @property
    def figure(self) -> str:
        rounded = float(f"{self.value:.3g}")
        return f"{rounded:,g} {self.unit}"

    def __str__(self) -> str:
        cells = [self.work, self.figure, self.note]
        if self.target is not None:
            met = self.value >= self.target if self.lead else self.value <= self.target
            bound = "at least" if self.lead else "at most"
            cells.append(f"target: {bound} {self.target:,g}, {'met' if met else 'MISSED'}")
        return " | ".join(filter(None, cells))


def against_release(
    work: str, now: float, released: float, unit: str = "s", note: str = "", most: float = ALLOWED
) -> Row:
    """The row that is only printed, for a time or a size beside the release's."""
    note = f"{now:.3g} {unit} against {released:.3g} {unit}{note}"
    return Row(work, now / released, f"× that of {RELEASE}", most, note, published=False)


def share_of_lead(work: str, peer: float, now: float, released: float, note: str = "") -> Row:
    """The row that is only printed, for the lead over a peer beside the release's, given times."""
    note = f"{peer / now:.3g} against {peer / released:.3g}{note}"
    unit = f"of the lead of {RELEASE}"
    return Row(work, released / now, unit, _KEPT_LEAD, note, lead=True, published=False)

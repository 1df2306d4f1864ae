"""The [flow] table: what makes the melt move, and where it slips."""

from dataclasses import dataclass

from stefanfast._case.material import Property
from stefanfast._case.table import Table
from stefanfast._case.values import Number, Point, Positive, TextOrTexts


@dataclass(frozen=True, kw_only=True)
class MeltFlow(Table):
    """Buoyant flow in the melt. Only the buoyancy sees `density`, as a share of that at melting."""

    gravity: Point
    kinematic_viscosity: Positive
    expansion: Number | None = None
    density: Property | None = None
    free: TextOrTexts | None = None
    wall_size: Positive | None = None

    def _check(self) -> None:
        self._one_of("expansion", "density")


def free_parts(flow: MeltFlow) -> tuple[str, ...]:
    """Return the names of the parts on which the melt slips."""
    return (flow.free,) if isinstance(flow.free, str) else flow.free or ()

"""Where the power goes: the heat that enters the bodies at one instant, by its way in."""

from collections.abc import Mapping, Sequence

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant

_STORED = "stored"
_RADIATION = "radiation."
_ROUNDING = 1e-9


def power_account(plant: Plant, now: Instant) -> dict[str, float]:
    """The columns of `Trajectory.heat_flows`, for the whole ring or for a unit of depth."""
    account: dict[str, float] = {}
    G, inflow = plant.residual_and_inflow(now)
    entries = [entry for term in plant.terms for entry in term.powers(now)]
    whole = 2 * np.pi if plant.case.mesh.axisymmetric else 1.0
    for name, power in [*entries, *plant.fixed.powers(plant.temperature(G))]:
        account[name] = account.get(name, 0.0) + whole * float(power)
    entering = [power for name, power in account.items() if not name.startswith(_RADIATION)]
    unnamed = whole * inflow - sum(entering)
    if abs(unnamed) > _ROUNDING * (plant.typical_heat + np.abs(entering).sum()):
        account["other"] = unnamed
    return account | {_STORED: whole * inflow}


def power_columns(accounts: Sequence[Mapping[str, float]]) -> dict[str, Floats]:
    """The accounts of a run as histories: the inputs, the other ways in, and the radiation."""
    names = dict.fromkeys(name for account in accounts for name in account)

    def rank(name: str) -> tuple[bool, ...]:
        return name.startswith(_RADIATION), name == _STORED, not name.startswith("input.")

    return {
        name: np.array([account.get(name, 0.0) for account in accounts])
        for name in sorted(names, key=rank)
    }

"""How a run kept its limits, as groups of an HDF5 file."""

import h5py

from stefanfast._records import LimitCheck
from stefanfast._store.hdf5 import get_array, put_fields


def put_limits(run: h5py.Group, checks: tuple[LimitCheck, ...]) -> None:
    for index, check in enumerate(checks):
        group = run.create_group(f"limits/{index}")
        group.attrs.update(name=check.name, quantity=check.quantity, side=check.side)
        group.attrs.update(excess=check.excess, time=check.time, held=check.held)
        put_fields(group, check, "value", "bound", "margin", "binding")


def get_limits(run: h5py.Group, rows: int) -> tuple[LimitCheck, ...]:
    count = len(run.get("limits", ()))
    return tuple(_get_check(run[f"limits/{index}"], rows) for index in range(count))


def _get_check(group: h5py.Group, rows: int) -> LimitCheck:
    return LimitCheck(
        name=str(group.attrs["name"]),
        quantity=str(group.attrs["quantity"]),
        side=str(group.attrs["side"]),
        value=get_array(group, "value", rows, finite=False),
        bound=get_array(group, "bound", rows, finite=False),
        excess=float(group.attrs["excess"]),
        time=float(group.attrs["time"]),
        held=bool(group.attrs["held"]),
        margin=get_array(group, "margin", rows),
        binding=get_array(group, "binding", None, 2),
    )

"""What limits add to the time of a plan."""

import time
from collections.abc import Iterator

import stefanfast as sf
from bench.rows import Row

_BINDING = [{"quantity": "gradient_liquid", "min": 1.05, "start": 0.1}]
_TINY = {"mesh.size": 0.1, "mesh.interface_size": 0.1, "time.steps": 4, "limit": _BINDING}


def limited_plans() -> Iterator[Row]:
    """The quicker of two plans with limits and of two without, which take turns."""
    sf.plan(sf.load_case("experiment2", _TINY))  # loads the kernels
    cases = sf.load_case("experiment2", {"limit": _BINDING}), sf.load_case("vgf")
    for case in cases:
        turns = [_seconds(each) for each in (case, sf.load_case(case, {"limit": []})) * 2]
        limited = min(turns[::2])
        free = min(turns[1::2])
        note = f"{limited:.3g} s against {free:.3g} s, with {len(case.limits)} limit(s)"
        yield Row(f"Planning `{case.name}` under limits", limited / free, "× without", 2, note)


def _seconds(case: sf.Case) -> float:
    started = time.perf_counter()
    run = sf.plan(case).trajectory
    if case.limits and not len(run.limits[0].binding):
        raise RuntimeError(f"the first limit of {case.name} does not bind")
    return time.perf_counter() - started

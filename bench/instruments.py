"""What a rehearsal and a calibration cost, in closed loops of the same case."""

from collections.abc import Iterator

from bench.rows import Row
from bench.suite import workloads


def rehearsal() -> Iterator[Row]:
    seconds, runs = workloads.rehearsal_seconds()
    loop = workloads.closed_loop_seconds()
    note = f"{runs} runs in {seconds:.1f} s, given the design. A closed loop takes {loop:.2f} s"
    unit = "closed loops a run"
    yield Row("`rehearse rough`, on two cores", seconds / runs / loop, unit, 0.6, note)


def calibration() -> Iterator[Row]:
    seconds = workloads.calibration_seconds()
    loop = workloads.closed_loop_seconds()
    note = f"{seconds:.1f} s. A closed loop takes {loop:.2f} s"
    yield Row("`calibrate rough`, on one log", seconds / loop, "closed loops", 20, note)

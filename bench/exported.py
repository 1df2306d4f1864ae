"""The time to design a controller from sensors, and of one step of its exported C code."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import stefanfast as sf
from bench.rows import Row
from stefanfast._export.c_code import c_files
from stefanfast._records import sensor_feedback_of

# Over 4,000 vertices.
_FINE = {"mesh.size": 0.00125, "mesh.interface_size": 0.00062}
_REPLAYS = 200
_DRIVER = """
#include <stdio.h>
#include <time.h>
#include "controller.h"

int main(void)
{
    static double readings[CONTROLLER_SAMPLES][CONTROLLER_SENSORS], inputs[CONTROLLER_INPUTS];
    controller_state state;
    if (fread(readings, sizeof readings, 1, stdin) != 1)
        return 1;
    const clock_t started = clock();
    for (int replay = 0; replay < REPLAYS; replay++) {
        controller_init(&state);
        for (int k = 0; k < CONTROLLER_SAMPLES; k++)
            controller_step(&state, readings[k], inputs);
    }
    printf("%g", (double)(clock() - started) / CLOCKS_PER_SEC / REPLAYS / CONTROLLER_SAMPLES);
    return 0;
}
"""


def sensors() -> Iterator[Row]:
    reference = sf.plan(sf.load_case("thermocouples", _FINE))
    vertices, taken = reference.trajectory.frames.points.shape[1], []
    for name in ("state", "eight"):
        started = time.thread_time()
        gains = sf.design(reference, name)
        taken.append(time.thread_time() - started)
    detail = f"`eight` of `thermocouples` on {vertices:,} vertices: {taken[1]:.0f} s of CPU"
    yield Row("A design from sensors", taken[1] / taken[0], "× a state design", 3, detail)
    law, readings = sensor_feedback_of(gains).law, reference.trajectory.samples.readings
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (c_files(law) | {"main.c": _DRIVER}).items():
            Path(folder, name).write_text(text)
        build = ["cc", "-std=c99", "-O2", f"-DREPLAYS={_REPLAYS}", "main.c", "controller.c", "-lm"]
        subprocess.run(build, cwd=folder, check=True)
        given = np.ascontiguousarray(readings).tobytes()
        seconds = float(subprocess.check_output([Path(folder, "a.out")], input=given))
    detail = f"The same controller: {law.gain.shape[2]} states"
    yield Row("A step of the exported C code", 1e6 * seconds, "µs", 50, detail)

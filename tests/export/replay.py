"""A made-up law, and each exported form of a controller as a function from readings to commands."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np

import stefanfast as sf
from stefanfast._sampled import SampledLaw

STRICT = ["gcc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-O2", "-fPIC"]
# A quote, a backslash, a trigraph, a comment's end, markup, a format, a placeholder, not ASCII.
AWKWARD = ['a"b\\', "??/ */ <x>&", "%n $used", "Tiegel ü 温度1", "plain"]


def made_up_law(samples=40, n=6):
    """Three heaters, limited in different ways, and four of five sensors."""
    random = np.random.default_rng(5).normal
    roots = random(size=(samples, 4, 4))
    return SampledLaw(
        period=0.1,
        input_names=("free", "boun'ded", "]]>slow"),
        sensor_names=tuple(AWKWARD),
        used=np.array([0, 1, 3, 4]),
        lowest=np.array([-np.inf, -0.5, -1.0]),
        highest=np.array([np.inf, 0.7, np.inf]),
        rate=np.array([np.inf, np.inf, 2.0]),
        start=np.array([0.1, 0.2, 0.3]),
        gate=np.array([50.0, 50, 50, 3]),
        feedforward=0.3 * random(size=(samples, 3)),
        expected=random(size=(samples, 4)),
        observation=0.3 * random(size=(samples, 4, n)),
        cross_covariance=0.3 * random(size=(samples, n, 4)),
        innovation_covariance=roots @ roots.transpose(0, 2, 1) + np.eye(4),
        gain=random(size=(samples, 3, n)),
        knots=np.array([0, 7, 8, samples - 1]),
        transition=0.25 * random(size=(4, n, n)),
        forcing=0.1 * random(size=(4, n, 3)),
    )


def in_python(folder):
    controller = sf.load_controller(folder)
    return lambda rows: np.array(
        [controller.step(k * controller.period, r) for k, r in enumerate(rows)]
    )


class InC:
    def __init__(self, folder, *flags):
        library = folder / "controller.so"
        subprocess.run(
            [*STRICT, *flags, "-shared", folder / "controller.c", "-lm", "-o", library], check=True
        )
        self.library, controller = ctypes.CDLL(library), sf.load_controller(folder)
        self.inputs, self.returned = len(controller.input_names), []

    def __call__(self, rows):
        state = ctypes.create_string_buffer(100_000)
        self.library.controller_init(state)
        commands = np.empty((len(rows), self.inputs))
        self.returned = [
            self.library.controller_step(state, np.array(row).ctypes, out.ctypes)
            for row, out in zip(rows, commands, strict=True)
        ]
        return commands


class InFmu:
    def __init__(self, folder):
        import fmpy

        self.folder = Path(fmpy.extract(folder / "controller.fmu", folder / "unpacked"))
        self.description = fmpy.read_model_description(self.folder)
        (self.folder / "binaries" / fmpy.platform).mkdir(parents=True)
        listed = self.description.buildConfigurations[0].sourceFileSets[0].sourceFiles
        headers = Path(fmpy.__file__).parent / "c-code"
        library = f"../binaries/{fmpy.platform}/controller{fmpy.sharedLibraryExtension}"
        command = [*STRICT, "-shared", "-isystem", headers, *listed, "-lm", "-o", library]
        subprocess.run(command, cwd=self.folder / "sources", check=True)
        self.period = float(self.description.defaultExperiment.stepSize)

    def references(self, causality):
        variables = self.description.modelVariables
        return [v.valueReference for v in variables if v.causality == causality]

    def started(self, **options):
        import fmpy

        unit = fmpy.instantiate_fmu(self.folder, self.description, **options)
        unit.setupExperiment(startTime=0.0)
        unit.enterInitializationMode()
        unit.exitInitializationMode()
        return unit

    def __call__(self, rows, substeps=1):
        unit, t, commands = self.started(), 0.0, []
        for row in rows:
            unit.setReal(self.references("input"), list(row))
            for _ in range(substeps):
                unit.doStep(t, self.period / substeps)
                t += self.period / substeps
            commands.append(unit.getReal(self.references("output")))
        unit.terminate()
        unit.freeInstance()
        return np.array(commands)


FORMS = {"python": in_python, "c": InC, "fmu": InFmu}

"""The rod of ice in water, in pyoomph. It runs in pyoomph's own environment, without stefanfast.

`python pyoomph_ice.py ARGUMENTS` takes the arguments of `timed` as a JSON list, and prints JSON.
Units are mm, s and °C. The elements are quadratic, with a linear pressure, and the steps are BDF2.
"""

import json
import sys
import time
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pyoomph import (
    AverageConstraint,
    ConnectFieldsAtInterface,
    DirichletBC,
    Equations,
    InitialCondition,
    InterfaceEquations,
    MeshTemplate,
    Problem,
)
from pyoomph.equations.ALE import ConnectMeshAtInterface, LaplaceSmoothedMesh
from pyoomph.expressions import (
    directional_derivative,
    div,
    dot,
    grad,
    mesh_velocity,
    partial_t,
    testfunction,
    var,
    var_and_test,
    vector,
    weak,
)

_ROD = 10
_WALL = 30
_HEIGHT = 40
_WARM = 6
_DENSITY = 999.87
# The heat capacity of a volume of water, by which the balances of heat are divided.
_CAPACITY = _DENSITY * 4220


@dataclass(frozen=True)
class Settings:
    """The ice has one element across.

    Attributes
    ----------
    across, along
        The elements across the water, and along the rod.
    at_front, at_ends
        Their size there, as a share of the largest.
    steps, power
        The steps are about equal in this root of the time.
    tolerance
        For the residual of Newton's method, which takes at least one iteration.
    """

    across: int
    along: int
    at_front: float
    at_ends: float
    steps: int
    power: float
    tolerance: float


def _graded(count: int, first: float, last: float) -> np.ndarray:
    """Nodes from 0 to 1, whose spacing grows linearly from both ends to the middle."""
    places = np.linspace(0, 1, 2001)
    density = 1 / np.interp(places, [0, 0.5, 1], [first, 1, last])
    passed = np.append(0, np.cumsum(density[1:] + density[:-1]))
    return np.interp(np.linspace(0, passed[-1], count + 1), passed, places)


class _Grid(MeshTemplate):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings

    def define_geometry(self) -> None:
        settings = self._settings
        radii = [0, *(_ROD + (_WALL - _ROD) * _graded(settings.across, settings.at_front, 1))]
        heights = _HEIGHT * _graded(settings.along, settings.at_ends, settings.at_ends)
        columns = [[self.add_node_unique(float(x), float(y)) for y in heights] for x in radii]
        domains = [self.new_domain("ice"), *[self.new_domain("water")] * settings.across]
        for domain, (left, right) in zip(domains, pairwise(columns), strict=True):
            for j in range(settings.along):
                domain.add_quad_2d_C1(left[j], right[j], left[j + 1], right[j + 1])
            for j in (0, -1):
                self.add_facet_to_boundary("ends", [left[j], right[j]])
        for name, i in (("axis", 0), ("front", 1), ("wall", -1)):
            for edge in pairwise(columns[i]):
                self.add_facet_to_boundary(name, list(edge))


class _Heat(Equations):
    """The constants are in SI."""

    def __init__(self, capacity: float, conductivity: float, flows: bool) -> None:
        super().__init__()
        self._capacity = capacity / _CAPACITY
        self._conductivity = 1e6 * conductivity / _CAPACITY
        self._flows = flows

    def define_fields(self) -> None:
        self.define_scalar_field("T", "C2")

    def define_residuals(self) -> None:
        T, v = var_and_test("T")
        rate = partial_t(T, ALE=True)
        if self._flows:
            rate += dot(var("velocity"), grad(T))
        self.add_residual(weak(self._capacity * rate, v))
        self.add_residual(weak(self._conductivity * grad(T), grad(v)))


class _Flow(Equations):
    """The pressure leaves out the weight of the warm water, so the start is at rest."""

    def define_fields(self) -> None:
        self.define_vector_field("velocity", "C2")
        self.define_scalar_field("pressure", "C1")

    def define_residuals(self) -> None:
        u, v = var_and_test("velocity")
        p, q = var_and_test("pressure")
        T = var("T")
        excess = 0.0577393 * (T - _WARM) - 0.00718258 * (T**2 - _WARM**2)
        weight = vector(0, 9810 * excess / _DENSITY)
        self.add_residual(weak(partial_t(u, ALE=True) + directional_derivative(u, u) + weight, v))
        self.add_residual(weak(1e3 / _DENSITY * grad(u), grad(v)))
        self.add_residual(-weak(p, div(v)) - weak(div(u), q))


class _Front(InterfaceEquations):
    """It goes where T = 0, and its latent heat is a source. So a coarse mesh loses no heat."""

    def define_fields(self) -> None:
        self.define_scalar_field("push", "C2")

    def define_residuals(self) -> None:
        push, w = var_and_test("push")
        T, v = var_and_test("T")
        released = 915 * 334e3 / _CAPACITY * dot(mesh_velocity(), var("normal"))
        self.add_residual(weak(push, testfunction("mesh_x")) + weak(T, w) - weak(released, v))


class _Rod(Problem):
    """`guess` is where Newton's method starts, if not at the last step's end."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.guess = None
        self._settings = settings
        self.ignore_command_line = True
        self.write_states = False
        self.max_refinement_level = 0
        self.initial_adaption_steps = 0
        self.max_residuals = np.inf
        self.newton_solver_tolerance = settings.tolerance
        self.quiet()
        self.set_c_compiler("system").optimize_for_max_speed()
        self.set_linear_solver("pardiso")

    def actions_before_newton_solve(self) -> None:
        super().actions_before_newton_solve()
        if self.guess is not None:
            self.set_current_dofs(self.guess)

    def define_problem(self) -> None:
        self.set_coordinate_system("axisymmetric")
        self.add_mesh(_Grid(self._settings))
        ice = _Heat(915 * 2050, 2.22, flows=False) + InitialCondition(T=-1)
        ice += DirichletBC(mesh_x=0) @ "axis"
        ice += (_Front() + ConnectMeshAtInterface() + ConnectFieldsAtInterface("T")) @ "front"
        water = _Heat(_CAPACITY, 0.561, flows=True) + _Flow() + InitialCondition(T=_WARM)
        for name in ("ends", "front", "wall"):
            water += DirichletBC(velocity_x=0, velocity_y=0) @ name
        water += (DirichletBC(mesh_x=_WALL, T=_WARM) + AverageConstraint(pressure=0)) @ "wall"
        for name, equations in (("ice", ice), ("water", water)):
            moving = LaplaceSmoothedMesh() + DirichletBC(mesh_y=True)
            self.add_equations((equations + moving) @ name)

    def radii(self, heights: list[float]) -> list[float]:
        """Each from the parabola of its element."""
        nodes = self.get_mesh("ice/front").nodes()
        y, x = np.transpose(sorted((node.x(1), node.x(0)) for node in nodes))
        firsts = 2 * y[2:-1:2].searchsorted(heights)
        parabolas = [np.polyfit(y[i : i + 3], x[i : i + 3], 2) for i in firsts]
        return list(map(np.polyval, parabolas, heights))


def _steps(start: float, stop: float, end: float, settings: Settings) -> np.ndarray:
    """The lengths of those between two of the times up to the end."""
    first, last = (np.array([start, stop]) / end) ** (1 / settings.power)
    count = max(round(settings.steps * (last - first)), 1)
    return np.diff(end * np.linspace(first, last, count + 1) ** settings.power)


def _solve(settings: Settings, times: list[float], heights: list[float]) -> list[list[float]]:
    radii = []
    with _Rod(settings) as rod:
        rod.initialise()
        state = None
        slope = None
        for start, stop in pairwise([0, *times]):
            for step in _steps(start, stop, times[-1], settings).tolist():
                rod.guess = None if slope is None else state + step * slope
                rod.solve(timestep=step)
                before = state
                state = np.array(rod.get_current_dofs()[0])
                slope = None if before is None else (state - before) / step
            radii.append(rod.radii(heights))
    return radii


def timed(settings: dict, times: list[float], heights: list[float]) -> tuple[float, list]:
    """The seconds of a second run, which finds its C code compiled, and the radii."""
    _solve(Settings(**settings), times, heights)
    started = time.perf_counter()
    radii = _solve(Settings(**settings), times, heights)
    return time.perf_counter() - started, radii


if __name__ == "__main__":
    print(json.dumps(timed(*json.loads(sys.argv.pop()))))

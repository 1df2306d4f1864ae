"""The asv suite: the main pieces of work, at full size. `ratios` has those beside others."""

import numpy as np

import stefanfast as sf
from stefanfast._linalg import Factorisation, single_threaded
from stefanfast._mesh import build_mesh
from stefanfast._plant.plant import Plant
from stefanfast._setup import first_mesh

from . import workloads


class Assembly:
    def setup(self) -> None:
        case = sf.load_case("experiment1")
        self.plant = plant = Plant(case, build_mesh(case))
        self.rate = plant.with_shifts(np.full(plant.size, 0.01))
        self.z = plant.initial_state() + self.rate

    def time_mass_and_stiffness(self) -> None:
        self.plant.elements.mass_and_stiffness(self.plant.points(self.z))

    def time_residual(self) -> None:
        self.plant.residual(self.plant.instant(self.z, self.rate, 0.0, np.ones(1)))

    def time_mesh_motion(self) -> None:
        self.plant.motion.shift(self.plant.displacement(self.z))


class Stages:
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup_cache(self) -> tuple:
        reference = workloads.reference("experiment1")
        return reference, sf.design(reference, "u2"), workloads.shifted_matrix(1e3)

    def time_planning(self, made: tuple) -> None:
        sf.plan(made[0].case)

    def time_planning_under_a_limit(self, made: tuple) -> None:
        limit = {"quantity": "gradient_liquid", "min": 1.05, "start": 0.1}
        sf.plan(sf.load_case("experiment2", {"limit": [limit]}))

    def time_riccati_sweep(self, made: tuple) -> None:
        sf.design(made[0], "u2")

    def peakmem_riccati_sweep(self, made: tuple) -> None:
        sf.design(made[0], "u2")

    def time_closed_loop(self, made: tuple) -> None:
        sf.simulate(made[0], made[1])

    def track_shifted_solve(self, made: tuple) -> float:
        """New values on a known pattern, and four transposed solves."""
        matrix, sides = made[2], np.ones((made[2].shape[0], 4))

        def solve() -> None:
            factors.refactor(matrix.data)
            factors.solve(sides, transpose=True)

        with single_threaded():
            factors = Factorisation(matrix)
            return workloads.median_seconds(solve, 15)

    track_shifted_solve.unit = "seconds"


class Gaps:
    """Once in each process, since the view factors of a geometry are then remembered."""

    number, repeat, rounds, warmup_time = 1, 1, 2, 0

    def setup(self) -> None:
        if not workloads.NEMOCRYS.exists():
            raise NotImplementedError  # asv's way to skip

    def time_steady_state(self) -> None:
        first_mesh(sf.load_case(workloads.NEMOCRYS))

    def track_view_factors(self) -> float:
        return workloads.view_factor_seconds()

    track_view_factors.unit = "seconds"

"""Newton-ADI from the last step's solution, whose residual is small and has a low rank.

Each Newton step solves the closed loop's Lyapunov equation for the true residual, by ADI, and adds
the result to X. The solutions share one basis, which only stores them: no equation is projected.
"""

import numpy as np

from stefanfast._arrays import Floats, norm
from stefanfast.riccati._adi.cycle import Cycle
from stefanfast.riccati._adi.lyapunov import ClosedLoop
from stefanfast.riccati._adi.newton import step_result
from stefanfast.riccati._adi.residual import Images, Residual, thinned
from stefanfast.riccati._adi.shifts import ShiftedSolver, covering_shifts
from stefanfast.riccati._lowrank import LowRank
from stefanfast.riccati._options import ADI, CONTINUATION
from stefanfast.riccati._subspace import Subspace
from stefanfast.riccati._system.measure import GainMeasure
from stefanfast.riccati._time.bdf import BdfStep, solutions
from stefanfast.riccati._time.equation import (
    EPSILON,
    StepFailure,
    StepResult,
    random_probes,
    rounding_level,
)

_PROBES = 4  # random vectors on which a residual's norm is read
_MOST_NEWTON_STEPS = 8
_STOCK = 4  # random vectors in stock, for each that is asked for


class Continuation:
    """Solves one step after another, with what it has kept from the steps before."""

    def __init__(self, measure: GainMeasure, solver: ShiftedSolver, tolerance: float) -> None:
        self._measure = measure
        self._solver = solver
        self._aim = CONTINUATION.residual * tolerance
        self._random = np.random.default_rng(0)
        self._probes = random_probes(self._random, len(measure.units), _PROBES)
        self._stock = self._probes[:, :0]
        self._cycle: Cycle | None = None
        self._age = 0  # of the cycle, in steps
        self._first = LowRank.zero(len(measure.units))  # the last step's first residual
        self._is_easy = False  # whether the last pass was the only one of its step
        self._negligible = 0.0  # an error of X that the residual allows in any mode
        self._felt = self._probes[:, :0]  # An error of X also counts by its product with these.

    def solve(self, space: Subspace, images: Images, step: BdfStep) -> tuple[Residual, StepResult]:
        """Store a step's X in the space, which may grow, or raise StepFailure."""
        system = images.system
        Y = space.sum(solutions(step.history))
        S = space.cores[step.past[0]]
        R = Residual(images, step.damping, Y, S, images.gain(S))
        constant = norm(R.constant_times(self._probes))
        target = self._aim * constant
        rounding = rounding_level(system, step.damping + norm(system.B) * norm(R.K), norm(S))
        if not target > CONTINUATION.emphasis * rounding:
            raise StepFailure("rounding errors would hide the residual")
        self._negligible = CONTINUATION.dropped * target / (system.stiffness + step.damping)
        self._age += 1
        space.cores[step.t] = S
        W = self._first
        size = np.inf
        for count in range(_MOST_NEWTON_STEPS):
            cycle = self._cycle_for(space, R)
            W = R.leading(self._probes_after(W, target), cycle.responses)
            if count == 0:
                self._first = W
            # Columns of mere rounding must go first, or thinning would mix them into the others.
            to_solve = cycle.above(W, target)
            # Far from normal, what it leaves can matter. Such a system needs several passes.
            if self._is_easy:
                to_solve = thinned(to_solve, cycle.responses, target)
            self._is_easy = False
            S = self._add(space, step.t, cycle.solve(step.damping, R.K, to_solve, target))
            images = images.widened(space.V)
            R = Residual(images, step.damping, space.padded(Y), S, images.gain(S))
            probed = R.times(np.hstack([self._probes, cycle.responses]))
            before = size
            size = norm(probed)
            if size <= CONTINUATION.accepted * target:
                self._is_easy = count == 0
                relative = norm(probed[:, :_PROBES]) / constant
                return R, step_result(system, R.K, space.rank, relative)
            if self._age == 0 and not size < before / 2:
                break
            if self._age > 0 and not size < CONTINUATION.slow * before:
                self._age = CONTINUATION.oldest + 1
        raise StepFailure("Newton's iteration does not converge", size / constant)

    def next_correction(self, R: Residual) -> float:
        """Return by how much one more Newton step would change the gain of the last solution."""
        cycle = self._cycle
        assert cycle is not None
        W = R.leading(self._probes, cycle.responses)
        target = ADI.check_accuracy * norm(W.times(cycle.responses))
        change = cycle.solve(R.damping, R.K, W, target)
        system = R.images.system
        return system.gain_norm(system.times_ET(change.times(system.B)).T)

    def truncated(self, space: Subspace) -> Subspace:
        """Return the space without the columns that none of its solutions needs."""
        cores = [S for key, S in space.cores.items() if isinstance(key, float)]
        largest = max(map(norm, cores))
        felt = space.V.T @ self._felt
        parts = [*cores, *(S @ felt for S in cores), felt * largest / (norm(felt) or 1.0)]
        vectors, sizes, _ = np.linalg.svd(np.transpose(np.linalg.qr(np.hstack(parts).T, mode="r")))
        return space.restricted(vectors[:, sizes > max(self._negligible, EPSILON * largest)])

    def _cycle_for(self, space: Subspace, R: Residual) -> Cycle:
        """Return the kept cycle, or a new one from the Ritz values on the basis."""
        system = R.images.system
        cycle = self._cycle
        if cycle and self._age <= CONTINUATION.oldest and cycle.serves(system, R.damping):
            return cycle
        loop = ClosedLoop(system, R.damping, R.K, self._solver)
        modes = np.linalg.eigvals(loop.projected(space.V)) - R.damping
        self._cycle = None  # Its factors are used up, even if the new ones fail.
        self._cycle = Cycle(loop, covering_shifts(modes, R.damping), self._measure, cycle)
        self._age = 0
        responses = self._cycle.responses
        fastest = system.stiffness + R.damping
        self._felt = np.hstack([system.E @ responses, system.times_A(responses) / fastest])
        space.extend(self._felt)
        return self._cycle

    def _probes_after(self, last: LowRank, target: float) -> Floats:
        """Return vectors that search a residual: the leading ones of the last, and a few random.

        Random ones alone would mix its many small eigenvalues into the large, and so into X.
        """
        wanted = int((np.abs(last.d) > target).sum()) + CONTINUATION.spare_columns
        known = last.L[:, :wanted]
        noise = self._noise(wanted - known.shape[1] + CONTINUATION.random_columns)
        return np.hstack([known, noise])

    def _add(self, space: Subspace, t: float, change: LowRank) -> Floats:
        """Add to a solution and return its core. The basis gains what it lacks of the change."""
        inside = space.V.T @ change.L
        probes = np.hstack([self._noise(CONTINUATION.new_columns), self._felt])
        mixture = change.d[:, None] * (change.L.T @ probes)
        lacking = change.L @ mixture - space.V @ (inside @ mixture)
        squares, vectors = np.linalg.eigh(lacking.T @ lacking)
        is_needed = squares > max(self._negligible**2, EPSILON * squares[-1])
        space.extend(lacking @ vectors[:, is_needed])
        L = np.vstack([inside, space.V[:, len(inside) :].T @ change.L])
        space.cores[t] = space.cores[t] + (L * change.d) @ L.T
        return space.cores[t]

    def _noise(self, count: int) -> Floats:
        """Return `random_probes`. Choosing them from a stock costs less than drawing them."""
        if self._stock.shape[1] < _STOCK * count:
            self._stock = self._random.standard_normal((len(self._stock), 2 * _STOCK * count))
        first = self._random.integers(self._stock.shape[1] - count)
        return self._stock[:, first : first + count] / np.sqrt(count)

"""Narrows a basis that has grown."""

from stefanfast.riccati._options import BASIS
from stefanfast.riccati._projection.estimator import ErrorEstimate
from stefanfast.riccati._projection.galerkin import Candidate
from stefanfast.riccati._projection.refinement import Refiner
from stefanfast.riccati._subspace import Subspace
from stefanfast.riccati._time.equation import EPSILON


class Truncation:
    """Keeps few leading directions of X, on which the last step is solved about as well.

    That must be tried, because in a stiff system directions of tiny weight can matter.
    """

    def __init__(self, refiner: Refiner) -> None:
        self._refiner = refiner
        self._lean_rank = 0  # what the last truncation left
        self._cut = 1.0  # the size below which it dropped directions

    def apply(
        self, space: Subspace, best: ErrorEstimate, has_grown: bool
    ) -> tuple[Subspace, Candidate]:
        """Return the subspace to go on with, and the last step's solution on it."""
        # Just after the basis has grown, the history still holds the errors of the narrow one,
        # and those take many directions.
        growth = BASIS.growth**3 if has_grown else BASIS.growth
        least = min(BASIS.least_truncated, BASIS.dense_share * len(space.V))
        if space.rank <= max(growth * self._lean_rank, least):
            return space, best.candidate
        narrowest, candidate = self._narrowest(space, best)
        self._lean_rank = narrowest.rank
        return narrowest, candidate

    def _narrowest(self, space: Subspace, best: ErrorEstimate) -> tuple[Subspace, Candidate]:
        step = best.candidate.step
        vectors, sizes = space.principal_directions(self._refiner.responses, [step.t, *step.past])
        self._cut = min(BASIS.cut_up * self._cut, self._refiner.negligible)
        failed_rank = -1
        while self._cut > EPSILON:
            rank = int((sizes > self._cut).sum())
            if rank == space.rank:
                break
            if rank > failed_rank:
                smaller = space.restricted(vectors[:, :rank])
                estimate = self._refiner.narrower(smaller, best)
                if estimate is not None:
                    return smaller, estimate.candidate
                failed_rank = rank
            self._cut /= BASIS.cut_down
        return space, best.candidate

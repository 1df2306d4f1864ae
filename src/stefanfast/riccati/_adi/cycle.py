"""ADI with shifts and factors that are kept over many steps."""

import math
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast.riccati._adi.lyapunov import ClosedLoop, adi_step
from stefanfast.riccati._lowrank import LowRank, dominant, joined
from stefanfast.riccati._options import CONTINUATION, ESTIMATOR
from stefanfast.riccati._system.measure import GainMeasure
from stefanfast.riccati._system.shifted import Shifted
from stefanfast.riccati._system.snapshot import Snapshot


class Cycle:
    """The factors for shifts that cover the closed loop's spectrum at one time.

    At a later step they solve a Lyapunov equation that is only near the true one. That slows
    Newton's method a little, and does not change its limit.

    Attributes
    ----------
    responses
        Orthogonal columns that span the responses to the inputs. To first order the gain feels
        only the residual's product with them, so they are as long as that product is to count.
    """

    def __init__(
        self, loop: ClosedLoop, shifts: list[complex], measure: GainMeasure, earlier: "Cycle | None"
    ) -> None:
        self._loop = loop
        self._damping = loop.damping
        spares = earlier._factors + earlier._slow if earlier else []
        self._factors: list[Shifted] = [_factor(loop, loop.damping, p, spares) for p in shifts]
        # An error reaches later gains through responses that are slower than one step.
        span = max(2 * loop.damping / measure.slowest, 1.0)
        count = round(np.log(span) / np.log(ESTIMATOR.shift_ratio))
        slow = measure.slowest * np.geomspace(1, span, count, endpoint=False)
        self._slow: list[Shifted] = [_factor(loop, 0.0, p, spares) for p in slow]
        self.responses = self._responses(measure.inputs)

    def serves(self, system: Snapshot, damping: float) -> bool:
        """Return whether the factors can be used in a step."""
        loop = self._loop
        is_usable = loop.system is system or loop.system.lasts
        is_much_longer = CONTINUATION.longer_step * damping <= self._damping
        is_too_short = any(shifted.shift.real <= damping for shifted in self._factors)
        return is_usable and not (is_much_longer or is_too_short)

    def solve(self, damping: float, K: Floats, Q: LowRank, target: float) -> LowRank:
        """Return the X of `solve_lyapunov` after at most one step with each shift, uncompressed."""
        loop = self._loop
        if not (math.isclose(damping, loop.damping) and _is_near(K, loop.K)):
            loop = self._loop = replace(loop, damping=damping, K=K)
        terms = [LowRank.zero(len(Q.L))]
        W = Q
        for shifted in self._factors:
            W = self.above(W, target)
            if not W.rank:
                break
            new, W = adi_step(loop, shifted, W)
            terms += new
        return joined(terms)

    def above(self, W: LowRank, threshold: float) -> LowRank:
        """Drop the columns of a residual that are small, and small along the responses too."""
        lengths = np.sqrt(np.einsum("ij,ij->j", W.L, W.L))
        felt = np.linalg.norm(self.responses.T @ W.L, axis=0)
        kept = np.abs(W.d) * lengths * np.maximum(lengths, felt) > threshold
        return W if kept.all() else LowRank(W.L[:, kept], W.d[kept])

    def _responses(self, inputs: Floats) -> Floats:
        """Each input counts alike, and each shift by its share of the impulse response's energy."""
        by_shift = []
        for shifted in self._factors + self._slow:
            solved = self._loop.solver.solve(shifted, inputs, transpose=False)
            solved *= np.sqrt(shifted.shift.real)
            by_shift += [solved.real, solved.imag] if shifted.shift.imag else [solved]
        responses = np.stack(by_shift, axis=1)
        sizes = np.linalg.norm(responses, axis=(0, 1))
        responses /= np.where(sizes > 0, sizes, 1.0)
        leading = dominant(responses.reshape(len(inputs), -1), CONTINUATION.response_accuracy)
        return CONTINUATION.emphasis * leading


def _is_near(K: Floats, old: Floats) -> bool:
    """Each input counts alone, lest a strong one hide a weak one."""
    changes = np.linalg.norm(K - old, axis=1)
    return bool((changes <= CONTINUATION.gain_drift * np.linalg.norm(K, axis=1)).all())


def _factor(loop: ClosedLoop, damping: float, p: complex, spares: list[Shifted]) -> Shifted:
    """Return new factors, using up the analysis of a spare of the same type."""
    spare = next((old for old in spares if bool(old.shift.imag) == bool(p.imag)), None)
    if spare:
        spares.remove(spare)
    return loop.solver.factor(loop.system, damping, p, spare)

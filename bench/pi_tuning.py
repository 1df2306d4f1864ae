"""Tunes the PI loops of docs/thermocouples.md: `python -m bench.pi_tuning`.

The loops get what the filter gets: the linear model, the spreads of the constants and the size of
the loads. Differential evolution then picks each heater's sensor, gain and reset time for the
least mean square deviation of the front over random furnaces.
"""

import numpy as np
from scipy.optimize import differential_evolution

import stefanfast as sf
from stefanfast._control.sampled_controller import between
from stefanfast._records import sensor_feedback_of

FURNACES = 12


def main() -> None:
    case = sf.load_case("thermocouples", {"mesh.size": 0.006, "mesh.interface_size": 0.004})
    design = sensor_feedback_of(sf.design(sf.plan(case), "eight"))
    law, readout, rng = design.law, design.readout, np.random.default_rng(0)
    samples, sensors, size = law.observation.shape
    lasting = np.array([unknown.lasting for unknown in case.unknowns if unknown.on])
    loads = slice(readout.order, readout.order + len(lasting))
    start = np.zeros((FURNACES, size))
    start[:, loads.stop :] = rng.uniform(-1, 1, (FURNACES, len(readout.unknown_keys)))
    kicks = rng.standard_normal((samples, FURNACES, len(lasting)))
    kicks *= np.sqrt(-np.expm1(-2 * law.period / lasting))
    noise = rng.standard_normal((samples, FURNACES, sensors)) * [s.noise for s in case.sensors]

    def rms(candidates: np.ndarray) -> np.ndarray:
        chosen, gain, reset = np.split(candidates.T[:, None], 3, axis=2)
        x, integral, total = np.tile(start, (len(chosen), 1, 1)), 0.0, 0.0
        for k in range(samples):
            total += ((x @ readout.rows[k, 0]) ** 2).mean(axis=1)
            error = -np.take_along_axis(x @ law.observation[k].T + noise[k], chosen.astype(int), 2)
            room = law.lowest - law.feedforward[k], law.highest - law.feedforward[k]
            integral = np.clip(integral + 10 ** (gain - reset) * law.period * error, *room)
            u = np.clip(10**gain * error + integral, *room)
            knot, share = between(law.knots, k)
            mix = [1 - share, share]
            x = x @ np.tensordot(mix, law.transition[knot : knot + 2], 1).T
            x += u @ np.tensordot(mix, law.forcing[knot : knot + 2], 1).T
            x[..., loads] += kicks[k]
        return np.sqrt(total / samples)

    count = len(case.inputs)
    best = differential_evolution(
        rms,
        [(0, sensors - 1)] * count + [(-1, 2)] * count + [(1.5, 5)] * count,
        integrality=[True] * count + [False] * 2 * count,
        popsize=8,
        maxiter=120,
        seed=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    for heater, sensor, gain, reset in zip(case.inputs, *np.split(best.x, 3), strict=True):
        name = case.sensors[int(sensor)].name
        print(f"{heater.name}: {name}, gain {10**gain:.2g}, reset time {10**reset:.2g}")
    print(f"rms of the mean front: {best.fun:.2g}")


if __name__ == "__main__":
    main()

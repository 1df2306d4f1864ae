"""With `parameters`, a fixed order interpolates the system, and gives the same gains."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from stefanfast import InputError
from stefanfast.riccati import LinearSystem, solve_dre
from tests.riccati.dense import gain_error

SIZE, TIMES = 240, np.linspace(0, 1, 201)
X = np.linspace(0, 1, SIZE + 2)[1:-1]
SHAPES = {
    "smooth": lambda t: 0.3 * np.sin(2 * t),
    "a pulse within one step": lambda t: 0.1 * t + (abs(t - 0.405) < 0.002),
    "a kink": lambda t: abs(t - 0.52),
    "a jump": lambda t: 0.5 * (t < 0.47),
}


def rod(p, asked):
    """A heated rod whose conductivity, capacity, heater and sensor all follow one parameter."""
    second = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(SIZE, SIZE)) * SIZE**2

    def A(t):
        asked.append(t)
        return 0.2 * second / (1 + p(t))

    return LinearSystem(
        A=A,
        B=lambda t: np.exp(-(((X - 0.3 - 0.1 * p(t)) / 0.1) ** 2)),
        C=lambda t: np.exp(-(((X - 0.6 + 0.1 * p(t)) / 0.1) ** 2)) / SIZE,
        E=lambda t: sparse.diags_array(1 + p(t) * X / 2),
        dE=sparse.csr_array((SIZE, SIZE)),
    )


@pytest.mark.parametrize(("shape", "order"), [*((name, 1) for name in SHAPES), ("smooth", 3)])
def test_strides_keep_the_tolerance_and_miss_nothing(shape, order):
    p, asked = SHAPES[shape], []
    settings = {"weight": 1e-4, "order": order, "factors": True}
    exact = solve_dre(rod(p, []), TIMES, tolerance=1e-7, **settings)
    own = solve_dre(rod(p, asked), TIMES, parameters=lambda t: [1 + p(t)], **settings)
    assert gain_error(own.gains, exact.gains) < 1e-4
    assert own.time_error == pytest.approx(exact.time_error, rel=0.1)
    assert len(set(asked)) < len(TIMES) / 2
    for k in (0, 77, 150):
        ours, theirs = (L @ D @ L.T for L, D in (own.factors[k], exact.factors[k]))
        assert np.linalg.norm(ours - theirs) < 1e-3 * np.linalg.norm(theirs)


def test_strides_keep_the_time_error_of_a_lightly_damped_mode():
    p = SHAPES["smooth"]
    heat, swing = rod(p, []), sparse.csr_array([[-0.1, 30], [-30, -0.1]])
    system = LinearSystem(
        A=lambda t: sparse.block_diag([heat.A(t), swing], format="csr"),
        B=np.append(heat.B(0), [1, 0]),
        C=np.append(heat.C(0), [0.3, 0]),
    )
    single = solve_dre(system, TIMES, order=2)
    own = solve_dre(system, TIMES, order=2, parameters=lambda t: [1 + p(t)])
    assert own.time_error == pytest.approx(single.time_error, rel=0.02)


@pytest.mark.parametrize("growth", [6.2, 9.0])
def test_a_stride_may_be_too_long_for_one_step(growth):
    """A step of 0.08 has no solution if a mode that no input reaches grows faster than 6.25."""
    asked = []
    heat = rod(lambda t: 0.1 * t, asked)

    def rate(t):
        return growth if t < 0.3 else -1.0

    system = LinearSystem(
        A=lambda t: sparse.block_diag([heat.A(t), [[rate(t)]]], format="csr"),
        B=np.append(heat.B(0), 0),
        C=np.append(heat.C(0), 0.01),
    )
    own = solve_dre(system, TIMES, weight=1e-4, parameters=lambda t: [1 + 0.1 * t, rate(t)])
    assert len(set(asked)) < len(TIMES) / 2
    exact = solve_dre(system, TIMES, weight=1e-4, tolerance=1e-7)
    assert gain_error(own.gains, exact.gains) < 1e-4


def test_a_feedthrough_may_change_its_sign():
    system = replace(rod(SHAPES["smooth"], []), D=lambda t: 1e-3 * (t - 0.503))
    exact = solve_dre(system, TIMES, weight=1e-4, tolerance=1e-6)
    own = solve_dre(system, TIMES, weight=1e-4, parameters=lambda t: [1 + t, 1 + np.sin(2 * t)])
    assert gain_error(own.gains, exact.gains) < 1e-4


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        (3.0, "parameters: must be a function of time"),
        (lambda t: t, "parameters at t = .*: must be a list"),
        (lambda t: [np.nan], "parameters at t = .*finite"),
    ],
)
def test_wrong_parameters_are_named(parameters, message):
    with pytest.raises(InputError, match=message):
        solve_dre(rod(SHAPES["smooth"], []), TIMES, parameters=parameters)

"""Each kind of output reads the right value from a known deviation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._linear.outputs import output_matrix
from stefanfast._plant.jacobians import Jacobians
from tests.kernels import twins
from tests.problems import AT_REST, COARSE, plant_of, ring_case, slab


def reading(case, output, temperature=None, displacement=None, model="interface"):
    controller = {"name": "c", "model": model, "weight": 1, "outputs": [output]}
    case = sf.load_case(case, {"controller": [controller]})
    linear = Jacobians(plant_of(case), moving=model == "interface")
    plant, points = linear.plant, linear.plant.mesh.points
    x = temperature(*points[plant.layout.nodes].T) if temperature else np.zeros(linear.order)
    if displacement:
        x[plant.layout.front] = displacement(*points[plant.front.nodes].T)
    return output_matrix(linear, case.controllers[0])(plant.initial_state()) @ (x * linear.units)


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ({"kind": "point", "at": [0.123, 0.71]}, 0.123 + 2 * 0.71),
        ({"kind": "point", "at": [0.5, 1], "weight": 3}, 7.5),
        ({"kind": "mean", "on": "right", "y": [0.33, 0.81]}, 0.5 + 2 * 0.57),
        ({"kind": "mean", "on": "top"}, 2.25),
        ({"kind": "near_interface", "on": "left", "offset": 0.02}, 1.04),
        ({"kind": "near_interface", "on": "right", "offset": 0.13}, 1.76),
    ],
)
def test_temperature_sensors(output, value):
    measured = reading(slab(**COARSE), output, lambda x, y: x + 2 * y, model="temperature")
    assert measured == pytest.approx([value])


@pytest.mark.parametrize(("on", "value"), [("top", 2 + 1 / 3), ("left", 1.4)])
def test_an_axisymmetric_mean_goes_by_surface_except_on_the_axis(on, value):
    case = slab(**COARSE | {"mesh.axisymmetric": True})
    output = {"kind": "mean", "on": on, "y": [0.4, 1]}
    assert reading(case, output, lambda x, y: x + 2 * y, model="temperature") == pytest.approx(
        [value]
    )


def test_a_sensor_beside_the_front_feels_its_displacement():
    output = {"kind": "point", "at": [0.2, 0.5 + 1e-9]}
    measured = reading(slab(**COARSE | AT_REST), output, displacement=lambda x, y: 1 + 0 * x)
    assert measured == pytest.approx([-1.2])


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_the_velocity_is_linearised_in_temperature_and_displacement(axisymmetric):
    case = slab(**COARSE | {"mesh.interface": "0.5 + 0.1*x**2", "mesh.axisymmetric": axisymmetric})
    plant = plant_of(case)

    def velocity(size):
        points, theta = plant.mesh.points.copy(), plant.temperature(plant.initial_state())
        front, free = plant.front.nodes, plant.free
        theta[free] += size * points[free, 1] ** 2
        points[front] += size * (1 + 3 * points[front, :1]) * plant.directions
        S = twins.stiffness(points, plant.mesh.triangles, plant.elements.conductivity, axisymmetric)
        radii = (points[front[1:], 0] + points[front[:-1], 0]) / 2 if axisymmetric else 1
        surface = np.sum(radii * np.linalg.norm(np.diff(points[front], axis=0), axis=1))
        return (S @ theta)[front].sum() / (10 * surface)

    output = {"kind": "interface_velocity"}
    measured = reading(case, output, lambda x, y: y**2, lambda x, y: 1 + 3 * x)
    assert measured == pytest.approx([(velocity(1e-6) - velocity(-1e-6)) / 2e-6], rel=1e-6)
    # The same material, by way of the kernels for properties that vary.
    formula = f"{case.material.solid.conductivity} + 1e-12*T"
    varying = sf.load_case(case, {"material.solid.conductivity": formula})
    assert not plant_of(varying).materials.plain
    general = reading(varying, output, lambda x, y: y**2, lambda x, y: 1 + 3 * x)
    assert general == pytest.approx(measured, rel=1e-6)


@pytest.mark.parametrize(
    ("place", "x"), [({"on": "right"}, 0.5), ({"x": 0.21}, 0.21), ({"x": 0}, 0)]
)
def test_position_on_a_slanted_front(place, x):
    case = slab(**COARSE | {"mesh.interface": "0.4 + 0.3*x"})
    measured = reading(
        case, {"kind": "interface_position", **place}, displacement=lambda x, y: 1 + x
    )
    assert measured == pytest.approx([1 + x])


def test_shape_modes_are_cosines():
    output = {"kind": "interface_shape", "modes": 4}
    measured = reading(slab(), output, displacement=lambda x, y: 3 + 2 * np.cos(4 * np.pi * x))
    assert_allclose(measured, [3, 0, np.sqrt(2), 0], atol=5e-3)


def test_all_modes_sum_to_the_mean_square_by_surface():
    case = slab(**COARSE | {"mesh.axisymmetric": True})
    output = {"kind": "interface_shape", "modes": len(plant_of(case).directions)}
    measured = reading(case, output, displacement=lambda x, y: x)
    assert (measured[0], measured @ measured) == pytest.approx((1 / 3, 1 / 8))


def test_a_closed_front_has_sines_too(tmp_path):
    output = {"kind": "interface_shape", "modes": 3}
    case = ring_case("ring", tmp_path, 0.1)
    measured = reading(case, output, displacement=lambda x, y: 1 + 0.6 * x + 0.8 * y)
    assert len(measured) == 5
    assert (measured[0], measured @ measured) == pytest.approx((1, 1.5), rel=2e-3)


@pytest.mark.parametrize(("side", "sign", "gradient"), [("solid", -1, 2), ("liquid", 1, 1.2)])
def test_a_gradient_feels_its_own_phase_and_the_fronts_place(side, sign, gradient):
    """A front that moves by s while both fields keep their slopes leaves a change of -G s."""
    case = slab(**COARSE | AT_REST)
    output = {"kind": f"gradient_{side}"}
    own = reading(case, output, lambda x, y: 3 * (y - 0.5) * (sign * (y - 0.5) > 0))
    other = reading(case, output, lambda x, y: 3 * (y - 0.5) * (sign * (y - 0.5) < 0))
    shifted = reading(case, output, lambda x, y: -gradient + 0 * x, lambda x, y: 1 + 0 * x)
    assert_allclose([own, other, shifted], [[3], [0], [0]], atol=1e-6)


def test_the_deflection_is_that_of_a_bent_front_and_any_bend_of_a_flat_one():
    output = {"kind": "deflection"}
    bent = slab(
        **COARSE | {"mesh.interface": "0.5 + 0.2*x", "initial.temperature": "y - 0.5 - 0.2*x"}
    )
    assert_allclose(
        reading(bent, output, displacement=lambda x, y: 1 + 2 * x), [1, 0, 0], atol=0.01
    )
    wave = reading(slab(**COARSE), output, displacement=lambda x, y: 1 + np.cos(2 * np.pi * x))
    assert np.linalg.norm(wave) == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("name", ["gradient_liquid", "deflection"])
def test_a_feedback_holds_the_quantity_that_is_its_output(name):
    controller = {"name": "c", "model": "interface", "weight": 1e-9, "outputs": [{"kind": name}]}
    draught = {"on": "top", "x": [0, 0.2], "start": 0.05, "duration": 1, "flux": -3}
    settings = {
        "mesh": {"width": 0.5, "height": 1, "interface": 0.5, "size": 0.1},
        "time": {"end": 0.4, "steps": 20},
        "reference": {"input": {heater.name: 1.2 for heater in sf.load_case("curvature").inputs}},
        "disturbance": [draught],
        "controller": [controller],
    }
    reference = sf.plan(sf.load_case("curvature", AT_REST | settings))
    runs = sf.simulate(reference), sf.simulate(reference, sf.design(reference))
    planned = getattr(reference.trajectory, name)[-1]
    free, held = (abs(np.interp(0.3, run.t, getattr(run, name)) - planned) for run in runs)
    assert held < free / 5

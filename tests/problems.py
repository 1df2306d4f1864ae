"""Problems with known answers, for the tests and for the verification tables."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf, erfc

import stefanfast as sf
from stefanfast._mesh import build_mesh
from stefanfast._plant.plant import Plant
from tests.mesh import shapes

# From collocation and the dispersion relation. verification/spectral.py makes them again.
TIMES = [0.01, 0.1, 0.11, 0.15, 0.25, 0.5, 1.0]
HEIGHTS = {
    "steady_input": [
        0.49432046,
        0.49252437,
        0.49268849,
        0.49331005,
        0.49464053,
        0.49691521,
        0.49897326,
    ],
    "freezing": [0.49496105, 0.51461117, 0.51705154, 0.52633078, 0.54658004, 0.58373764, 0.6252169],
    "pulse": [0.49432046, 0.49252437, 0.48894016, 0.48509243, 0.48810405, 0.49318898, 0.49774361],
    "heat_capacities": [
        0.49314814,
        0.48167567,
        0.48311314,
        0.49037271,
        0.51117259,
        0.55407414,
        0.60545976,
    ],
}
LONG_TRAVEL = [0.1, 0.4, 0.8], [0.54509904, 0.68044644, 0.79844774]
RADII = [0.99027452, 0.98088123, 0.98078862, 0.98043966, 0.97964626, 0.97805233, 0.97605459]
RIPPLE_RATES = [-2.192464, -14.702463, -29.77759, -44.856462]

COARSE = {"mesh.size": 0.08, "mesh.interface_size": 0.05}
MEDIUM = {"mesh.size": 0.04, "mesh.interface_size": 0.02}
PULSE = {"on": "bottom", "start": 0.1, "duration": 0.01, "temperature": 0.8}
AT_REST = {"initial.temperature": "where(y < 0.5, 2*y - 1, 1.2*(y - 0.5))"}
_SETTINGS = {
    "steady_input": (1.2, {}),
    "freezing": (0.9, {}),
    "pulse": (1.2, {"disturbance": [PULSE]}),
    "heat_capacities": (
        0.9,
        {"material.solid.heat_capacity": 2, "material.liquid.heat_capacity": 5},
    ),
}
VARIANTS = {
    "bounded": ("curvature", {f"input.{i}.bounds": [0, 3] for i in range(6)}),
    "bent": (
        "curvature",
        {"reference": {"interface": "0.5 + 0.002*t*cos(2*pi*x)", "bounds": [0, 5]}},
    ),
}


def slab(gradient=1.2, **settings):
    """The first experiment with a given input, and no disturbance or controller."""
    plain = {"reference": {"input": {"heater": gradient}}, "disturbance": [], "controller": []}
    return sf.load_case("experiment1", plain | settings)


def plant_of(case):
    return Plant(case, build_mesh(case))


def residual_of(plant, now, *kinds):
    """The heat balance of every node, from the plant's terms of these kinds alone."""
    G = np.zeros(plant.size)
    for term in plant.terms:
        if isinstance(term, kinds):
            term.add_residual(plant.layout.split(G), now)
    return plant.temperature(G)


def fixed_steps(end, steps):
    return {"time": {"end": end, "steps": steps, "min_step": end / steps}}


def rms(run, values):
    return np.sqrt(np.trapezoid(values**2, run.t) / run.t[-1])


def heat_gap(result):
    """The worst of its runs, as a share of the enthalpy's range or the charge's latent heat."""
    plant = Plant(result.case, result.reference._mesh)
    contents = plant.contents(plant.initial_state())
    whole = 2 * np.pi if result.case.mesh.axisymmetric else 1.0
    latent = whole * plant.latent_heat * (contents.solid + contents.liquid)
    return max(
        np.abs(run.heat_in - run.enthalpy).max() / max(np.ptp(run.enthalpy), latent)
        for run in result.runs.values()
    )


def slopes(errors):
    """The orders between errors whose steps halve."""
    return -np.diff(np.log2(errors))


def slab_error(name, **settings):
    gradient, own = _SETTINGS[name]
    run = sf.simulate(sf.plan(slab(gradient, **own, **settings)))
    return np.abs(np.interp(TIMES, run.t, run.interface) - HEIGHTS[name]).max()


def long_travel_error(**settings):
    run = sf.plan(slab(0.5, **{"time.end": 0.8} | settings)).trajectory
    return np.abs(np.interp(LONG_TRAVEL[0], run.t, run.interface) - LONG_TRAVEL[1]).max()


def ring_case(shape, folder, size, **settings):
    """Solid inside r = 1 and liquid outside, as a "ring", a "sector" or a "tube"."""
    radius = "x" if shape == "tube" else "sqrt(x**2 + y**2)"
    path = getattr(shapes, shape)(folder / f"{shape}{size}.msh", size)
    own = {
        "mesh": {"file": str(path), "axisymmetric": shape == "tube"},
        "initial.temperature": f"2*({radius} - 1)",
        "boundary.0.on": "inner",
        "input.heater.on": "outer",
    }
    return slab(0.6, **own | settings)


def ring_error(shape, folder, size):
    run = sf.plan(ring_case(shape, folder, size)).trajectory
    radii = run.front[..., 0] if shape == "tube" else np.linalg.norm(run.front, axis=2)
    return np.abs(np.interp(TIMES, run.t, radii.mean(axis=1)) - RADII).max()


def neumann(size, steps, interface_size=None):
    """A run, and its histories in Neumann's similarity solution, which starts at t = -0.1."""
    (ks, cs), (kl, cl), latent, far = (1.0, 1.0), (0.6, 1.5), 1.0, 0.5
    ratio = np.sqrt(ks / cs * cl / kl)

    def balance(m):
        drawn = ks * np.exp(-(m**2)) / erf(m)
        brought = kl * far * ratio * np.exp(-((m * ratio) ** 2)) / erfc(m * ratio)
        return drawn - brought - latent * m * ks / cs * np.sqrt(np.pi)

    m = brentq(balance, 0.01, 2, xtol=1e-15)
    solid = f"erf(y / (2*sqrt({ks / cs}*(t + 0.1)))) / {erf(m)} - 1"
    liquid = f"{far} * (1 - erfc(y / (2*sqrt({kl / cl}*(t + 0.1)))) / {erfc(m * ratio)})"
    start = 2 * m * np.sqrt(ks / cs * 0.1)
    case = {
        "material": {
            "solid": {"conductivity": ks, "heat_capacity": cs},
            "liquid": {"conductivity": kl, "heat_capacity": cl},
            "latent_heat": latent,
            "melting_temperature": 0,
        },
        "mesh": {
            "width": 0.2,
            "height": 1,
            "interface": start,
            "size": size,
            "interface_size": interface_size or size,
        },
        "initial": {"temperature": f"where(y < {start}, {solid}, {liquid})".replace("t + ", "")},
        "boundary": [{"on": "bottom", "temperature": -1}, {"on": "top", "temperature": liquid}],
    }
    run = sf.plan(case | fixed_steps(0.3, steps)).trajectory
    depth = np.sqrt(ks / cs * (run.t + 0.1))
    in_liquid = far * ratio * np.exp(-((m * ratio) ** 2)) / erfc(m * ratio)
    return run, {
        "interface": 2 * m * depth,
        "growth_rate": m * ks / cs / depth,
        "gradient_solid": np.exp(-(m**2)) / erf(m) / (np.sqrt(np.pi) * depth),
        "gradient_liquid": in_liquid / (np.sqrt(np.pi) * depth),
    }


def neumann_error(size, steps):
    """The front's largest distance from Neumann's solution."""
    run, exact = neumann(size, steps)
    return np.abs(run.interface - exact["interface"]).max()


def swinging(steps):
    """The final front under smooth data, which bend it, on one coarse mesh."""
    boundary = {"boundary.0.temperature": "-1 + 0.5*sin(6*t)**2*(1 + x)"}
    settings = COARSE | AT_REST | boundary | fixed_steps(0.5, steps)
    return sf.plan(slab("1.2 + sin(5*t)**2", **settings)).trajectory.front[-1]


def energy_defect(size, steps, axisymmetric=False):
    """The largest gap between the heat stored and the heat let in, as a share of the latter."""
    settings = {
        "mesh.size": size,
        "mesh.interface_size": size,
        "mesh.axisymmetric": axisymmetric,
        "material.liquid.heat_capacity": 4,
        "boundary": [{"on": "bottom", "flux": -12}],
    }
    case = slab("1.2 + 3*sin(8*t)", **AT_REST | settings | fixed_steps(0.2, steps))
    reference = sf.plan(case)
    mesh, frames = reference._mesh, reference.trajectory.frames

    def energy(k):
        corners, theta = frames.points[k][mesh.triangles], frames.temperature[k][mesh.triangles]
        area = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 2
        radii = corners[..., 0] if axisymmetric else np.ones(theta.shape)
        # The midpoints of the sides integrate a quadratic exactly.
        radii, theta = ((v + np.roll(v, 1, axis=1)) / 2 for v in (radii, theta))
        density = np.where(mesh.solid[:, None], theta, 4 * theta + 10)
        return area @ (radii * density).mean(axis=1)

    t, area = frames.t, 0.125 if axisymmetric else 0.5
    entered = 30 * area * (1 - np.cos(8 * t)) / 8
    stored = np.array([energy(k) for k in range(len(t))])
    return np.abs(stored - stored[0] - entered).max() / entered[-1]

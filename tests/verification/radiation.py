"""The rows of the tables on radiation, against the cases and answers in ../shared."""

import json

import numpy as np

import stefanfast as sf
from stefanfast._chain.transfer import interpolation
from stefanfast._plant.plant import Plant
from stefanfast._setup import first_mesh
from tests import gaps

ELMER = "Elmer, as published"


def answers(shared, name):
    return json.loads((shared / "data" / "answers.json").read_text())[name]


def steady(case, places):
    """The steady start's mesh, and its temperatures at some places."""
    plant = Plant(case, first_mesh(case))
    at_places, _ = interpolation(plant, plant.initial_state(), np.array(places, dtype=float))
    return plant.mesh, at_places @ plant.mesh.temperature


def spheres(shared):
    data = answers(shared, "spheres")
    _, found = steady(gaps.spheres(120, 0.02), [[r, 0] for r in data["r"]])
    return {"temperatures, in K": np.abs(found - data["temperature"]).max()}


def bell_run(shared):
    return sf.plan(sf.load_case(shared / "cases" / "bell.toml")).trajectory


def bell_heights(run, t, x):
    """Those of the crystal's front. At the end a crust has formed on the melt too."""
    front = run.front[np.abs(run.t - t).argmin()]
    return np.interp(x, *front[front[:, 1] < 0.175].T)


def bell(shared):
    data = answers(shared, "bell")
    run = bell_run(shared)
    readings = run.samples.readings[np.isin(run.samples.t, data["t"])]
    heights = np.array([bell_heights(run, t, data["x"]) for t in data["t"]])
    *errors, last = 1000 * np.abs(heights - data["front"]).ravel()
    return {
        "readings, in K": np.abs(readings - data["readings"]).max(),
        "front, in mm, but for the next": max(errors),
        "front at the wall after an hour, in mm": last,
    }


def nemocrys_state(shared, **settings):
    """The heights of the front, its deflection, the highest temperature, and the readings."""
    case = sf.load_case(shared / "cases" / "nemocrys.toml", settings)
    mesh, readings = steady(case, [sensor.at for sensor in case.sensors])
    x, y = mesh.points[mesh.front[0].nodes].T
    heights = np.interp(answers(shared, "nemocrys")["x"], x, y)
    return heights, np.ptp(y), mesh.temperature.max(), readings


def nemocrys(shared):
    data = answers(shared, "nemocrys")
    heights, _, _, readings = nemocrys_state(shared)
    return {
        "readings, in K": np.abs(readings - data["readings"]).max(),
        "front, in mm": 1000 * np.abs(heights - data["front"]).max(),
    }


def beside_elmer(shared):
    """For each source: the front's height at the wall and its deflection in mm, and the hottest."""
    data = answers(shared, "nemocrys")
    elmer = data["elmer"]
    rows = {ELMER: (elmer["front_at_wall"], elmer["deflection"], elmer["hottest_in_furnace"])}
    for size in (0.004, 0.002):
        sizes = {"mesh.size": size, "mesh.interface_size": 0.75 * size}
        heights, deflection, hottest, _ = nemocrys_state(shared, **sizes)
        rows[f"stefanfast, `mesh.size = {size}`"] = heights[-1], deflection, hottest
    traced = data["front"][-1], np.ptp(data["front"]), data["hottest_in_furnace"]
    rows["Traced rays, extrapolated"] = traced
    return {name: np.multiply(row, [1000, 1000, 1]) for name, row in rows.items()}


CASES = {"`spheres`": spheres, "`bell`": bell, "`nemocrys`": nemocrys}

"""A case that runs in a moment, and helpers to look at result folders."""

from functools import cache

import stefanfast as sf

SMALL = {
    "mesh.size": 0.12,
    "mesh.interface_size": 0.08,
    "time.end": 0.4,
    "time.steps": 10,
    "time.min_step": 1e-2,
    "reference": {"input": {"heater": 1.2}},
    "input.heater.bounds": [0, 2],
    "disturbance": [{"on": "bottom", "start": 0.1, "duration": 0.04, "temperature": 0.8}],
    "controller": [
        {
            "name": "walls",
            "model": "temperature",
            "weight": 1e-4,
            "outputs": [{"kind": "near_interface", "on": "left", "offset": 0.05}],
        },
        {
            "name": "front",
            "model": "interface",
            "weight": 1e-6,
            "outputs": [{"kind": "interface_shape", "modes": 2}],
        },
    ],
}
RUNS = ["reference", "uncontrolled", "walls", "front"]

HOSTILE_INPUT = '=1</script><script>hacked=1</script>$\\frac$ [b], "é"'
HOSTILE_RUN = "_a&b $x^$ [red] 'ü'"


def small_case(changes=()):
    return sf.load_case(sf.load_case("experiment1", SMALL), changes)


@cache
def small_result():
    return sf.run(small_case())


@cache
def hostile_result():
    """A result whose names would be read as HTML, mathematics, markup or a formula."""
    changes = {
        "input.0.name": HOSTILE_INPUT,
        "reference": {"input": {HOSTILE_INPUT: 1.2}},
        "controller": [SMALL["controller"][1] | {"name": HOSTILE_RUN}],
    }
    return sf.run(small_case(changes))


def snapshot(folder):
    """The content and the time of every file that a user would see, by name."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): (path.read_bytes(), path.stat().st_mtime_ns)
        for path in files
        if ".stefanfast" not in path.parts
    }


def skip_drawing(monkeypatch):
    """Replace the figures, which take most of a small run's time, by empty ones."""
    from matplotlib.figure import Figure

    from stefanfast._report import figures, style
    from stefanfast._report.catalogue import figure_names

    def blanks(result, names=None):
        names = figure_names(result.case) if names is None else names
        return (Figure(label=name) for name in names)

    monkeypatch.setattr(figures, "draw_figures", blanks)
    monkeypatch.setattr(style, "to_png", lambda figure: b"picture")


SENSING = {
    "mesh.size": 0.2,
    "mesh.interface_size": 0.12,
    "input.heater.lag": 0.02,
    "sampling": {"period": 0.02},
    "sensor": [
        {"name": "low", "at": [0, 0.2], "noise": 1e-3},
        {"name": HOSTILE_INPUT, "at": [0.5, 0.4], "noise": 1e-3},
        {"name": "lid", "on": "top", "noise": 1e-3},
    ],
    "unknown": [
        {"on": "bottom", "temperature": 0.3, "lasting": 0.04},
        {"key": "material.latent_heat", "spread": 1},
        {"key": "material.liquid.conductivity", "spread": 0.5},
    ],
    "actual": {"material.liquid.conductivity": 10.5},
    "controller": [
        SMALL["controller"][1],
        SMALL["controller"][1]
        | {"name": "pair", "weight": 1e-4, "feedback": "sensors", "sensors": ["low", "lid"]},
    ],
}


def sensing_case(changes=()):
    """A small case with sensors, a filter, a lagging heater and a plant that is not the model."""
    return sf.load_case(small_case(SENSING), changes)


@cache
def sensing_result():
    return sf.run(sensing_case())

"""The names and captions of the figures, known without loading Matplotlib."""

from stefanfast._case import Case

REPORT = "report.html"

GAIN = "gain-"
"""Followed by a controller's name, the name of the figure of its gain."""

SHAPE_TIMES = (0.465, 0.56, 0.798, 1.0)
"""When the front's shape is shown, as fractions of the end time."""

CAPTIONS = {
    "setup": (
        "Set-up",
        "The mesh at t = 0 with its boundaries, inputs and disturbances, and what each controller "
        "measures.",
    ),
    "deviation": (
        "Deviation",
        "With d the distance from the reference front, positive where there is less solid, the "
        "deviation is d where it is largest in size, and the bend is max d − min d. The reference "
        "is compared with the wanted front, if one is given. Shading marks the disturbances.",
    ),
    "inputs": (
        "Disturbance and feedback",
        "The disturbances, then for each input the feedback and the total input over time.",
    ),
    "limits": ("Inputs at their limits", "A bar marks each time that an input rests on a bound."),
    "shapes": (
        "Shape of the front",
        "The front of every run at four times, and its distance from the reference front.",
    ),
    "front": ("Motion of the front", "The front's mean height and the solid's area over time."),
    "steps": ("Step size", "The length of each accepted step over time."),
    GAIN: (
        "Where the gain looks",
        "The size of the gain (over all inputs, rms over time) for each unit of area and of length "
        "along the front, and its norm over time.",
    ),
}


def figure_names(case: Case) -> list[str]:
    """The figures of a case, in the report's order."""
    left_out = {
        GAIN: True,
        "inputs": not case.inputs and not case.disturbances,
        "limits": all(heater.bounds is None for heater in case.inputs),
    }
    names = [name for name in CAPTIONS if not left_out.get(name)]
    return names + [GAIN + controller.name for controller in case.controllers]


def figure_file(name: str) -> str:
    return f"figures/{name}.png"


def report_names(case: Case) -> list[str]:
    """The files that are drawn for a case."""
    return [*map(figure_file, figure_names(case)), REPORT]

"""The names and captions of the figures, known without loading Matplotlib."""

from stefanfast._case import Case
from stefanfast._case.body import counts_power
from stefanfast._case.loops import setpoints
from stefanfast._store.fingerprints import filtering

REPORT = "report.html"

GAIN = "gain-"
"""Followed by a controller's name, the name of the figure of its gain."""

SHAPE_TIMES = (0.465, 0.56, 0.798, 1.0)
"""When the front's shape is shown, as fractions of the end time."""

SPREADS = 2
"""The half-width of a band about an estimate, in standard deviations."""

_CONSTANTS = (
    "Unknown constants",
    f"Each estimate over time, in a band of ± {SPREADS} standard deviations. A filter lets the "
    "constants wander, so the band of one that the sensors do not see widens. Constants are in "
    "the case's own units.",
)

_DOUBT = (
    "Doubt in the sensors",
    "The probability that each sensor is at fault. Beyond one half it is named in a warning, and "
    "near 1 it is left out until its readings fit again. A filter is blind while it has no "
    "readings to trust.",
)

LEADING = ("section", "flow", "growth", "heat", "power")
"""The first of CAPTIONS, which a page shows before all that is about control."""

CAPTIONS = {
    "section": (
        "Section",
        "The fronts of the run that the summary tells of, at round times, and its isotherms in the "
        "middle of the time that it has a front. There the front is black, blue is below the "
        "melting point, and red above.",
    ),
    "flow": (
        "Flow",
        "The melt's streamlines, in the run in which it flows fastest. It circles anticlockwise "
        "along the full lines, and clockwise along the dashed ones. The redder it is, the faster, "
        "and the solid is grey.",
    ),
    "growth": (
        "Growth",
        "The growth rate and the gradients are means along the front, and the deflection is its "
        "highest point less its lowest. A red line is a limit. The band beside it is the margin "
        "that the plan was to leave, and a bar at the top marks when the limit held the plan back.",
    ),
    "heat": (
        "Heat balance",
        "All heat that has entered the body, and the enthalpy that it has gained. The two differ "
        "only by the error of the computation.",
    ),
    "power": (
        "Where the power goes",
        "What the inputs bring is lost through the parts of the boundary and the openings, or "
        "stored. Radiation passes from the regions that are below zero to those above. Each legend "
        "gives the means over the run.",
    ),
    "deviation": (
        "Deviation",
        "With d the distance from the reference front, positive where there is less solid, the "
        "deviation is d where it is largest in size, and the bend is max d − min d. The reference "
        "is compared with the wanted front, if one is given. Shading marks the disturbances.",
    ),
    "inputs": (
        "Inputs",
        "Each input over time, with the disturbances and the feedback if there are any.",
    ),
    "loops": (
        "Power of the loops",
        "What each of the furnace's own loops gave to hold its setpoint. On a dotted limit it is "
        "saturated, and its setpoint has no effect.",
    ),
    "limits": (
        "Inputs on their bounds",
        "When each input rests on a bound, and for what share of the run.",
    ),
    "shapes": (
        "Shape of the front",
        "The front of every run at four times, and any deviation along it.",
    ),
    "front": ("Motion of the front", "The front's mean height and the solid's area over time."),
    "readings": ("Readings", "What each sensor reads over time, with its noise, offset and lag."),
    "estimate": (
        "Estimated front",
        "On the left, the front's mean distance from the reference front, positive towards the "
        "liquid, as it is and as each filter estimates it. On the right, the estimate's error, "
        "which should stay within the band nearly all the time. Shading marks the disturbances.",
    ),
    "doubt": _DOUBT,
    "constants": _CONSTANTS,
    "setup": (
        "Set-up",
        "The mesh at t = 0 with its boundaries, inputs and disturbances, the sensors if there are "
        "any, and the outputs in each controller's cost.",
    ),
    "steps": ("Step size", "The length of each accepted step over time."),
    GAIN: (
        "Where the gain looks",
        "The size of the gain (over all inputs, rms over time) for each unit of area and of length "
        "along the front, and its norm over time. Gains are in the case's own units.",
    ),
}

LOG_CAPTIONS = {
    "front": (
        "Estimated front",
        "The front as the readings up to each time place it. The spread is the standard deviation "
        "of its mean position along its normal.",
    ),
    "doubt": _DOUBT,
    "constants": _CONSTANTS,
    "misfit": (
        "Misfit",
        "How far each reading lies from what the model and the other sensors predict, in standard "
        "deviations. Nearly all should lie in the grey band.",
    ),
    "readings": ("Readings", "What the log holds for each sensor."),
    "commands": ("Commands", "What the log holds for each input."),
    "setup": ("Set-up", "The mesh at t = 0 with its boundaries and inputs, and the sensors."),
}

CALIBRATION_CAPTIONS = {
    "constants": (
        "Constants",
        f"Each constant with {SPREADS} standard deviations to either side, before and after the "
        "fit, in units of the spread that the case gave it. Where the bar has hardly shrunk, the "
        "value still rests on the case's own.",
    ),
    "correlation": (
        "Correlations",
        "How the errors of the fitted constants go together. Near 1 or -1, the logs show a "
        "combination of the two far better than either, so do not change one alone.",
    ),
    "fit": (
        "Fit against data",
        "The readings, and what the model gives under the log's commands alone: as the case was, "
        "and with the fitted constants, start and errors of the sensors. Neither line has the "
        "unknown loads.",
    ),
    "residual": (
        "What is left",
        "Each reading that was used, less the calibrated model. The fit puts slow swings down to "
        "the unknown loads and the inputs' jitter. With those, only noise should be left.",
    ),
}
OF_EACH_LOG = ("fit", "residual")

REHEARSAL_CAPTIONS = {
    "faults": (
        "What each fault costs",
        "The front's rms deviation in each run, on a logarithmic scale. The mark is that of no "
        "control, which a dead input, or a fault in the furnace's own loops, harms too.",
    ),
    "deviation": (
        "Deviation",
        "The front's deviation over time, with a line for each run with that kind of fault. The "
        "dotted line marks its start.",
    ),
}


def figure_names(case: Case) -> list[str]:
    """The figures of a case, in the report's order."""
    left_out = {
        GAIN: True,
        "flow": case.flow is None,
        "power": not counts_power(case),
        "inputs": not case.inputs and not case.disturbances,
        "loops": not setpoints(case),
        "limits": all(heater.bounds is None for heater in case.inputs),
        "readings": not case.sensors,
        "estimate": not filtering(case),
        "doubt": not filtering(case),
        "constants": not filtering(case) or not _has_constants(case),
    }
    names = [name for name in CAPTIONS if not left_out.get(name)]
    return names + [GAIN + controller.name for controller in case.controllers]


def log_figure_names(case: Case) -> list[str]:
    """The figures of an estimate from a log, in its report's order."""
    left_out = {"constants": not _has_constants(case), "commands": not case.inputs}
    return [name for name in LOG_CAPTIONS if not left_out.get(name)]


def _has_constants(case: Case) -> bool:
    return any(unknown.key for unknown in case.unknowns)


def figure_file(name: str) -> str:
    return f"figures/{name}.png"


def report_names(case: Case) -> list[str]:
    """The files that are drawn for a case."""
    return [*map(figure_file, figure_names(case)), REPORT]


def log_report_names(case: Case) -> list[str]:
    """The files that are drawn for an estimate from a log."""
    return [*map(figure_file, log_figure_names(case)), REPORT]


def calibration_figure_names(logs: int) -> dict[str, list[str]]:
    """For each section of a calibration's report, its figures."""
    names = {name: [name] for name in CALIBRATION_CAPTIONS}
    return names | {name: [f"{name}-{log + 1}" for log in range(logs)] for name in OF_EACH_LOG}


def calibration_report_names(logs: int) -> list[str]:
    """The files that are drawn for a calibration on so many logs."""
    sections = calibration_figure_names(logs).values()
    return [*(figure_file(name) for names in sections for name in names), REPORT]


def rehearsal_report_names() -> list[str]:
    """The files that are drawn for a rehearsal."""
    return [*map(figure_file, REHEARSAL_CAPTIONS), REPORT]

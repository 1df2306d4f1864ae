"""controller.c and controller.h: the fixed code of `templates/`, with a law's tables filled in."""

from collections.abc import Iterable
from importlib.resources import files
from string import Template, ascii_letters, digits

import numpy as np

from stefanfast._sampled import SampledLaw
from stefanfast._version import __version__

_TABLES = (
    *("used", "knots", "lowest", "highest", "rate", "start", "gate", "feedforward", "expected"),
    *("observation", "cross_covariance", "innovation_covariance", "gain", "transition", "forcing"),
)
_IN_A_LINE = 4
# Anything else is escaped, so no name can end its string, form a trigraph or open a comment.
_PLAIN = frozenset((ascii_letters + digits + " _-.").encode())


def filled(template: str, **values: object) -> str:
    text = (files(__package__) / "templates" / template).read_text(encoding="utf-8")
    return Template(text).substitute(values, version=__version__)


def c_files(law: SampledLaw) -> dict[str, str]:
    """The text of each file, in ASCII."""
    samples, inputs, states = law.gain.shape
    header = filled(
        "controller.h",
        period=repr(float(law.period)),
        sensors=len(law.sensor_names),
        inputs=inputs,
        states=states,
        samples=samples,
    )
    source = filled(
        "controller.c",
        used=len(law.used),
        knots=len(law.knots),
        sensor_names=_strings(law.sensor_names),
        input_names=_strings(law.input_names),
        tables="\n".join(_table(name, getattr(law, name)) for name in _TABLES),
    )
    return {"controller.h": header, "controller.c": source}


def _strings(names: Iterable[str]) -> str:
    encoded = (name.encode(errors="backslashreplace") for name in names)
    escaped = ("".join(chr(b) if b in _PLAIN else f"\\{b:03o}" for b in name) for name in encoded)
    return "".join(f'\n    "{name}",' for name in escaped)


def _table(name: str, values: np.ndarray) -> str:
    kind = "long" if values.dtype.kind in "iu" else "double"
    return (
        f"static const {kind} {name}{''.join(f'[{n}]' for n in values.shape)} = {_braced(values)};"
    )


def _braced(values: np.ndarray) -> str:
    if values.ndim > 1:
        return "{\n" + ",\n".join(map(_braced, values)) + "\n}"
    # The shortest digits that give the same double back.
    numbers = [repr(value).replace("inf", "HUGE_VAL") for value in values.tolist()]
    lines = (", ".join(numbers[k : k + _IN_A_LINE]) for k in range(0, len(numbers), _IN_A_LINE))
    return "{" + ",\n ".join(lines) + "}"

"""A small case that uses every table, and ways to try changes on it."""

import tomllib

import pytest

from stefanfast._case import load_case
from stefanfast._errors import InputError

TEXT = """\
# Glace à 0 °C
[material]
solid = { conductivity = 6, heat_capacity = 1 }
liquid = { conductivity = 10, heat_capacity = 1 }
latent_heat = 10
melting_temperature = 0

[mesh]
width = 0.5
height = 1
interface = 0.5
size = 0.125

[time]
end = 1
steps = 40

[initial]
temperature = "2*y - 1"

[[boundary]]
on = "bottom"
temperature = -1

[[input]]
name = "Öfen"
on = "top"
x = [0, 0.25]
bounds = [0, 3]

[[input]]
name = "wall"
on = "right"
kind = "ambient"
heat_transfer = 2

[reference]
interface = "0.5 - 0.004*t**2"
bounds = [0, 5]

[[disturbance]]
on = "bottom"
start = 0.1
duration = 0.01
temperature = { uniform = [-1, 1] }

[[controller]]
name = "u1"
model = "interface"
weight = 1e-4
outputs = [
  { kind = "near_interface", on = "left", offset = 0.02 },
  { kind = "interface_shape", modes = 2 },
]
"""


def sample(*overrides):
    """The sample case with changes as --set takes them."""
    return load_case(tomllib.loads(TEXT), overrides)


def saved(folder, content, name="case.toml"):
    """Write text or bytes to a file, and return its path."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def refusal(function, *arguments, **keywords):
    """Return the message of the InputError that the call must raise."""
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)

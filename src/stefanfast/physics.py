"""Physics of your own. Subclass `Term`, and pass the class to `plan` or `run` in ``terms``.

The plant is G(z, z', t, u) = 0, where z holds the fields and G is the sum of the terms' residuals.
A term adds to the equations of any field, and may bring a `Field` of its own.
"""

from stefanfast._plant.layout import Field
from stefanfast._plant.term import Coupling, Term

__all__ = ["Coupling", "Field", "Term"]

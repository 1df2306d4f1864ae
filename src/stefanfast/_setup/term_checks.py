"""The checks of the terms that a program has added."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import source_of, terms_of
from stefanfast._errors import InputError
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant, Term

_SPREAD = 0.01  # of a field's scale: how far from the start the derivatives are tried
_STEP = 1e-4  # of that spread
_TOLERANCE = 1e-3


def check_own_terms(plant: Plant) -> None:
    """Raise InputError if a Jacobian is not that of the residual: a design would be wrong."""
    for term in plant.terms:
        if type(term) in terms_of(plant.case).kinds:
            cause = _wrong_couplings(plant, term) or _wrong_jacobian(plant, term)
            if cause:
                raise InputError(f"{source_of(plant.case)}: terms: {type(term).__name__}: {cause}")


def _wrong_couplings(plant: Plant, term: Term) -> str | None:
    sizes = plant.layout.sizes
    for equation, rows, variable, columns in term.couplings:
        for name, indices in ((equation, rows), (variable, columns)):
            if name not in sizes:
                return f"it couples the field {name!r}, and the case has only {', '.join(sizes)}"
            if indices.size and not 0 <= indices.min() <= indices.max() < sizes[name]:
                return f"it couples values of {name!r} beyond the {sizes[name]} that there are"
        if rows.shape != columns.shape:
            return f"the rows and columns of a coupling are shaped {rows.shape} and {columns.shape}"
    return None


def _wrong_jacobian(plant: Plant, term: Term) -> str | None:
    """Field by field, so that a small block is not lost beside a large one."""
    layout = plant.layout
    random = np.random.default_rng(0)
    scales = layout.spread(field.scale if field.rides else 0.0 for field in layout.fields)
    sizes = np.append(_SPREAD * scales, np.zeros(2 * plant.vertices))
    per_time = np.array([[1 / plant.case.time.end], [1.0]])
    # The rate and the state, in the order of a coupling's blocks.
    point = sizes * per_time * random.uniform(-1, 1, (2, len(sizes)))
    point[1] += plant.initial_state()

    def instant(pair: Floats) -> Instant:
        return plant.instant(pair[1], pair[0], 0.0, plant.heaters.idle)

    blocks = [np.zeros((2, *coupling.rows.shape)) for coupling in term.couplings]
    term.add_jacobian(blocks, instant(point))
    for field in (field for field in layout.fields if field.rides):
        span = layout.slices[field.name]
        for index, what in enumerate(("rates", "values")):
            change = np.zeros_like(point)
            change[index, span] = (_STEP * sizes * per_time)[index, span]
            change *= random.uniform(-1, 1, change.shape)
            ahead = _residual(plant, term, instant(point + change))
            differences = (ahead - _residual(plant, term, instant(point - change))) / 2
            stated = np.zeros(plant.size)
            for block, (equation, rows, variable, columns) in zip(
                blocks, term.couplings, strict=True
            ):
                moved = change[index, layout.entries_of(variable, columns)]
                np.add.at(stated, layout.entries_of(equation, rows), block[index] * moved)
            for equation, part in layout.slices.items():
                allowed = _TOLERANCE * np.abs(differences[part]) + 1e-12 * np.abs(ahead[part])
                miss = np.abs(stated - differences)[part]
                if not miss.max(initial=0.0) <= allowed.max(initial=0.0):
                    return (
                        f"add_jacobian does not give the derivative of the equations of "
                        f"{equation!r} by the {what} of {field.name!r}"
                    )
    return None


def _residual(plant: Plant, term: Term, now: Instant) -> Floats:
    G = np.zeros(plant.size)
    term.add_residual(plant.layout.split(G), now)
    return G

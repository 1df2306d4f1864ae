"""The interface model's answer to a change of the inputs, beside that of the plant."""

from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import splu

import stefanfast as sf


def predicted_and_true_front(case, name, given, change, size=1e-3):
    """How the front's nodes have moved by the end, for a unit of `change` added to one input."""
    reference = sf.plan(case)
    model = sf.linearize(reference, case.controllers[0].name)
    column = model.input_names.index(name)
    unit = sf.load_case(case, {f"reference.input.{name}": change}).reference.input[name]
    x = np.zeros(len(model.kinds))
    while True:
        times = np.linspace(model.t[0], model.t[-1], 2 * len(model.t))
        tau = times[1] - times[0]
        for t in times[1:] - tau / 2:  # the implicit midpoint rule
            E, A, B, _ = model.at(t)
            load = (E + tau / 2 * A) @ x + tau * B[:, column] * unit(t=t)
            x = splu((E - tau / 2 * A).tocsc()).solve(load)
        following = model.following()
        if following is None:
            break
        model, P = following
        x = P @ x
    moves = np.array(model.kinds) == "displacement"
    order = np.argsort(model.places[moves, 0])
    predicted = (x[moves, None] * model.directions[moves])[order]

    def front(factor):
        inputs = {f"reference.input.{name}": f"{given} + {factor}*({change})"}
        changed = sf.load_case(case, inputs)
        return _front_on_the_references_meshes(reference, changed)

    return predicted, (front(size) - front(-size)) / (2 * size)


def _front_on_the_references_meshes(reference, case):
    run = sf.simulate(replace(reference, case=case))
    nodes = np.unique(run.front[-1], axis=0)
    return nodes[np.argsort(nodes[:, 0])]

"""Terms of a user's own, with the one of the manual's notebook."""

import re

import numpy as np
import pytest

import stefanfast as sf
from stefanfast.physics import Field, Term
from tests import flows
from tests.problems import rms
from tests.small import skip_drawing
from tests.stated import ROOT

NOTEBOOK = (ROOT / "docs/notebooks/own-physics.md").read_text(encoding="utf-8")
CELLS = re.findall(r"```\{code-cell\} ipython3\n(.*?)```", NOTEBOOK, re.DOTALL)
BRAKED = {"parameters.braking": 30, "time": {"end": 0.1, "steps": 5, "min_step": 0.02}}


def executed(*numbers):
    names = {"__name__": "notebook"}
    for number in numbers:
        exec(CELLS[number], names)
    return names


@pytest.fixture(scope="module")
def magnet():
    return executed(0)["Magnet"]


@pytest.mark.full
def test_the_notebooks_term_is_short_and_gives_hartmanns_profile():
    assert len(CELLS[0].splitlines()) < 40
    assert executed(0, 1)["error"] < 0.05


@pytest.mark.full
def test_the_notebooks_design_holds_the_braked_melt():
    names = executed(0, 3)
    warnings = names["reference"].trajectory.warnings
    assert 1 < float(re.search(r"at the rates? ([\d.]*\d)", warnings[-1])[1]) < 9
    assert not any("nothing uses it" in text for text in warnings)
    free, held = (rms(run, run.deviation) for run in (names["free"], names["held"]))
    assert held < free / 30


def test_later_stages_keep_the_terms_and_a_stored_result_asks_for_them(
    magnet, monkeypatch, tmp_path
):
    skip_drawing(monkeypatch)
    case = flows.sideways(
        0.15, BRAKED | {"flow.gravity": [0, 300], "boundary.1.temperature": "1 + x"}
    )
    result = sf.run(case, tmp_path, terms=[magnet])
    braked = result.reference.trajectory.fastest[-1]
    assert braked < 0.8 * sf.plan(case).trajectory.fastest[-1]
    again = sf.simulate(result.reference, actual={"material.latent_heat": 5.001})
    assert again.fastest[-1] == pytest.approx(braked, rel=1e-3)

    stored = sf.load_result(tmp_path)
    assert stored.runs["reference"].fastest[-1] == braked
    for stage in (lambda: sf.simulate(stored.reference), lambda: sf.plan(stored.case)):
        with pytest.raises(sf.InputError, match="computed with 'Magnet'"):
            stage()
    assert sf.plan(stored.case, terms=[magnet]).trajectory.fastest[-1] == braked

    class Magnet(magnet):
        def matrices(self, now):
            return 2 * super().matrices(now)

    assert sf.run(case, tmp_path, terms=[Magnet]).reference.trajectory.fastest[-1] < 0.9 * braked


def test_a_term_with_a_field_of_its_own_has_a_steady_start():
    class Shadow(Term):
        """s' + s = θ at each node."""

        def __init__(self, body):
            nodes = np.arange(body.vertices)
            self.fields = [Field("shadow", nodes, scale=1.0, rides=True)]
            names = "shadow", "temperature"
            self.couplings = [sf.physics.Coupling("shadow", nodes, name, nodes) for name in names]

        def add_residual(self, G, now):
            G["shadow"][:] += now.rates["shadow"] + now.values["shadow"] - now.values["temperature"]

        def add_jacobian(self, blocks, now):
            blocks[0] += 1.0
            blocks[1][1] -= 1.0

        def parameters(self, now):
            return []

    case = flows.bowl(0.2, {"flow": None, "time": {"end": 0.01, "steps": 1}})
    plant, z = flows.last_state(sf.plan(case, terms=[Shadow]))
    values = plant.layout.split(z)
    np.testing.assert_allclose(values["shadow"], values["temperature"], atol=1e-6)


def test_wrong_terms_are_refused(magnet):
    class Halved(magnet):
        def add_jacobian(self, blocks, now):
            blocks[0][1] += self.matrices(now) / 2

    class Bare(Term):
        pass

    case = flows.sideways(0.2, BRAKED)
    for terms, words in (
        (
            [Halved],
            "Halved: add_jacobian does not give the derivative of the equations of 'stream'",
        ),
        ([Bare], "Bare must define add_residual and parameters"),
        ([len], "must hold subclasses of stefanfast.physics.Term"),
        (magnet, "must be a list"),
    ):
        with pytest.raises(sf.InputError, match=words):
            sf.plan(case, terms=terms)
    with pytest.raises(sf.InputError, match="it couples the field 'stream', and the case has only"):
        sf.plan(sf.load_case(case, {"flow": None}), terms=[magnet])
    with pytest.raises(sf.InputError, match="cannot express terms of your own"):
        sf.plan(sf.load_case("experiment1", BRAKED), terms=[magnet])

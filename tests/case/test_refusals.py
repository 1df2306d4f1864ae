"""A wrong case is refused with its key and its cause."""

import pytest

from stefanfast._case import load_case
from tests.case.samples import refusal, sample

OUTPUT = "controller.u1.outputs.0"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("materials=1", "Did you mean 'material'?"),
        ("material.solid.conductivty=1", "Did you mean 'conductivity'?"),
        ("material.solid=6", "must be a table"),
        ("material.latent_heat=-1", "positive"),
        ("material.density=0", "positive"),
        ("material.melting_temperature=nan", "finite"),
        ("material.melting_temperature=true", "must be a number"),
        ("material.melting_temperature=warm", "must be a number"),
        ("seed=-1", "from 0"),
        ("mesh.interface=1", "between 0 and mesh.height"),
        ("mesh.interface=0.5 + t", "only on x"),
        ("mesh.axisymmetric=2", "true or false"),
        ("mesh.scale=2", "only to a mesh.file"),
        ("mesh.width=1e-9", "limit"),
        ("time.steps=2.5", "whole number"),
        ("time.steps=1000000000", "limit of 1,000,000"),
        ("time.min_step=0.5", "longer than the step"),
        ("time.min_step=1e-300", "limit"),
        ("initial.temperature=sinn(x)", "Did you mean 'sin'?"),
        ("initial.temperature=[1]", "formula"),
        ("boundary=3", "must be a list"),
        ("boundary.0.on=botom", "Did you mean 'bottom'?"),
        ("boundary.0.x=[0.3, 0.1]", "low < high"),
        ("input.wall.kind=ambeint", "Did you mean 'ambient'?"),
        ("input.wall.heat_transfer=0", "positive"),
        ("input.Öfen.heat_transfer=1", 'kind = "ambient"'),
        ("input.wall.bounds=[1]", "pair"),
        ("input.1.name=öfen", "same name"),
        ("input.1.name=Reference", "reserved"),
        ("reference.interface=y", "only on x and t"),
        ("reference.bounds=[4, 5]", "bounds [0, 3] of the input 'Öfen'"),
        ('reference.use=["wal"]', "Did you mean 'wall'?"),
        ('reference.use=["wall", "WALL"]', "twice"),
        ("reference.use=[]", "at least one"),
        ("reference.settle=2", "after time.end"),
        ("disturbance.0.start=-1", "zero or positive"),
        ("disturbance.0.duration=1e-20", "rounding"),
        ("disturbance.0.temperature.uniform=[1, 0]", "low < high"),
        ("disturbance.0.temperature=x.real", "attribute"),
        ("controller.u1.weight=0", "positive"),
        ("controller.u1.order=5", "from 1"),
        ("controller.u1.tolerance=1", "between 0 and 1"),
        ("controller.u1.outputs=[]", "at least one output"),
        (f"{OUTPUT}.offset=0", "into the liquid"),
        (f"{OUTPUT}.modes=3", "has only on, offset, weight"),
        (f"{OUTPUT}.on=lefft", "Did you mean 'left'?"),
    ],
)
def test_a_wrong_value_is_refused_at_its_key(change, cause):
    message = refusal(sample, change)
    assert message.startswith(f"case: {change.partition('=')[0]}: ")
    assert cause in message


@pytest.mark.parametrize(
    ("changes", "key", "cause"),
    [
        (["time={end=1}"], "time.steps", "is missing"),
        (["mesh={width=1}"], "mesh.height", "is missing"),
        (["mesh.file=a.msh"], "mesh.width", "beside mesh.file"),
        (["mesh.size=1e-7"], "mesh", "limit is 1,000,000"),
        (["mesh.size=0.001", "time.steps=100000"], "time.steps", "fewer steps"),
        (["boundary.0.flux=1"], "boundary.0", "has temperature and flux"),
        (['boundary.0={on="top"}'], "boundary.0", "has none"),
        (['boundary.0={on="top", ambient=1}'], "boundary.0.heat_transfer", "is missing"),
        (
            ['boundary.0={on="top", ambient=1, heat_transfer=-1}'],
            "boundary.0.heat_transfer",
            "negative",
        ),
        (["input.Öfen.kind=ambient"], "input.Öfen.heat_transfer", "is missing"),
        (["input=[]"], "controller", "[[input]]"),
        (["input=[]", "controller=[]"], "reference", "[[input]]"),
        (["reference.input.wall=1"], "reference", "has input and interface"),
        (["reference={input={wall='x'}}"], "reference.input.wall", "only on t"),
        (["reference={input={wal=1}}"], "reference.input", "Did you mean 'wall'?"),
        (["reference={input={}, bounds=[0, 1]}"], "reference.bounds", "planning"),
        (["reference={level_set='t'}"], "reference.level_set", "x or y"),
        (["input.wall.bounds=[1, 2]", "reference.use=Öfen"], "reference.use", "stays at 0"),
        (["disturbance.0.flux=1"], "disturbance.0", "has temperature and flux"),
        (
            ["controller.u1.model=temperature"],
            "controller.u1.outputs.1.kind",
            'model = "interface"',
        ),
        ([f"{OUTPUT}={{kind='point'}}"], f"{OUTPUT}.at", "is missing"),
        ([f"{OUTPUT}={{kind='interface_position'}}"], OUTPUT, "one of on, x"),
        ([f"{OUTPUT}={{kind='interface_position', x=[0, 1]}}"], f"{OUTPUT}.x", "one number"),
        ([f"{OUTPUT}={{kind='mean', on='top', x=0.1}}"], f"{OUTPUT}.x", "a range"),
    ],
)
def test_values_that_do_not_go_together_are_refused(changes, key, cause):
    message = refusal(sample, *changes)
    assert message.startswith(f"case: {key}: ")
    assert cause in message


def test_several_errors_are_told_at_once():
    assert len(refusal(sample, "time.end=0", "seed=x", "mesh.size=-1").splitlines()) == 3


def test_a_sensor_on_the_solid_side_is_allowed():
    assert sample(f"{OUTPUT}.offset=-0.02").controllers[0].outputs[0].offset == -0.02


@pytest.mark.parametrize(
    "name",
    [
        *(
            "..",
            "../up",
            "/root",
            "a\\b",
            "C:",
            ".hidden",
            "a.",
            "．．",
            "",
            " ",
            "a\nb",
            "\x1b[2J",
        ),
        *("UNCONTROLLED", "reference", "Report.html", "summary.json", "result.h5", "nul", "x" * 61),
    ],
)
def test_a_controller_cannot_leave_the_result_folder_or_take_the_place_of_a_file(name):
    assert "controller.0.name" in refusal(load_case, sample(), {"controller.0.name": name})


@pytest.mark.parametrize("name", ["λ = 0.5", "très ferme", "=1+1", "[red]", "a,b"])
def test_any_other_name_is_kept_as_it_is(name):
    assert load_case(sample(), {"controller.0.name": name}).controllers[0].name == name

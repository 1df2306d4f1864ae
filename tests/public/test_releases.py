"""A program written against a release keeps working. Never edit a release's list to pass."""

import inspect
from pathlib import Path

import pytest

import stefanfast as sf
from stefanfast import riccati
from tests.public.surface import broken, facts, is_shown, signature_facts

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))
# A default that CHANGELOG.md says has changed, with its new value. Programs work as before.
ANNOUNCED = {
    "case.controller: has a default for tolerance, 0.0001": (
        "case.controller: has a default for tolerance, 0.001"
    )
}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_names_signatures_flags_and_keys_of_a_release_remain(release):
    lines = release.read_text(encoding="utf-8").splitlines()
    promised = {ANNOUNCED.get(line, line) for line in lines if is_shown(line)}
    assert broken(promised, facts()) == []


def test_only_the_constructors_that_the_manual_hides_are_free_to_change():
    assert not is_shown("stefanfast.Gains: takes K at 2")
    assert is_shown("stefanfast.Gains: has K")
    assert is_shown("stefanfast.Result.save: takes folder at 0")
    assert is_shown("stefanfast.riccati.LinearSystem: takes A at 0")


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda a, b=1, c=3, *, k=2, new=0: 0, False),
        (lambda a=0, b=1, k=2: 0, False),
        (lambda a, *, k=2: 0, True),
        (lambda a, c=3, b=1, *, k=2: 0, True),
        (lambda renamed, b=1, *, k=2: 0, True),
        (lambda a, b=5, *, k=2: 0, True),
        (lambda a, *, b=1, k=2: 0, True),
        (lambda a, b=1, *, k=2, new: 0, True),
    ],
)
def test_additions_pass_and_changes_fail(changed, breaks):
    released = set(signature_facts("f", lambda a, b=1, *, k=2: 0))
    assert bool(broken(released, set(signature_facts("f", changed)))) == breaks


def test_the_kinds_of_output_of_the_first_release_remain():
    outputs = [
        {"kind": "point", "at": [0.2, 0.7]},
        {"kind": "mean", "on": "left", "y": [0.7, 0.8]},
        {"kind": "near_interface", "on": "left", "offset": 0.02},
        {"kind": "interface_velocity"},
        {"kind": "interface_position", "x": 0.1},
        {"kind": "interface_shape", "modes": 2},
    ]
    case = sf.load_case("position", {"controller.firm.outputs": outputs})
    assert [o.kind for o in case.controllers[1].outputs] == [o["kind"] for o in outputs]


@pytest.mark.parametrize("module", [sf, sf.physics, riccati], ids=lambda module: module.__name__)
def test_every_public_name_has_a_docstring_for_the_api_reference(module):
    values = {name: getattr(module, name) for name in module.__all__ if name != "__version__"}
    for name, cls in [item for item in values.items() if inspect.isclass(item[1])]:
        members = inspect.getmembers(cls, lambda m: inspect.isfunction(m) or type(m) is property)
        values |= {f"{name}.{key}": member for key, member in members if key[0] != "_"}
    # A dataclass without a docstring gets its signature as one.
    assert [n for n, v in values.items() if (v.__doc__ or f"{n}(").startswith(f"{n}(")] == []

"""Units for reading, against Pint's conversions, and the times in messages."""

from types import SimpleNamespace
from typing import get_args, get_type_hints

import pytest

from stefanfast._case import Input
from stefanfast._case.process_limits import QUANTITIES
from stefanfast._case.units import unit_registry
from stefanfast._cli.terminal import readable_errors, warn
from stefanfast._errors import ComputationError
from stefanfast._records import COLUMNS
from stefanfast._store.messages import with_readable_times
from stefanfast._store.scales import Scales, readable, scales_of
from tests.report.limited import SI, steady_case


@pytest.mark.parametrize("length", ["m", "cm", "mm", "um", "in", "ft", "km", "yard"])
@pytest.mark.parametrize("time", ["s", "ms", "min", "h", "d", "year"])
def test_every_scale_converts_as_pint_does(length, time):
    scales = scales_of(steady_case({"units": SI | {"length": length, "time": time}}))
    own = {
        "length": length,
        "time": time,
        "area": f"{length}**2",
        "speed": f"{length}/{time}",
        "flow": f"{length}/{time}",
        "gradient": f"K/{length}",
    }
    for kind, unit in own.items():
        scale = getattr(scales, kind)
        assert scale(7.0) == pytest.approx(unit_registry().Quantity(7.0, unit).m_as(scale.unit))
    assert bool(scales.power.unit) == ((length, time) == ("m", "s"))


def test_a_furnace_gets_the_units_that_growers_use():
    scales = scales_of(steady_case({"units.temperature": "degC", "mesh.axisymmetric": True}))
    assert scales.time.text(143600) == "39.9 h"
    assert scales.speed.text(1e-6) == "3.6 mm/h"
    assert scales.gradient.text(172) == "1.72 K/cm"
    assert scales.temperature.text(1238.46) == "1238.5 °C"
    assert scales.of_change(scales.temperature).text(0.5) == "0.5 K"
    assert scales.power.sized([-2500, 3]).text(2500) == "2.5 kW"
    assert scales_of(steady_case()).energy.sized(4e4).text(4e4) == "40 kJ/m"


def test_every_kind_of_input_and_every_limited_quantity_has_a_unit():
    scales = scales_of(steady_case())
    kinds = get_args(get_type_hints(Input)["kind"])
    assert "ambient" in kinds
    assert all(scales.of_input(SimpleNamespace(kind=kind)).unit for kind in kinds)
    assert all(scales.of(quantity).unit for quantity in (*QUANTITIES, *COLUMNS))


def test_no_unit_is_guessed():
    assert scales_of(steady_case({"units": {}})) == Scales()
    scales = scales_of(steady_case({"units": {"length": "m"}}))
    assert scales == Scales(length=scales.length, area=scales.area)


@pytest.mark.parametrize(
    ("value", "text"),
    [(143612.3, "143612"), (999.6, "1000"), (0.0012345, "0.00123"), (-0.0, "0"), (2e-7, "2e-07")],
)
def test_a_number_is_written_out_unless_it_is_tiny(value, text):
    assert readable(value) == text


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("at t = 1.436e+05 the mesh folds", "at t = 39.89 h the mesh folds"),
        ("from t = 3600 to 1.08e+04, by 3e+04.", "from t = 1 h to 3 h, by 3e+04."),
        ("the run's end (t = 7200). It's late", "the run's end (t = 2 h). It's late"),
        (
            "from 1 at t = 143601 to 2 at t = 143602",
            "from 1 at t = 39.8892 h to 2 at t = 39.8894 h",
        ),
        ("cut t = 36: at t = 3600", "cut t = 36: at t = 1 h"),
        ("my t = 5 log: at t = 3600", "my t = 5 log: at t = 1 h"),
        ("latent_heat = 1e+05, parameters.t = 5, 'a t = 5', at t = 5.csv", None),
    ],
)
def test_times_are_rewritten_and_a_users_text_is_not(message, shown):
    name = "cut t = 36"
    case = steady_case({"input.0.name": name, "reference": {"input": {name: 5000}}})
    assert with_readable_times(message, case, ["my t = 5 log"]) == (shown or message)


def test_without_units_a_time_is_written_out():
    assert with_readable_times("at t = 1.102e+04", steady_case({"units": {}})) == "at t = 11020"


def test_the_terminal_shows_warnings_and_errors_in_hours(capsys):
    warn(["at t = 1.8e+04 it is cold"], steady_case())
    assert capsys.readouterr().err == "warning: at t = 5 h it is cold\n"
    with pytest.raises(ComputationError, match=r"^at t = 5 h$"), readable_errors(steady_case()):
        raise ComputationError("at t = 1.8e+04")

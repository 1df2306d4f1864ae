"""Whatever the reader is given, it returns a case that can be stored or raises an InputError."""

import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stefanfast._case import load_case, to_toml
from stefanfast._case.table import walk
from stefanfast._errors import InputError
from tests.case.samples import TEXT, sample, saved

KEYS = [".".join(map(str, key)) for key, _ in walk(sample()) if key]
WORDS = sorted({word for key in KEYS for word in key.split(".")} | {"file", "use", "level_set"})
SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.dates(),
    st.text(max_size=6),
    st.sampled_from(WORDS),
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=3)
    ),
    max_leaves=5,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cases")


def assert_read_or_refused(source, overrides=()):
    try:
        case = load_case(source, overrides)
    except InputError as error:
        assert all(line.isprintable() and ": " in line for line in str(error).split("\n"))
    else:
        assert load_case(json.loads(json.dumps(case._to_mapping(), allow_nan=False))) == case
        assert load_case(tomllib.loads(to_toml(case))) == case


@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(KEYS), VALUES, min_size=1, max_size=2))
def test_any_value_at_any_key_is_read_or_refused(changes):
    assert_read_or_refused(tomllib.loads(TEXT), changes)


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from(WORDS), min_size=1, max_size=5),
    st.text("019.,-e[]{}\"'=xt ", max_size=8),
)
def test_any_override_is_read_or_refused(words, value):
    assert_read_or_refused(tomllib.loads(TEXT), [f"{'.'.join(words)}={value}"])


@settings(max_examples=200)
@given(st.integers(0, len(TEXT)), st.integers(0, 20), st.binary(max_size=3))
def test_a_damaged_file_is_read_or_refused(folder, start, lost, inserted):
    content = TEXT.encode()
    assert_read_or_refused(saved(folder, content[:start] + inserted + content[start + lost :]))


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.floats(1e-300, 1e300),
    st.sampled_from(["{!r}", '"{!r}"', "' {:.17e} '"]),
)
def test_a_number_is_read_exactly_in_any_form_of_file(folder, encoding, line_end, number, form):
    text = TEXT.replace("1e-4", form.format(number)).replace("\n", line_end)
    assert load_case(saved(folder, text.encode(encoding))).controllers[0].weight == number

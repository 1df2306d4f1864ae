"""The public surface as a list of facts, one a line, such that an addition only adds lines.

At a release, `python tests/public/surface.py > tests/public/VERSION.txt` records it for good.
"""

import dataclasses
import inspect
import typing

import typer

import stefanfast as sf
from stefanfast import physics, riccati
from stefanfast._cli.app import app
from stefanfast._records import Frames

# The one kind of fact that binds the caller and not us: it may go, but must not come.
NEEDS = ": needs "
_PLAIN = (type(None), bool, int, float, str, tuple)


def signature_facts(owner, function):
    yield f"{owner}: exists"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(parameters):
        if p.name.startswith("_") or p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            continue
        if p.kind != p.POSITIONAL_ONLY:
            yield f"{owner}: takes {p.name}"
        if p.kind != p.KEYWORD_ONLY:
            yield f"{owner}: takes {p.name} at {place}"
        yield _default_fact(owner, p.name, p.default, required=p.default is p.empty)


def _default_fact(owner, name, default, required):
    if required:
        return f"{owner}{NEEDS}{name}"
    return f"{owner}: has a default for {name}" + f", {default!r}" * isinstance(default, _PLAIN)


def _shows_constructor(cls):
    """The manual shows none for a record that only the package makes."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    is_returned = cls is Frames or any(field.name.startswith("_") for field in fields)
    return cls is not sf.InputError and not is_returned  # A built-in has no signature.


def _class_facts(owner, cls):
    if _shows_constructor(cls):
        yield from signature_facts(owner, cls)
    yield from (
        f"{owner}: is a {b.__name__}" for b in cls.__mro__[1:] if b.__module__ == "builtins"
    )
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    for name in {*dir(cls), *(field.name for field in fields)} - {*dir(Exception)}:
        if not name.startswith("_"):
            yield f"{owner}: has {name}"
            if inspect.isfunction(getattr(cls, name, None)):
                yield from signature_facts(f"{owner}.{name}", getattr(cls, name))


def _named():
    modules = sf, physics, riccati
    named = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    # Users meet this class only as a value.
    named["stefanfast.Trajectory.frames"] = Frames
    return named


def is_shown(fact):
    """Whether the manual promises a recorded fact. Early lists also hold hidden constructors."""
    owner, _, claim = fact.partition(": ")
    value = _named().get(owner)
    is_of_constructor = inspect.isclass(value) and claim.startswith(("takes", "needs", "has a "))
    return not is_of_constructor or _shows_constructor(value)


def _python_facts():
    for owner, value in _named().items():
        yield f"{owner}: exists"
        if inspect.isclass(value):
            yield from _class_facts(owner, value)
        elif callable(value):
            yield from signature_facts(owner, value)


def _command_facts():
    main = typer.main.get_command(app)
    for name, command in {"": main, **main.commands}.items():
        owner = f"stefanfast {name}".strip()
        yield f"{owner}: exists"
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for p in command.params:
            label = f"argument {arguments.index(p)}" if p in arguments else p.opts[0]
            yield _default_fact(owner, label, p.default, p.required)
            if p in arguments:
                yield f"{owner}: takes {label}"
                continue
            form = " alone" if p.is_flag else " repeatedly" if p.multiple else ""
            yield from (f"{owner}: takes {flag}{form}" for flag in p.opts)


def _case_facts(owner, table):
    yield f"{owner}: exists"
    hints = typing.get_type_hints(table)
    for field in filter(lambda field: field.compare, dataclasses.fields(table)):
        key = field.metadata.get("alias", field.name)
        yield f"{owner}: takes {key}, as the attribute {field.name}"
        required = field.default is field.default_factory is dataclasses.MISSING
        yield _default_fact(owner, key, field.default, required)
        yield from _value_facts(f"{owner}.{key}", hints[field.name])


def _value_facts(owner, hint):
    if typing.get_origin(hint) is typing.Literal:
        yield from (f"{owner}: may be {choice}" for choice in typing.get_args(hint))
    elif hasattr(hint, "__pydantic_config__"):
        yield from _case_facts(owner, hint)
    else:
        for part in typing.get_args(hint):
            yield from _value_facts(owner, part)


def facts():
    return {*_python_facts(), *_command_facts(), *_case_facts("case", sf.Case)}


def broken(released, now):
    """What would stop a program that was written against the released facts."""
    gone = {f"no longer: {fact}" for fact in released - now if NEEDS not in fact}
    demands = {fact for fact in now - released if NEEDS in fact}
    return sorted(gone | {d for d in demands if f"{d.partition(NEEDS)[0]}: exists" in released})


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")

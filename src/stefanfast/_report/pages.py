"""HTML from the templates, with every value escaped."""

import base64
from functools import cache
from typing import Any

import jinja2


def render(template: str, **values: Any) -> str:
    """Fill a template of the templates folder."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("stefanfast._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode("ascii")
    return environment

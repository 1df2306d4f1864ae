"""HTML from the templates, with every value escaped."""

import base64
import re
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import jinja2

from stefanfast._case import Case
from stefanfast._store.messages import with_readable_times
from stefanfast._store.scales import Scales, scales_of

# A number with what must stay on its line: "t = " before it, and a unit or a spread after it.
_NUMBER = r"[-−]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?"
_SPAN = rf"(?<![\w.])(?:t = |× )?{_NUMBER}(?: ± {_NUMBER})?"


def render(template: str, case: Case, sources: Sequence[str] = (), **values: Any) -> str:
    """Fill a template of the templates folder. `sources` are the names of the user's logs."""
    scales = scales_of(case)
    return (
        _environment()
        .get_template(template)
        .render(
            case=case,
            scales=scales,
            split_at_numbers=_number_pattern(scales).split,
            message=partial(with_readable_times, case=case, others=sources),
            **values,
        )
    )


def _number_pattern(scales: Scales) -> re.Pattern[str]:
    units = {scale.unit for scale in vars(scales).values() if scale.unit}
    choices = "|".join(map(re.escape, sorted(units, key=len, reverse=True)))
    return re.compile(rf"({_SPAN}(?: [kMG]?(?:{choices})(?!\w))?)")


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

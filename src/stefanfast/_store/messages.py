"""The times in warnings and errors, put into the unit in which people read them.

A message is made and stored in the case's own numbers, and writes a time as "t = 1.102e+04" or a
span as "t = 1200 to 3600". Whatever shows a message passes it through here.
"""

import re
from collections.abc import Iterable

from stefanfast._case import Case, source_of
from stefanfast._case.table import walk
from stefanfast._store.scales import UnitScale, scales_of

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?![\w/\\]|\.\w)"
_TIME = rf"(?<![^\s(])t = (?P<first>{_NUMBER})(?: to (?P<last>{_NUMBER})(?! at t = ))?"
_QUOTED = r"""(?<!\w)(?:'[^'\n]*'|"[^"\n]*")(?!\w)"""


def with_readable_times(message: str, case: Case, others: Iterable[str] = ()) -> str:
    """Rewrite the times, but none inside quotes, the case's own texts, or these other texts."""
    if "t = " not in message:
        return message
    time = scales_of(case).time
    texts = [value for _, value in walk(case) if isinstance(value, str)]
    texts += [case.name, source_of(case), *others]
    kept = sorted((text for text in texts if "t = " in text), key=len, reverse=True)
    # A name such as "t = 1" is not the start of the time "t = 1200".
    patterns = [re.escape(text) + r"(?!\w|\.\d)" for text in kept]

    def rewritten(match: re.Match[str]) -> str:
        ends = [_time(end, time) for end in match.group("first", "last") if end]
        return "t = " + " to ".join(ends) if ends else match[0]

    return re.sub("|".join([*patterns, _QUOTED, _TIME]), rewritten, message)


def _time(number: str, time: UnitScale) -> str:
    """With the digits that the message gave it, so that two close times stay apart."""
    digits = re.sub(r"\D", "", number.partition("e")[0]).strip("0")
    return time.text(float(number), max(len(digits), time.digits))

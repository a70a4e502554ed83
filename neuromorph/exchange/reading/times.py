"""The name of a column of times, and the unit that the user gave -> the length of that unit in ms."""

from __future__ import annotations

import math
import re

from neuromorph.errors import ModelError
from neuromorph.exchange.reading.cells import plain
from neuromorph.exchange.reading.files import Reading

_UNITS = {
    "s|secs?|seconds?": 1000.0,
    "ms|msecs?|milli ?sec(ond)?s?": 1.0,
    "[u\u03bc]s|[u\u03bc]secs?|micro ?sec(ond)?s?": 1e-3,
    "ns|nsecs?|nano ?sec(ond)?s?": 1e-6,
    "mins?|minutes?": 6e4,
    "hours?": 3.6e6,
}
_MULTIPLE = r"(?P<number>(\d+[.,]?\d*|\.\d+)(e[+-]?\d+)?)?[ *]*(?P<unit>[^\W\d_]+)"
_IN_A_NAME = re.compile(rf"[^\d(\[]*([(\[]|\bin ){_MULTIPLE}[)\]]?", re.IGNORECASE)
_DOUBTFUL = re.compile(
    r"\d|[?\ufffd]|\b(step|sample|tick|frame|bin|index|count|tenth|hundredth|thousand|per|x)s?\b"
)


def words(name: str) -> str:
    """Write a name in lower case, with a space between its words."""
    name = re.sub(
        "(?<![A-Za-z])([mun\u03bc]) ?([Ss](ec)?)(?![a-z])",
        lambda x: x[1] + x[2].lower(),
        plain(name),
    )
    found = re.findall(r"[^\W_]+|[?\ufffd]", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    return re.sub(r"\b(milli|micro|nano) ", r"\1", " ".join(found))


def in_ms(unit: str) -> float | None:
    """Return the length of a unit such as "s" or "0.1 ms", or None if it is no unit of time."""
    if found := re.fullmatch(_MULTIPLE, plain(unit).strip().lower()):
        for forms, length in _UNITS.items():
            if re.fullmatch(forms, found["unit"]):
                return length * float((found["number"] or "1").replace(",", ".")) or None
    return None


def unit_length(name: str, given: str | None, read: Reading) -> float:
    """Return the unit of the column `name` in ms. The unit that was `given` must agree with it."""
    stated, doubtful = _stated(name)
    if given is None:
        if stated is None:
            problem = (
                f"the unit of {name!r} is unclear"
                if doubtful
                else "it does not give the unit of its times"
            )
            raise read.unclear(problem, "unit='ms', 's', 'us' or a multiple such as '0.1 ms'")
        return stated
    length = in_ms(given)
    assert length is not None
    if stated is not None and not math.isclose(stated, length):
        raise ModelError(f"{read.what} has {name!r}, but unit={given!r}. Make them agree.")
    if doubtful and not re.search(r"\d", given):
        read.note(f"read {name!r} in {given}", "a multiple, such as unit='0.1 ms'")
    return length


def _stated(name: str) -> tuple[float | None, bool]:
    """Return the unit in a name, and whether the name says something else about its unit."""
    if (found := _IN_A_NAME.fullmatch(plain(name))) and found["number"]:
        length = in_ms(f"{found['number']} {found['unit']}")
        return length, length is None
    lengths = {length for word in words(name).split() if (length := in_ms(word))}
    if len(lengths) > 1 or _DOUBTFUL.search(words(name)):
        return None, True
    return (lengths.pop(), False) if lengths else (None, bool(re.search(r"[(\[]", name)))

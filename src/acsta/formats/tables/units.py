"""Units of length, speed and time, by the names that files give them."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def plain_name(text: str) -> str:
    """A name without what people vary: case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def _named(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


MILE, FOOT = 1609.344, 0.3048
METRES = _named(
    {
        "m meter meters metre metres": 1.0,
        "km kms kilometer kilometers kilometre kilometres": 1000.0,
        "ft foot feet": FOOT,
        "yd yard yards": 3 * FOOT,
        "mi mile miles": MILE,
    }
)
METRES_AN_HOUR = _named(
    {
        "kmh kph kmph kmhr kmperhour kilometerperhour kilometersperhour kilometresperhour": 1000.0,
        "mph mih mihr mileperhour milesperhour": MILE,
        "ms mps meterpersecond meterspersecond metrespersecond": 3600.0,
        "fts fps feetpersecond": 3600 * FOOT,
        "ftmin": 60 * FOOT,
    }
)
MINUTES = _named(
    {"s sec secs second seconds": 1 / 60, "min mins minute minutes": 1.0, "h hr hrs hour hours": 60.0}
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def without_brackets(title: str) -> str:
    return _BRACKETS.sub(" ", title)


def name_and_unit(title: str, units: dict[str, float]) -> tuple[str, str]:
    """Both "Length (km)" and "length_km" give ("length", "km"). Brackets may hold any unit."""
    if bracketed := _BRACKETS.search(title):
        return plain_name(without_brackets(title)), plain_name(bracketed[1])
    words = re.findall(r"[^\W_]+", title.casefold()) if units else []
    for count in (2, 1):
        if len(words) > count and "".join(words[-count:]) in units:
            return plain_name("".join(words[:-count])), "".join(words[-count:])
    return plain_name(title), ""

"""Finds which column holds which field."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from acsta.errors import InputError, some, suggestion
from acsta.formats.faults import quoted
from acsta.formats.tables.fields import FIELDS
from acsta.formats.tables.units import name_and_unit, plain_name

NO_COLUMN = "-"
# Other tables may use the usual titles for these while the link table has its own.
_IN_MANY_TABLES = ("from_node", "to_node", "link_id", "node_id", "allowed_uses")


@cache
def titles_of(name: str) -> tuple[frozenset[str], ...]:
    """A field's titles, the surest kind first."""
    tiers = (name, FIELDS[name].usual, *FIELDS[name].loose.split(";"))
    return tuple(frozenset(map(plain_name, tier.split())) for tier in tiers)


@dataclass(frozen=True)
class Header:
    titles: Sequence[str]
    columns: dict[str, int] = field(default_factory=dict)  # by field
    doubts: list[str] = field(default_factory=list)  # why this header cannot be used as it is

    def title(self, name: str) -> str:
        return self.titles[self.columns[name]].strip()

    def unit(self, name: str) -> str:
        return name_and_unit(self.title(name), FIELDS[name].units)[1]

    @property
    def unused(self) -> list[int]:
        used = set(self.columns.values())
        return [column for column, title in enumerate(self.titles) if title.strip() and column not in used]

    def near_miss(self, name: str) -> str | None:
        """An unused title that looks meant for the field."""
        for column in self.unused:
            title, wanted = plain_name(self.titles[column]), plain_name(name)
            if wanted in title or difflib.get_close_matches(wanted, [title], cutoff=0.8):
                return self.titles[column].strip()
        return None

    def lack(self, name: str) -> str:
        """The message for a field that is needed and not there."""
        titles = some([quoted(title) for title in self.titles], most=12)
        return f"no column holds {name}; the titles are {titles}. Rename one, or add --columns {name}=TITLE."


@dataclass(frozen=True)
class Layout:
    """The fields of one kind of table. Earlier fields choose their column first."""

    what: str
    fields: tuple[str, ...]
    required: tuple[str, ...] = ()

    def header(self, titles: Sequence[str], mapped: Mapping[str, str]) -> Header:
        """Match titles to fields. `mapped` is the user's own title for some fields."""
        for name in mapped.keys() - FIELDS.keys():
            raise InputError(f"columns names the unknown field '{name}'. {suggestion(name, FIELDS)}")
        header = Header(titles)
        wanted = [name for name in self.fields if mapped.get(name) != NO_COLUMN]
        for name in (name for name in wanted if name in mapped):
            own = plain_name(mapped[name])
            _claim(header, name, [column for column, title in enumerate(titles) if plain_name(title) == own])
            if name not in header.columns and name not in _IN_MANY_TABLES:
                header.doubts.append(
                    f"no column has the title {quoted(mapped[name])}. Correct columns.{name}."
                )
        for name in (name for name in wanted if name not in header.columns):
            names = {column: name_and_unit(titles[column], FIELDS[name].units)[0] for column in header.unused}
            matches = ([column for column in names if names[column] in tier] for tier in titles_of(name))
            _claim(header, name, next(filter(None, matches), []))
        header.doubts.extend(header.lack(name) for name in self.required if name not in header.columns)
        return header


def _claim(header: Header, name: str, columns: list[int]) -> None:
    if len(columns) > 1:
        titles = " and ".join(quoted(header.titles[column]) for column in columns[:4])
        header.doubts.append(f"{titles} could each be {name}. Remove one, or add --columns {name}=TITLE.")
    if columns:
        header.columns[name] = columns[0]

"""How a setting is declared: once, with its default, kind and meaning.

Flags, job-file keys, HDF5 attributes and the reference page all derive from these declarations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, Self

from acsta.errors import InputError, suggestion


class OptionError(InputError):
    """A bad option. `key` lets a job-file reader name the line."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Kind:
    """What an option accepts, whether typed as a flag, written in TOML or passed from Python."""

    expects: str
    parse: Callable[[Any], Any]  # raises ValueError or TypeError on anything else
    metavar: str | None = None  # None where there is no flag; "" for an on/off switch
    repeats: bool = False
    plain: Callable[[Any], Any] = _same  # back to what JSON and TOML can hold
    anchor: Callable[[Any, Path], Any] = lambda value, folder: value  # roots relative paths


def option(default: Any, kind: Kind, meaning: str) -> Any:
    """Declare a field of an `Options` class. A default of `MISSING` makes it required."""
    metadata = {"kind": kind, "meaning": meaning}
    if isinstance(default, dict):
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Options:
    """A frozen group of options that checks and normalises its values."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            value, kind = getattr(self, declared.name), declared.metadata["kind"]
            if value is None and declared.default is None:
                continue
            try:
                object.__setattr__(self, declared.name, kind.parse(value))
            except InputError:
                raise
            except (ValueError, TypeError, OverflowError):
                message = f"{declared.name} is {value!r}, but must be {kind.expects}."
                raise OptionError(message, declared.name) from None

    @classmethod
    def kinds(cls) -> dict[str, Kind]:
        return {declared.name: declared.metadata["kind"] for declared in fields(cls)}

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        """Build from keys that a user wrote, refusing unknown and missing ones."""
        known = known_keys(values, cls.kinds())
        for declared in fields(cls):
            required = declared.default is MISSING and declared.default_factory is MISSING
            if required and declared.name not in known:
                raise OptionError(f"the table with {', '.join(values)} also needs '{declared.name}'.")
        return cls(**known)

    def plain(self) -> dict[str, Any]:
        """Every option that is set, as JSON-ready values that `from_mapping` reads back."""
        values = {name: (kind, getattr(self, name)) for name, kind in self.kinds().items()}
        return {name: kind.plain(value) for name, (kind, value) in values.items() if value is not None}


def known_keys(values: Mapping[str, Any], kinds: Mapping[str, Kind]) -> dict[str, Any]:
    """`values` with hyphens in keys read as underscores. An unknown key is an error."""
    known = {}
    for key, value in values.items():
        name = key.replace("-", "_")
        if name not in kinds:
            raise OptionError(f"unknown key '{key}'. {suggestion(name, kinds)}", key)
        if name in known:
            raise OptionError(f"'{name}' is given twice; remove one.", key)
        known[name] = value
    return known


def anchored(values: Mapping[str, Any], kinds: Mapping[str, Kind], folder: Path) -> dict[str, Any]:
    """`values` with every relative path taken from `folder`."""
    return {name: kinds[name].anchor(value, folder) for name, value in known_keys(values, kinds).items()}


def require(condition: object) -> None:
    """Inside a `Kind.parse`: reject the value unless the condition holds."""
    if not condition:
        raise ValueError


def number(least: float = 0, most: float = math.inf, *, above: bool = False) -> Kind:
    """A finite number from `least` (or above it) to `most`."""

    def parse(value: Any) -> float:
        require(isinstance(value, Real | str) and not isinstance(value, bool))
        parsed = float(value)
        require(math.isfinite(parsed) and least <= parsed <= most and not (above and parsed == least))
        return parsed

    low = f"above {least:g}" if above else f"of {least:g} or more"
    return Kind(f"a number {low}" + (f" and at most {most:g}" if most < math.inf else ""), parse, "X")


def whole(least: int, most: int = 10**9) -> Kind:
    def parse(value: Any) -> int:
        require(isinstance(value, Integral | str) and not isinstance(value, bool))
        require(least <= int(value) <= most)
        return int(value)

    return Kind(f"a whole number from {least} to {most:,}", parse, "N")


def one_of(*names: str) -> Kind:
    def parse(value: Any) -> str:
        require(value in names)
        return str(value)

    return Kind(f"one of {', '.join(names)}", parse, "|".join(names))


def named_or_function(*names: str) -> Kind:
    """A built-in name, or the user's own function: a callable, FILE.py:NAME or MODULE:NAME."""

    def parse(value: Any) -> Any:
        require(callable(value) or value in names or (isinstance(value, str) and ":" in value))
        return value

    def plain(value: Any) -> str:
        if isinstance(value, str):
            return value
        return f"{value.__module__}:{getattr(value, '__qualname__', type(value).__name__)}"

    def anchor(value: Any, folder: Path) -> Any:
        return str(folder / value) if isinstance(value, str) and ".py:" in value else value

    return Kind(f"one of {', '.join(names)}, or FILE.py:FUNCTION", parse, "NAME", plain=plain, anchor=anchor)


def list_of(item: Kind) -> Kind:
    """One item or a list of them; as a flag, repeated."""

    def items(value: Any) -> list[Any]:
        return list(value) if isinstance(value, list | tuple) else [value]

    return Kind(
        f"{item.expects}, or a list of them",
        lambda value: tuple(item.parse(each) for each in items(value)),
        item.metavar,
        repeats=True,
        plain=lambda value: [item.plain(each) for each in value],
        anchor=lambda value, folder: [item.anchor(each, folder) for each in items(value)],
    )


def mapping_to(item: Kind, metavar: str) -> Kind:
    """A table of names and items; as a flag, repeated NAME=ITEM."""

    def parse(value: Any) -> dict[str, Any]:
        if isinstance(value, list | tuple):
            value = dict(str(pair).split("=", 1) for pair in value)
        require(isinstance(value, Mapping))
        return {str(key): item.parse(each) for key, each in value.items()}

    def plain(value: Any) -> dict[str, Any]:
        return {key: item.plain(each) for key, each in value.items()}

    def anchor(value: Any, folder: Path) -> Any:
        if not isinstance(value, Mapping):
            return value
        return {key: item.anchor(each, folder) for key, each in value.items()}

    return Kind(f"a table ({metavar}) in which each is {item.expects}", parse, metavar, True, plain, anchor)


def table_of(group: type[Options]) -> Kind:
    """A TOML table that holds the options of `group`."""

    def parse(value: Any) -> Options:
        require(isinstance(value, group | Mapping))
        return value if isinstance(value, group) else group.from_mapping(value)

    def anchor(value: Any, folder: Path) -> Any:
        return anchored(value, group.kinds(), folder) if isinstance(value, Mapping) else value

    return Kind("a table", parse, plain=lambda value: value.plain(), anchor=anchor)


def _switch(value: Any) -> bool:
    require(isinstance(value, bool))
    return bool(value)


def _text(value: Any) -> str:
    require(isinstance(value, str | Integral) and not isinstance(value, bool) and str(value))
    return str(value)


def _path(value: Any) -> Path:
    require(isinstance(value, str | PathLike) and str(value) and "\0" not in str(value))
    return Path(value).expanduser()


def _anchor_path(value: Any, folder: Path) -> Any:
    return str(folder / Path(value).expanduser()) if value and isinstance(value, str) else value


SWITCH = Kind("true or false", _switch, "")
TEXT = Kind("a name", _text, "NAME")
PATH = Kind("a path", _path, "PATH", plain=str, anchor=_anchor_path)

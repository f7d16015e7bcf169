"""A job: what to read, what to solve and what to write. Its keys share one flat namespace."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field
from pathlib import Path
from typing import Any

from acsta.options import (
    PATH,
    SWITCH,
    TEXT,
    Kind,
    Options,
    known_keys,
    list_of,
    number,
    option,
    require,
    table_of,
    whole,
)
from acsta.settings import CHOICE, POSITIVE, Settings


@dataclass(frozen=True)
class ClassInputs(Options):
    """One `[[classes]]` table. What it leaves out comes from the job."""

    trips: Path = option(MISSING, PATH, "The class's demand file.")
    name: str | None = option(None, TEXT, "Its name in results.")
    pce: float = option(1.0, POSITIVE, "Passenger-car equivalents of one vehicle.")
    toll_factor: float | None = option(None, number(), "Its cost per unit of toll.")
    distance_factor: float | None = option(None, number(), "Its cost per unit of length.")
    banned_links: tuple[str, ...] = option((), list_of(TEXT), "Links that it may not use: ID or FROM>TO.")
    banned_types: tuple[str, ...] = option((), list_of(TEXT), "Link types that it may not use.")
    use: str | None = option(None, TEXT, "Its name in the links' allowed uses.")
    choice: str | None = option(None, CHOICE, "Its route choice model.")
    theta: float | None = option(None, POSITIVE, "Its logit sensitivity.")
    spread: float | None = option(None, number(), "Its probit or lognormal variance.")


@dataclass(frozen=True)
class Inputs(Options):
    """What to read. With no network, the built-in city."""

    net: Path | None = option(None, PATH, "The network: TNTP, a CSV link table or a GMNS folder.")
    trips: tuple[Path, ...] = option((), list_of(PATH), "Demand: TNTP, CSV or OMX. Repeat it for classes.")
    dataset: str | None = option(None, TEXT, "A public network by name, such as sioux-falls.")
    nodes: Path | None = option(None, PATH, "Node coordinates, for maps.")
    turns: Path | None = option(None, PATH, "Turn penalties and bans.")
    interactions: Path | None = option(None, PATH, "A table of link-on-link interactions.")
    background: Path | None = option(None, PATH, "Fixed background flow on links.")
    classes: tuple[ClassInputs, ...] = option((), list_of(table_of(ClassInputs)), "The traffic classes.")
    demand_scale: float = option(1.0, POSITIVE, "Multiply all demand by this.")
    warm_start: Path | None = option(None, PATH, "Start from this earlier result.")


def _seconds(value: Any) -> float:
    parts = [number().parse(part) for part in (value.split(":") if isinstance(value, str) else [value])]
    require(len(parts) in (1, 3) and any(parts))
    return float(sum(part * 60**place for place, part in enumerate(reversed(parts))))


DURATION = Kind("seconds or HOURS:MINUTES:SECONDS", _seconds, "TIME")


@dataclass(frozen=True)
class Outputs(Options):
    """What to write. None of it changes the numbers."""

    out: Path | None = option(None, PATH, "The HDF5 result. Default: a new name under outputs/.")
    overwrite: bool = option(False, SWITCH, "Replace outputs that exist.")
    flows: Path | None = option(None, PATH, "Also write one CSV row per link, in the input's order.")
    checkpoint_every: int | None = option(None, whole(1), "Save a checkpoint every N iterations.")
    time_limit: float | None = option(None, DURATION, "Save a checkpoint and stop before this wall time.")
    resume: bool = option(False, SWITCH, "Continue the run that out names, or start it.")


GROUPS: dict[str, type[Options]] = {"inputs": Inputs, "settings": Settings, "outputs": Outputs}
JOB_KINDS: dict[str, Kind] = {name: kind for group in GROUPS.values() for name, kind in group.kinds().items()}


@dataclass(frozen=True)
class Job:
    inputs: Inputs = field(default_factory=Inputs)
    settings: Settings = field(default_factory=Settings)
    outputs: Outputs = field(default_factory=Outputs)

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Job:
        """Build from job keys, as a job file or the command line gives them."""
        known = known_keys(values, JOB_KINDS)
        groups: dict[str, Any] = {
            name: group(**{key: known[key] for key in group.kinds() if key in known})
            for name, group in GROUPS.items()
        }
        return cls(**groups)

    def plain(self) -> dict[str, Any]:
        return self.inputs.plain() | self.settings.plain() | self.outputs.plain()

"""A job: what to read, what to solve and what to write. Its keys share one flat namespace."""

from __future__ import annotations

import codecs
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, replace
from pathlib import Path
from typing import Any

from acsta.errors import suggestion
from acsta.options.declaring import Kind, OptionError, Options, known_keys, option
from acsta.options.kinds import (
    PATH,
    SWITCH,
    TEXT,
    list_of,
    mapping_to,
    number,
    one_of,
    require,
    table_of,
    whole,
)
from acsta.settings import CHOICE, POSITIVE, Settings


@dataclass(frozen=True)
class ClassInputs(Options):
    """One `[[classes]]` table. What it leaves out comes from the job."""

    trips: Path = option(MISSING, PATH, "The class's demand file.")
    matrix: str | None = option(None, TEXT, "Its matrix in an OMX file, or its column in a CSV list.")
    demand_scale: float = option(1.0, POSITIVE, "Multiply its demand by this, as well as by the job's.")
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
class NewLink(Options):
    """A link that a scenario adds, in the network's units."""

    from_node: str = option(MISSING, TEXT, "Where it starts.")
    to_node: str = option(MISSING, TEXT, "Where it ends.")
    free_flow_time: float = option(MISSING, number(), "Its time when empty.")
    capacity: float = option(MISSING, POSITIVE, "Its capacity, all lanes together.")
    b: float = option(0.15, number(), "Its BPR coefficient.")
    power: float = option(4.0, number(), "Its BPR power.")
    length: float = option(0.0, number(), "Its length.")
    toll: float = option(0.0, number(), "Its toll.")
    link_type: str = option("1", TEXT, "Its type.")
    allowed_uses: str | None = option(None, TEXT, "Who may use it. Default: all.")
    link_id: str | None = option(None, TEXT, "Its id. Default: the next free number.")
    two_way: bool = option(False, SWITCH, "Also add the opposite direction.")


@dataclass(frozen=True)
class LinkChange(Options):
    """New values that a scenario gives to some links."""

    links: tuple[str, ...] = option(MISSING, list_of(TEXT), "The links: ID or FROM>TO.")
    capacity: float | None = option(None, POSITIVE, "Their new capacity, all lanes together.")
    capacity_scale: float | None = option(None, POSITIVE, "Multiply their capacity by this.")
    toll: float | None = option(None, number(), "Their new toll.")
    free_flow_time: float | None = option(None, number(), "Their new time when empty.")


@dataclass(frozen=True)
class Scenario(Options):
    """One `[scenarios.NAME]` table: how a scheme differs from the files."""

    add: tuple[NewLink, ...] = option((), list_of(table_of(NewLink)), "Links to add.")
    change: tuple[LinkChange, ...] = option((), list_of(table_of(LinkChange)), "Links to change.")
    close: tuple[str, ...] = option((), list_of(TEXT), "Links to close: ID or FROM>TO.")
    demand_scale: float = option(1.0, POSITIVE, "Multiply all demand by this.")


def _encoding(value: Any) -> str:
    try:
        "".encode(value)  # also refuses codecs that are not for text
    except LookupError:
        raise ValueError from None
    return codecs.lookup(value).name


BASE_SCENARIO = "base"
ENCODING = Kind("an encoding such as cp1252 or shift-jis", _encoding, "NAME")
SCENARIOS = replace(mapping_to(table_of(Scenario), "[scenarios.NAME]"), metavar=None)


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

    scenarios: dict[str, Scenario] = option({}, SCENARIOS, "Named changes to the network and demand.")
    scenario: str = option(BASE_SCENARIO, TEXT, "The scenario to apply. A+B applies both.")

    columns: dict[str, str] = option(
        {}, mapping_to(TEXT, "FIELD=TITLE"), "The title of the column that holds a field; - for none."
    )
    matrix: str | None = option(None, TEXT, "The matrix in an OMX file, or the column in a CSV list.")
    lookup: str | None = option(None, TEXT, "The lookup in an OMX file that holds the zone ids.")
    zones: str | None = option(
        None, one_of("zone-id", "node-id"), "What demand names. Default: zones, if the network has them."
    )
    close_zones: bool | None = option(
        None, SWITCH, "Keep through traffic out of zones. Default: as the network's files say."
    )
    first_thru_node: int | None = option(
        None, whole(0, 2**62), "Keep through traffic out of nodes numbered below this."
    )
    movements: bool = option(True, SWITCH, "Use the movement.csv of a GMNS folder.")
    length_unit: str | None = option(
        None, one_of("foot", "mile", "m", "km"), "The unit of lengths, whatever the files say."
    )
    speed_unit: str | None = option(
        None, one_of("mph", "km/h", "m/s"), "The unit of speeds, whatever the files say."
    )
    time_unit: str | None = option(
        None, one_of("second", "minute", "hour"), "The unit of link times, which then become minutes."
    )
    crs: str | None = option(None, TEXT, "The coordinate system of the nodes, such as EPSG:4326.")
    repair_links: bool = option(
        False, SWITCH, "Read links with no usable capacity or time by fixed rules, and say how."
    )
    encoding: str | None = option(None, ENCODING, "The code page of text files that are not Unicode.")
    decimal_mark: str | None = option(
        None, one_of("point", "comma"), "The decimal mark of tables. Default: as their numbers show."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.trips and self.classes:
            raise OptionError("trips and classes are both given; give each class its own trips.", "trips")
        for name in self.scenarios:
            if name == BASE_SCENARIO or "+" in name:
                message = f"a scenario's name cannot be '{BASE_SCENARIO}' or hold a +; rename '{name}'."
                raise OptionError(message, name)
        known = [BASE_SCENARIO, *self.scenarios]
        for name in self.scenario.split("+"):
            if name not in known:
                raise OptionError(f"the job has no scenario '{name}'. {suggestion(name, known)}", "scenario")

    @property
    def chosen_scenarios(self) -> dict[str, Scenario]:
        return {name: self.scenarios[name] for name in self.scenario.split("+") if name != BASE_SCENARIO}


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

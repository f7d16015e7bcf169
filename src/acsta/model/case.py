"""Everything that a job reads."""

from __future__ import annotations

from dataclasses import dataclass, field

from acsta.model.demand import TrafficClass
from acsta.model.network import Network


@dataclass(frozen=True, eq=False)
class Case:
    network: Network
    classes: tuple[TrafficClass, ...]
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256 of each file, by path

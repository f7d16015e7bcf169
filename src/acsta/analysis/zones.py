"""Which zones a matrix has."""

from __future__ import annotations

import numpy as np

from acsta.model.arrays import Ids
from acsta.model.result import Result


def zones_of(result: Result) -> Ids:
    """The network's zones or, where it names none, the nodes at which trips start or end."""
    if result.network.zone_ids is not None:
        return result.network.zone_ids
    ends = ("origins", "destinations", "skipped_origins", "skipped_destinations")
    return np.unique(np.concatenate([getattr(each, end) for each in result.classes for end in ends]))

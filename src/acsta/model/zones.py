"""Which nodes stand for zones."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from acsta.model.arrays import Bools
from acsta.model.demand import TrafficClass
from acsta.model.network import Network


def zone_nodes(network: Network, classes: Iterable[TrafficClass]) -> Bools:
    """Per node, whether it is a zone's. Where the network names no zones, the demand shows them."""
    found = np.zeros(len(network.node_ids), bool)
    if network.zone_nodes is not None:
        found[network.zone_nodes] = True
    for each in classes:
        for zones in (each.demand.origins, each.demand.destinations):
            nodes = network.find_zones(zones)
            found[nodes[nodes >= 0]] = True
    return found

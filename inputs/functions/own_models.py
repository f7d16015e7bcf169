"""A cost function and a choice function of one's own, for jobs/own-costs.toml and jobs/own-choice.toml."""

import numpy as np

from acsta import Network


def two_way_friction(flow: np.ndarray, network: Network) -> np.ndarray:
    """BPR times in which a fifth of the oncoming flow counts too."""
    opposite = network.match_links(network.to_node, network.from_node)
    felt = flow + 0.2 * np.where(opposite >= 0, flow[opposite], 0)
    return network.free_flow_time * (1 + network.b * (felt / network.capacity) ** network.power)


def kirchhoff(costs: np.ndarray) -> np.ndarray:
    """Weights for one OD pair's routes that fall with the ratio of their costs."""
    return (costs / costs.min()) ** -8

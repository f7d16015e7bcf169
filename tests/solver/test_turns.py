"""Turn penalties and bans, against a listing of walks and against pytraf."""

from dataclasses import replace

import numpy as np
import pytest
from cases import assert_conserved, bpr, grid, one_pair, public
from support import needs_networks

import acsta
from acsta import Demand, InputError, Network, Turns


def all_turns(network):
    return np.nonzero(network.head[:, None] == network.tail[None, :])


def with_random_turns(network, seed, ban_share):
    random = np.random.default_rng(seed)
    before, after = all_turns(network)
    penalty = np.where(random.random(len(before)) < ban_share, np.inf, random.uniform(0, 2, len(before)))
    listed = random.random(len(before)) < 0.6
    return replace(network, turns=Turns(before[listed], after[listed], penalty[listed]))


def penalties(network):
    table = np.zeros((network.link_count,) * 2)
    table[network.turns.from_link, network.turns.to_link] = network.turns.penalty
    return table


def cheapest_walk(network, time, origin, destination):
    """By trying every walk that repeats no link."""
    table, best = penalties(network), np.inf

    def onward(walk, cost):
        nonlocal best
        node = network.to_node[walk[-1]] if walk else origin
        if node == destination:
            best = min(best, cost)
        for link in np.flatnonzero(network.from_node == node):
            further = cost + time[link] + (table[walk[-1], link] if walk else 0)
            if link not in walk and further < best:
                onward([*walk, link], further)

    onward([], 0.0)
    return best


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("method", "gap"), [("newton", 1e-9), ("ants", 2e-3), ("bfw", 1e-3), ("fw", 5e-3), ("msa", 5e-3)]
)
def test_every_method_is_at_equilibrium_by_brute_force(seed, method, gap):
    network, pairs = with_random_turns(grid(3, seed), seed, 0.2), [(1, 9, 110.0), (7, 3, 90.0), (5, 1, 50.0)]
    result = acsta.assign(network, Demand(*zip(*pairs, strict=True)), method=method, gap=gap / 2, routes=True)
    routes, table, time = result.classes[0].routes, penalties(network), bpr(network, result.flow)
    turning = np.zeros_like(table)
    for flow, links in zip(routes.flow, np.split(routes.links, routes.starts[1:-1]), strict=True):
        turning[links[:-1], links[1:]] += flow
    assert not turning[np.isinf(table)].any()
    paid = time @ result.flow + np.sum(turning * np.where(turning > 0, table, 0))
    least = sum(
        trips * cheapest_walk(network, time, origin, destination) for origin, destination, trips in pairs
    )
    assert result.total_cost == pytest.approx(paid)
    assert result.relative_gap == pytest.approx(1 - least / paid, abs=1e-10)
    assert result.relative_gap < gap
    turns = result.turn_flows
    assert turns.flow == pytest.approx(turning[turns.from_link, turns.to_link], abs=1e-8)
    assert acsta.check_flows(network, Demand(*zip(*pairs, strict=True)), result.flow, turn_flows=turns)[
        "relative_gap"
    ] == pytest.approx(1 - least / paid, abs=1e-10)


@pytest.mark.parametrize(
    "settings", [{}, {"method": "newton"}, {"choice": "logit"}, {"choice": "probit"}, {"choice": "c-logit"}]
)
def test_a_ban_can_send_a_route_through_a_node_twice(settings):
    network = Network.from_links(
        [1, 3, 3, 4, 5],
        [3, 2, 4, 5, 3],
        free_flow_time=1.0,
        capacity=100,
        turns=Turns(np.array([0]), np.array([1]), np.array([np.inf])),
    )
    assert acsta.assign(network, one_pair(7), iterations=10, **settings).flow == pytest.approx([7] * 5)


def test_bans_that_leave_no_route_are_an_error():
    network = Network.from_links(
        [1, 3],
        [3, 2],
        free_flow_time=1.0,
        capacity=100,
        turns=Turns(np.array([0]), np.array([1]), np.array([np.inf])),
    )
    with pytest.raises(InputError, match="no route: 1 to 2"):
        acsta.assign(network, one_pair(7))


def test_logit_counts_turn_penalties():
    network = Network.from_links(
        [1, 1, 3],
        [3, 3, 2],
        free_flow_time=[4.0, 5.0, 9.0],
        capacity=1,
        b=0,
        turns=Turns(np.array([0]), np.array([2]), np.array([3.0])),
    )
    assert acsta.assign(network, one_pair(1), choice="logit", iterations=2).flow[0] == pytest.approx(
        1 / (1 + np.exp(2))
    )


@pytest.mark.parametrize(
    "settings", [{"method": "newton", "gap": 1e-12}, {"choice": "logit", "iterations": 200}]
)
def test_asking_for_turning_flows_leaves_the_equilibrium_alone(settings):
    network, demand = grid(4), Demand([1, 4, 6], [16, 13, 12], [120, 100, 30])
    plain, turning = (
        acsta.assign(network, demand, turn_flows=wanted, **settings) for wanted in (False, True)
    )
    assert plain.turn_flows is None
    assert turning.flow == pytest.approx(plain.flow, abs=1e-5)
    assert_conserved(turning)
    passing = ~np.isin(network.to_node, demand.destinations)
    assert np.bincount(turning.turn_flows.from_link, turning.turn_flows.flow, 48)[passing] == pytest.approx(
        turning.flow[passing]
    )


@needs_networks
def test_sioux_falls_with_penalties_matches_pytraf():
    pytraf = pytest.importorskip("pytraf")
    network, demand = public("SiouxFalls")
    network = with_random_turns(network, 1, 0.05)
    ours, turns = acsta.assign(network, demand, method="newton", gap=1e-11), network.turns
    banned = np.isinf(turns.penalty)
    links = {
        "from_node": network.tail,
        "to_node": network.head,
        "capacity": network.capacity,
        "free_flow_time": network.free_flow_time,
    }
    table = {
        "from_link": turns.from_link,
        "to_link": turns.to_link,
        "penalty": np.where(banned, np.nan, turns.penalty),
        "banned": banned,
    }
    peer = pytraf.Network.from_tables(links, table, allow_u_turns=True)
    cars = ours.classes[0]
    trips = pytraf.Demand.from_table(
        peer, {"origin": cars.origins - 1, "destination": cars.destinations - 1, "flow": cars.trips}
    )
    assert ours.flow == pytest.approx(peer.assign(trips, gap=1e-10, max_iter=5000).links.flow, rel=1e-5)

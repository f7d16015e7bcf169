"""What follows from a result's routes: their costs, and the flows that they put on links and turns."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from acsta.errors import InputError
from acsta.model.arrays import Floats, Ints, all_matches, runs, times_seen
from acsta.model.network import Network
from acsta.model.result import ClassResult, Result, Routes, TurnFlows

ROUTES_AT_ONCE = 20_000  # a result can hold tens of millions of route links


def routes_of(traffic: ClassResult) -> Routes:
    if traffic.routes is None:
        raise InputError("the result holds no routes. Run the assignment again with --routes.")
    return traffic.routes


def subset(routes: Routes, rows: Ints) -> Routes:
    starts, positions = runs(routes.starts, rows)
    return Routes(routes.pair[rows], routes.flow[rows], starts, routes.links[positions])


def batches(routes: Routes, rows: Ints | None = None) -> Iterator[Routes]:
    """These routes (by default all), a few at a time. There is always a first batch."""
    rows = np.arange(len(routes.flow)) if rows is None else rows
    for start in range(0, max(len(rows), 1), ROUTES_AT_ONCE):
        yield subset(routes, rows[start : start + ROUTES_AT_ONCE])


def _owners(routes: Routes) -> Ints:
    """The route that each entry of `routes.links` belongs to."""
    return np.repeat(np.arange(len(routes.flow)), np.diff(routes.starts))


def link_flows(routes: Routes, link_count: int) -> Floats:
    return np.bincount(routes.links, routes.flow[_owners(routes)], link_count).astype(float)


class TurnNumbers:
    """Numbers every turn of a network, by its first link and then by its second."""

    def __init__(self, network: Network) -> None:
        self.from_link, self.to_link = all_matches(network.tail, network.head)
        self._first = np.searchsorted(self.from_link, np.arange(network.link_count))
        self._place_in_star = times_seen(network.tail)
        turns, self.penalty = network.turns, np.zeros(len(self.to_link))
        np.maximum.at(self.penalty, self.of(turns.from_link, turns.to_link), turns.penalty)

    def of(self, from_link: Ints, to_link: Ints) -> Ints:
        return self._first[from_link] + self._place_in_star[to_link]

    def along(self, routes: Routes) -> tuple[Ints, Ints]:
        """Every turn that the routes make, and the route that makes it."""
        owners = _owners(routes)
        within = np.flatnonzero(owners[:-1] == owners[1:])
        return self.of(routes.links[within], routes.links[within + 1]), owners[within]


def route_costs(routes: Routes, link_cost: Floats, numbers: TurnNumbers) -> Floats:
    """Each route's cost, turn penalties included."""
    count = len(routes.flow)
    turns, turners = numbers.along(routes)
    on_links = np.bincount(_owners(routes), link_cost[routes.links], count)
    return np.add(on_links, np.bincount(turners, numbers.penalty[turns], count), dtype=float)


def turning_flows(result: Result) -> TurnFlows:
    """The flow of each turn, in car equivalents: as the run kept them, or else from its routes."""
    if result.turn_flows is not None:
        return result.turn_flows
    if any(each.routes is None for each in result.classes):
        raise InputError("the result holds no turning flows. Run the assignment again with --turn-flows.")
    numbers = TurnNumbers(result.network)
    flow = np.zeros(len(numbers.to_link))
    for traffic in result.classes:
        for routes in batches(routes_of(traffic)):
            turns, turners = numbers.along(routes)
            flow += traffic.pce * np.bincount(turns, routes.flow[turners], len(flow))
    used = flow > 0
    return TurnFlows(numbers.from_link[used], numbers.to_link[used], flow[used])

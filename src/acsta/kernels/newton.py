"""Gradient projection on trails: finding new ones, and shifting flow between them.

A trail's amount is its vehicles.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from acsta.kernels.compiling import inlined, kernel, view
from acsta.kernels.elastic import RIGID, DemandCurve, cost_for, demand_at
from acsta.kernels.graph import Colonies
from acsta.kernels.sums import path_sum
from acsta.kernels.trails import END, Trails, add_trail, arcs_of, has_room, unlink
from acsta.kernels.trees import Trees, open_tree, trace
from acsta.model.arrays import Floats, Ints


class Choices(NamedTuple):
    """The colonies that have something to decide, each with its trails cut down to where they differ."""

    colony: Ints
    option_start: Ints
    excess: Floats  # vehicles x cost above the cheapest trail, as of the last visit
    trail: Ints  # per option
    vehicles: Floats
    before: Floats  # the vehicles before the last visit
    arc_start: Ints
    arcs: Ints


class Links(NamedTuple):
    """A rank's own view of the arcs during a sweep."""

    cost: Floats
    response: Floats  # the rise in cost that one more of this rank's vehicles is taken to cause
    change: Floats  # vehicles
    marks: Ints  # zero between uses
    option_cost: Floats  # scratch


@kernel
def renew_trails(
    trees: Trees, colonies: Colonies, trails: Trails, demand: Floats, begin: int, end: int
) -> int:
    """Drop empty trails, and add the cheapest path where it is new. A first trail takes all demand."""
    opened = -1
    for colony in range(begin, end):
        least, previous, trail = np.inf, END, trails.first[colony]
        while trail != END:
            if trails.table[trail].amount > 0:
                least, previous = min(least, path_sum(trees.cost, arcs_of(trails, trail))), trail
            else:
                unlink(trails, colony, previous, trail)
            trail = trails.table[trail].next
        if colonies.pair_cost[colony] < least:
            if not has_room(trails, 1, len(trees.path)):
                return colony
            if opened != colonies.nest[colony]:
                opened = np.int64(colonies.nest[colony])
                open_tree(trees, colonies, colonies.nest[colony])
            path = trace(trees, colonies, colony)
            if trees.exact[opened % len(trees.exact)] or path_sum(trees.cost, path) < least:
                add_trail(trails, colony, path, demand[colony] if previous == END else 0.0)
    return end


@kernel
def size_choices(trails: Trails, least: int) -> tuple[int, int, int, int]:
    """Of the colonies with `least` trails or more: their number, trails, arcs, and most trails."""
    colonies = options = arcs = most = 0
    for colony in range(len(trails.first)):
        count, length, trail = 0, 0, trails.first[colony]
        while trail != END:
            count, length, trail = count + 1, length + trails.table[trail].length, trails.table[trail].next
        if count >= least:
            colonies, options, arcs, most = colonies + 1, options + count, arcs + length, max(most, count)
    return colonies, options, arcs, most


@inlined
def _shared_ends(trails: Trails, members: Ints) -> tuple[int, int]:
    """How many first and last arcs all the trails have in common."""
    first = arcs_of(trails, members[0])
    lead = rear = len(first)
    for trail in members[1:]:
        path, same = arcs_of(trails, trail), 0
        lead, rear = min(lead, len(path)), min(rear, len(path))
        while same < lead and path[same] == first[same]:
            same += 1
        lead, same = same, 0
        while same < rear and path[len(path) - 1 - same] == first[len(first) - 1 - same]:
            same += 1
        rear = same
    return lead, rear


@kernel
def list_choices(trails: Trails, least: int, choices: Choices, marks: Ints) -> None:
    """Fill `choices`. With `least` of 1, demand can change, so trails are kept whole."""
    count = option = used = 0
    choices.option_start[0] = choices.arc_start[0] = 0
    for colony in range(len(trails.first)):
        trail, first = trails.first[colony], option
        if trail == END or (least > 1 and trails.table[trail].next == END):
            continue
        while trail != END:
            choices.trail[option], choices.vehicles[option] = trail, trails.table[trail].amount
            option, trail = option + 1, trails.table[trail].next
        members = choices.trail[first:option]
        lead, rear = _shared_ends(trails, members) if least > 1 else (0, 0)
        for member in members:
            path = arcs_of(trails, member)
            for arc in path[lead : len(path) - rear]:
                marks[arc] += least > 1
        for place in range(first, option):
            path = arcs_of(trails, choices.trail[place])
            for arc in path[lead : len(path) - rear]:
                choices.arcs[np.uint64(used)] = arc
                used += marks[arc] < len(members)
            choices.arc_start[place + 1] = used
        for member in members:
            path = arcs_of(trails, member)
            for arc in path[lead : len(path) - rear]:
                marks[arc] = 0
        choices.colony[count], choices.option_start[count + 1], count = colony, option, count + 1


@kernel
def store_choices(choices: Choices, trails: Trails) -> None:
    for option in range(len(choices.trail)):
        trails.table[choices.trail[option]].amount = choices.vehicles[option]


@view
def _arcs(choices: Choices, option: int) -> Ints:
    return choices.arcs[choices.arc_start[option] : choices.arc_start[option + 1]]


@inlined
def _sum(values: Floats, arcs: Ints) -> float:
    total = 0.0
    for arc in arcs:
        total += values[arc]
    return total


@inlined
def _add(choices: Choices, links: Links, option: int, vehicles: float) -> None:
    choices.vehicles[option] += vehicles
    for arc in _arcs(choices, option):
        links.change[arc] += vehicles
        links.cost[arc] += vehicles * links.response[arc]


@inlined
def _shift(choices: Choices, links: Links, dear: int, cheap: int, saving: float, disjoint: bool) -> None:
    """The Newton step: (cost difference) / (sum of slopes on the arcs not shared), at most everything."""
    slope = 0.0
    if disjoint:
        slope = _sum(links.response, _arcs(choices, dear)) + _sum(links.response, _arcs(choices, cheap))
    else:
        for arc in _arcs(choices, cheap):
            links.marks[arc] = 1
        for arc in _arcs(choices, dear):
            slope += links.response[arc] * (1 - links.marks[arc])
            links.marks[arc] = 0
        for arc in _arcs(choices, cheap):
            slope += links.response[arc] * links.marks[arc]
            links.marks[arc] = 0
    moved = choices.vehicles[dear]
    if saving < moved * slope:
        moved = saving / slope
    _add(choices, links, dear, -moved)
    _add(choices, links, cheap, moved)


@inlined
def _adjust_demand(choices: Choices, links: Links, curve: DemandCurve, chooser: int, cheapest: int) -> float:
    """A Newton step towards demand = D(cost). Returns the excess cost of the mismatch."""
    first, last, excess = choices.option_start[chooser], choices.option_start[chooser + 1], 0.0
    for option in range(first, last):
        if option == cheapest or choices.vehicles[option] > 0:
            cost, made = _sum(links.cost, _arcs(choices, option)), 0.0
            for vehicles in choices.vehicles[first:last]:
                made += vehicles
            wanted, fall = demand_at(curve, choices.colony[chooser], cost)
            if option == cheapest or wanted < made:
                step = (wanted - made) / (1 + fall * _sum(links.response, _arcs(choices, option)))
                _add(choices, links, option, max(step, -choices.vehicles[option]))
                excess = max(excess, abs(wanted - made) * cost)
    return excess


@kernel
def sweep(choices: Choices, visit: Ints, links: Links, curve: DemandCurve) -> float:
    """Let each visited colony move flow to its cheapest trail. Returns their excess cost before that."""
    total = 0.0
    for chooser in visit:
        first, last = np.int64(choices.option_start[chooser]), np.int64(choices.option_start[chooser + 1])
        cheapest, least = first, np.inf
        for option in range(first, last):
            choices.before[option] = choices.vehicles[option]
            links.option_cost[option - first] = cost = _sum(links.cost, _arcs(choices, option))
            if cost < least:
                cheapest, least = option, cost
        excess, stale = 0.0, False
        for option in range(first, last):
            saving = links.option_cost[option - first] - least
            if saving > 0 and choices.vehicles[option] > 0:
                excess += saving * choices.vehicles[option]
                if stale:
                    saving = _sum(links.cost, _arcs(choices, option)) - _sum(
                        links.cost, _arcs(choices, cheapest)
                    )
                if saving > 0:
                    _shift(
                        choices, links, option, cheapest, saving, last - first == 2 and curve.form == RIGID
                    )
                    stale = True
        if curve.form != RIGID:
            excess += _adjust_demand(choices, links, curve, chooser, cheapest)
        choices.excess[chooser] = excess
        total += excess
    return total


@kernel
def worth_of_sweep(choices: Choices, visit: Ints, curve: DemandCurve) -> tuple[float, float]:
    """What the sweep's change in demand is worth, at the demand before it and at the demand after."""
    early = late = 0.0
    for chooser in visit:
        before = change = 0.0
        for option in range(choices.option_start[chooser], choices.option_start[chooser + 1]):
            before, change = (
                before + choices.before[option],
                change + (choices.vehicles[option] - choices.before[option]),
            )
        early += change * cost_for(curve, choices.colony[chooser], before)
        late += change * cost_for(curve, choices.colony[chooser], before + change)
    return early, late


@kernel
def keep_fraction(choices: Choices, visit: Ints, fraction: float) -> None:
    for chooser in visit:
        for option in range(choices.option_start[chooser], choices.option_start[chooser + 1]):
            choices.vehicles[option] = choices.before[option] + fraction * (
                choices.vehicles[option] - choices.before[option]
            )

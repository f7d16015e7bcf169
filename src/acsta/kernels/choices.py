"""Listing the trails between which newton has something to decide. A trail's amount is its vehicles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from acsta.kernels.compiling import inlined, kernel, view
from acsta.kernels.trails import END, Trails, arcs_of, look_ahead
from acsta.model.arrays import Floats, Ints


class Choices(NamedTuple):
    """The colonies that have something to decide, each with its trails cut down to where they differ."""

    colony: Ints
    option_start: Ints
    excess: Floats  # vehicles x cost above the cheapest trail, as of the last visit
    growth: Floats  # of demand, in the last sweep
    trail: Ints  # per option
    vehicles: Floats
    before: Floats  # the vehicles before the last sweep
    anchor: Floats  # the vehicles from which their drift is measured
    arc_start: Ints
    arcs: Ints


@kernel
def size_choices(trails: Trails, least: int) -> tuple[int, int, int]:
    """Of the colonies with `least` trails or more: their number, their trails and those trails' arcs."""
    colonies = options = arcs = 0
    for colony in range(len(trails.first)):
        count, length, trail = 0, 0, trails.first[colony]
        while trail != END:
            count, length, trail = count + 1, length + trails.table[trail].length, trails.table[trail].next
        if count >= least:
            colonies, options, arcs = colonies + 1, options + count, arcs + length
    return colonies, options, arcs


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


@view
def _middle(trails: Trails, trail: int, lead: int, rear: int) -> Ints:
    return arcs_of(trails, trail)[lead : trails.table[trail].length - rear]


@inlined
def _list_two(trails: Trails, choices: Choices, first: int, lead: int, rear: int, marks: Ints) -> None:
    """The usual case, in half the passes."""
    one, other = (
        _middle(trails, choices.trail[first], lead, rear),
        _middle(trails, choices.trail[first + 1], lead, rear),
    )
    used = choices.arc_start[first]
    for arc in other:
        marks[arc] = 1
    for arc in one:
        choices.arcs[np.uint64(used)] = arc
        used, marks[arc] = used + 1 - marks[arc], 0
    choices.arc_start[first + 1] = used
    for arc in other:
        choices.arcs[np.uint64(used)] = arc
        used, marks[arc] = used + marks[arc], 0
    choices.arc_start[first + 2] = used


@inlined
def _list_any(
    trails: Trails, choices: Choices, first: int, last: int, lead: int, rear: int, marks: Ints, cut: bool
) -> None:
    used = choices.arc_start[first]
    for option in range(first, last):
        for arc in _middle(trails, choices.trail[option], lead, rear):
            marks[arc] += cut
    for option in range(first, last):
        for arc in _middle(trails, choices.trail[option], lead, rear):
            choices.arcs[np.uint64(used)] = arc
            used += marks[arc] < last - first
        choices.arc_start[option + 1] = used
    for option in range(first, last):
        for arc in _middle(trails, choices.trail[option], lead, rear):
            marks[arc] = 0


@kernel
def list_choices(trails: Trails, least: int, choices: Choices, marks: Ints) -> None:
    """Fill `choices`. With `least` of 1, demand can change, so trails are kept whole."""
    count = option = 0
    choices.option_start[0] = choices.arc_start[0] = 0
    for colony in range(len(trails.first)):
        look_ahead(trails, colony)
        trail, first = trails.first[colony], option
        if trail == END or (least > 1 and trails.table[trail].next == END):
            continue
        while trail != END:
            choices.trail[option], choices.vehicles[option] = trail, trails.table[trail].amount
            option, trail = option + 1, trails.table[trail].next
        members = choices.trail[first:option]
        lead, rear = _shared_ends(trails, members) if least > 1 else (0, 0)
        if least > 1 and len(members) == 2:
            _list_two(trails, choices, first, lead, rear, marks)
        else:
            _list_any(trails, choices, first, option, lead, rear, marks, least > 1)
        choices.colony[count], choices.option_start[count + 1], count = colony, option, count + 1


@kernel
def store_choices(choices: Choices, trails: Trails) -> None:
    for option in range(len(choices.trail)):
        trails.table[choices.trail[option]].amount = choices.vehicles[option]

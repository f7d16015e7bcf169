"""Reads everything that a job names."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from acsta.formats.checksum import sha256_of
from acsta.formats.text import read_text
from acsta.job import ClassInputs, Inputs
from acsta.model.case import Case
from acsta.model.demand import Demand, TrafficClass
from acsta.model.network import Network


def _resolved(inputs: Inputs) -> Inputs:
    if inputs.dataset is None:
        return inputs
    from acsta.formats.datasets import dataset_files

    default = Inputs().plain()
    given = {key: value for key, value in inputs.plain().items() if value != default.get(key)}
    return Inputs.from_mapping(dataset_files(inputs.dataset) | given)


def input_files(inputs: Inputs) -> list[Path]:
    inputs = _resolved(inputs)
    trips = [each.trips for each in inputs.classes] or inputs.trips
    paths = [inputs.net, *trips, inputs.nodes, inputs.turns, inputs.interactions, inputs.background]
    return [path for path in paths if path is not None]


def _header(text: str, name: str) -> float | None:
    found = re.search(rf"<{name}>\s*(\S+)", text)
    return float(found[1]) if found else None


def _network(path: Path) -> Network:
    text = read_text(path)
    rows = [line.replace(";", " ").split() for line in text.splitlines()]
    links = np.array([row[:10] for row in rows if row and row[0].isdigit()], float).T
    nodes = np.unique(links[:2])
    names = {"capacity": 2, "length": 3, "free_flow_time": 4, "b": 5, "power": 6, "toll": 8, "link_type": 9}
    closed = nodes[nodes < (_header(text, "FIRST THRU NODE") or 0)]
    return Network.from_links(*links[:2], closed_nodes=closed, **{k: links[v] for k, v in names.items()})


def _demand(path: Path) -> Demand:
    text = read_text(path)
    blocks = [np.array(re.sub("[:;]", " ", block).split(), float) for block in text.split("Origin")[1:]]
    origins = np.concatenate([np.full(len(block) // 2, block[0]) for block in blocks])
    cells = np.concatenate([block[1:] for block in blocks])
    return Demand(
        origins, cells[0::2], cells[1::2], toll_factor=_header(text, "TOLL FACTOR"), source=str(path)
    )


def read_case(inputs: Inputs) -> Case:
    inputs = _resolved(inputs)
    if inputs.net is None:
        from acsta.model.city import built_in_city

        network, demand = built_in_city()
        return Case(network, (TrafficClass(replace(demand, trips=demand.trips * inputs.demand_scale)),))
    classes = []
    for each in inputs.classes or [ClassInputs(trips=path) for path in inputs.trips]:
        demand = _demand(each.trips)
        keys = {key: getattr(each, key) for key in each.kinds() if key != "trips"}
        classes.append(TrafficClass(replace(demand, trips=demand.trips * inputs.demand_scale), **keys))
    checksums = {str(path): sha256_of(path) for path in input_files(inputs)}
    return Case(_network(inputs.net), tuple(classes), checksums)

"""Turn penalties and bans: by three nodes, by two links, or as GMNS movements."""

from __future__ import annotations

import numpy as np

from acsta.errors import warn
from acsta.formats.readers.link_rows import id_keys
from acsta.formats.readers.link_times import unit_size
from acsta.formats.tables.header import Layout
from acsta.formats.tables.table import Table
from acsta.model.arrays import Floats, Ints, all_matches, find_ids
from acsta.model.network import Network, Turns
from acsta.model.uses import admits

THREE_NODES = ("from_node", "via_node", "to_node")
TURNS = Layout(
    "turns",
    ("ib_link_id", "ob_link_id", "from_link", "to_link", *THREE_NODES, "penalty", "banned", "allowed_uses"),
)
BAN_WORDS = frozenset({"ban", "banned", "prohibited", "forbidden"})


def turns_of(table: Table, network: Network) -> Turns:
    """The network's turns, with the table's laid over them."""
    is_movements = "ib_link_id" in table or "ob_link_id" in table
    keys, penalty = _movements(table, network) if is_movements else _listed_turns(table, network)
    table.faults.raise_any()
    if len(table) == 0 and not is_movements:
        warn(f"{table.source}: lists no turns.")
    earlier = network.turns
    keys = np.concatenate([keys, earlier.from_link * network.link_count + earlier.to_link])
    keys, first = np.unique(keys, return_index=True)
    penalty = np.concatenate([penalty, earlier.penalty])[first]
    return Turns(*np.divmod(keys[penalty > 0], network.link_count), penalty[penalty > 0])


def _link_pairs(table: Table, network: Network, names: tuple[str, ...]) -> tuple[Ints, Ints]:
    """Every turn that each row means, as the row and a key. Parallel links give a row several."""
    table.require(*names)
    shown = (names[:-1], names[1:])
    if names == THREE_NODES:
        start, via, end = (find_ids(network.node_ids, table.ids(name)) for name in names)
        keys = network.end_keys(network.tail, network.head)
        wanted = network.end_keys(start, via), network.end_keys(via, end)
        named = "from {} to {}"
    else:
        (keys, entering), (_, leaving) = (id_keys(network, table, name) for name in names)
        wanted, named = (entering, leaving), "{}"
    known = [np.isin(each, keys) for each in wanted]
    for found, fields in zip(known, shown, strict=True):
        table.refuse(~found, f"the network has no link {named}. Correct the row, or remove it.", *fields)
    rows, first = all_matches(keys, wanted[0])
    pairs, second = all_matches(keys, wanted[1][rows])
    rows, first = rows[pairs], first[pairs]
    meet = network.head[first] == network.tail[second]
    if "via_node" in table:
        meet &= network.head[first] == find_ids(network.node_ids, table.ids("via_node"))[rows]
    apart = known[0] & known[1] & (np.bincount(rows[meet], minlength=len(table)) == 0)
    table.refuse(
        apart, "link {} does not lead into link {} at this node. Correct the row.", names[0], names[-1]
    )
    return rows[meet], first[meet] * network.link_count + second[meet]


def _listed_turns(table: Table, network: Network) -> tuple[Ints, Floats]:
    rows, keys = _link_pairs(
        table, network, ("from_link", "to_link") if "from_link" in table else THREE_NODES
    )
    banned = table.choices("banned") == 1
    penalty = np.zeros(len(table))
    if "banned" not in table:
        table.require("penalty")
    if "penalty" in table:
        penalty, wordy = table.values("penalty")
        banned |= np.array([cell.strip().lower() in BAN_WORDS for cell in table.cells("penalty")], bool)
        if "banned" in table:
            penalty[np.isnan(penalty) & ~wordy] = 0.0
        # Some programs mean a ban by an empty cell or by -1, and others do not.
        table.refuse(
            ~banned & ~(penalty >= 0), "penalty is {}. Give a time of 0 or more, or the word ban.", "penalty"
        )
        penalty = penalty * (unit_size(table, "penalty", None) or 1.0)
    penalty = np.where(banned, np.inf, np.nan_to_num(penalty, posinf=np.inf))[rows]
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    differs = np.bincount(rows[penalty != penalty[first][which]], minlength=len(table)) > 0
    table.refuse(differs, "an earlier row gives this turn another penalty. Remove one.")
    return keys, penalty


def _movements(table: Table, network: Network) -> tuple[Ints, Floats]:
    """GMNS lists the turns that exist: at a node with any, all others are banned."""
    rows, keys = _link_pairs(table, network, ("ib_link_id", "ob_link_id"))
    penalty = table.numbers("penalty", 0.0, infinite=True) * (
        unit_size(table, "penalty", None, "second") or 1.0
    )
    inbound = keys // network.link_count
    not_for_cars = ~admits(table.texts("allowed_uses"), None)
    on_road = np.bincount(rows[admits(network.allowed_uses, None)[inbound]], minlength=len(table)) > 0
    table.remark(
        not_for_cars & on_road, "the movement is not for cars. Classes share turns, so it is banned for all."
    )
    penalty = np.where(not_for_cars & on_road, np.inf, penalty)[rows]
    entering = np.flatnonzero(np.isin(network.head, network.head[inbound]))
    index, leaving = all_matches(network.tail, network.head[entering])
    cheapest_first = np.argsort(penalty, kind="stable")  # a turn has a row for each group of lanes
    every_turn = entering[index] * network.link_count + leaving
    return (
        np.concatenate([keys[cheapest_first], every_turn]),
        np.concatenate([penalty[cheapest_first], np.full(len(every_turn), np.inf)]),
    )

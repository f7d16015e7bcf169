"""The memory behind a flock's pheromone."""

from __future__ import annotations

import numpy as np

from acsta.colonies.state import Ragged
from acsta.kernels.pheromone import Pheromone, move_pool
from acsta.model.arrays import Floats, Ints, offsets


class PheromoneStore:
    def __init__(self, colony_count: int, vertex_count: int, arc_count: int) -> None:
        self._arc_count = arc_count
        # Untouched memory is free, so guess generously: a road path has about sqrt(vertices) arcs.
        self._least_pool = int(2 * colony_count * vertex_count**0.5)
        nothing = np.zeros(colony_count, np.int64)
        self.pheromone = self._pool(np.zeros(colony_count), nothing, nothing.copy())

    def _pool(self, total: Floats, count: Ints, room: Ints) -> Pheromone:
        start = offsets(room)
        size = max(start[-1] * 3 // 2, self._least_pool) + 4 * self._arc_count + 8
        return Pheromone(
            total, start[:-1], count, room, np.empty(size, np.uint32), np.empty(size), start[-1:]
        )

    def make_room(self) -> None:
        """Repack the pool in the colonies' order, unless it surely holds one more colony's growth."""
        old = self.pheromone
        if old.used[0] + 4 * self._arc_count + 8 > len(old.arcs):
            self.repack()

    def repack(self) -> None:
        old = self.pheromone
        self.pheromone = self._pool(old.total, old.size, old.size + old.size // 8 + 2)
        move_pool(old, self.pheromone)

    def save(self) -> dict[str, Ragged]:
        held = self.pheromone
        return {
            "pheromone_total": Ragged.one_each(held.total),
            "pheromone_arcs": Ragged.of_runs(held.arcs, held.start, held.size),
            "pheromone_shares": Ragged.of_runs(held.share, held.start, held.size),
        }

    def restore(self, rows: dict[str, Ragged]) -> None:
        count, arcs = rows["pheromone_arcs"]
        start, shares = offsets(count), rows["pheromone_shares"].values
        self.pheromone = Pheromone(
            rows["pheromone_total"].values, start[:-1], count, count, arcs, shares, start[-1:]
        )
        self.repack()

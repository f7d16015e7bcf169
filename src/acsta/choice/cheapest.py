"""Deterministic choice: everyone takes a cheapest path."""

from __future__ import annotations

from acsta.choice.loader import Loader
from acsta.colonies.forest import Tariff
from acsta.colonies.trail_store import until_done
from acsta.kernels.loading import load_cheapest
from acsta.model.arrays import Floats, Ints


class Cheapest(Loader):
    stochastic = False

    def look(self, tariff: Tariff, iteration: int) -> None:
        """Loading grows the trees anyway."""

    def trip_cost(self, tariff: Tariff) -> Floats:
        return self.ground.forest.survey(self.colonies, tariff)

    def load(self, tariff: Tariff, demand: Floats, iteration: int, flow: Ints) -> Floats:
        forest = self.ground.forest

        def work(begin: int, end: int) -> int:
            return load_cheapest(forest.trees, self.colonies, self.loading(demand, flow), begin, end)

        self.routes.amounts[:] = 0
        for begin, end in forest.batches(self.colonies, tariff):
            until_done(work, begin, end, self.routes.make_room)
        return self.routes.amounts.copy()

"""Path-based gradient projection: the colonies' deposit is computed rather than sampled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acsta.choice.cheapest import Cheapest
from acsta.choice.loader import until_done
from acsta.colonies.flock import Flock
from acsta.colonies.forest import Tariff
from acsta.colonies.ground import Ground, Prices
from acsta.colonies.state import State
from acsta.colonies.trail_store import TrailStore
from acsta.kernels.newton import renew_trails
from acsta.methods.method import Method
from acsta.methods.sweeps import Sweeps
from acsta.model.arrays import Floats, Ints

_EXCESS_LEFT = 0.03  # of the gap, when sweeps over the known trails end


class Newton(Method):
    def __init__(self, ground: Ground) -> None:
        super().__init__(ground)
        self._stores = [
            TrailStore(flock.size, len(ground.forest.vertex), stable=False) for flock in ground.flocks
        ]

    def load_count(self, iteration: int) -> int:
        return 1 if iteration == 0 else 0  # later, the sweeps keep the flows

    def explore(self, prices: Prices, iteration: int, loads: Ints) -> None:
        for flock, tariff, store in zip(self.ground.flocks, prices.tariffs, self._stores, strict=True):
            if iteration == 0 and self.ground.problem.elastic:
                self.flows.demand[flock.index] = Cheapest(self.ground, flock).demand(tariff)
            self._renew(flock, tariff, store)
            if iteration == 0:
                members = store.members()[1]
                store.load(store.amounts[members], members, self.ground.units, loads[0, flock.index])

    def _renew(self, flock: Flock, tariff: Tariff, store: TrailStore) -> None:
        forest, demand = self.ground.forest, self.flows.demand[flock.index]

        def work(begin: int, end: int) -> int:
            return renew_trails(forest.trees, flock.colonies, store.trails, demand, begin, end)

        for begin, end in forest.batches(flock.colonies, tariff):
            until_done(work, begin, end, store.make_room)

    def advance(self, prices: Prices, iteration: int, loads: Floats, gap: float) -> float:
        if iteration == 0:
            arc_flow, rho = loads[0], 1.0
        else:
            sweeps = Sweeps(self.ground, self._stores, self.flows.arc, prices)
            target = max(_EXCESS_LEFT * gap, 0.1 * (self.ground.settings.target_gap or 0.0))
            arc_flow, rho = sweeps.run(target * float(np.sum(prices.paid)))
        demand = (
            [store.totals() for store in self._stores] if self.ground.problem.elastic else self.flows.demand
        )
        self.flows = replace(self.flows, arc=arc_flow, demand=demand)
        return rho

    def routes(self, index: int) -> tuple[TrailStore, Floats]:
        return self._stores[index], self._stores[index].amounts

    def start_from(self, index: int, routes: TrailStore) -> None:
        self._stores[index] = routes

    def save(self) -> State:
        state = super().save()
        for rows, store in zip(state.per_class, self._stores, strict=True):
            rows |= store.save()
        return state

    def restore(self, state: State) -> None:
        super().restore(state)
        for flock, rows, store in zip(self.ground.flocks, state.per_class, self._stores, strict=True):
            store.restore(rows)
            if self.ground.problem.elastic:  # sets the curve's free-flow costs
                Cheapest(self.ground, flock).demand(self.ground.free_flow_tariff(flock))

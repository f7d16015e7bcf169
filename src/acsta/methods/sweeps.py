"""Newton's inner sweeps: equalising the costs of the known trails, with no trees."""

from __future__ import annotations

import os

import numpy as np

from acsta.colonies.ground import Ground, Prices
from acsta.colonies.trail_store import TrailStore
from acsta.kernels.newton import (
    Choices,
    Links,
    keep_fraction,
    list_choices,
    size_choices,
    store_choices,
    sweep,
    worth_of_sweep,
)
from acsta.kernels.sums import dot
from acsta.methods.line_search import best_step
from acsta.model.arrays import Floats, Ints

_MOST_ROUNDS = int(os.environ.get("MR", 20))
_SHORT_SWEEPS = int(os.environ.get("SS", 9))  # per round
_HOT = float(os.environ.get("HOT", 1))
_SIG = float(os.environ.get("SIG", 0.5))
_TOLERANCE = float(os.environ.get("TOL", 0.5))


class Sweeps:
    def __init__(self, ground: Ground, stores: list[TrailStore], arc_flow: Floats, prices: Prices) -> None:
        self._ground, self._stores = ground, stores
        self._arc_flow, self._volume, self._time, self._slope = (
            arc_flow.copy(),
            prices.volume,
            prices.time,
            prices.slope,
        )
        self._marks = np.zeros(ground.arc_count, np.int32)
        self._option_cost = np.zeros(0)
        self._choices = [self._list(store) for store in stores]
        self._damping = ground.team.size**_SIG

    def _list(self, store: TrailStore) -> Choices:
        least = 1 if self._ground.problem.elastic else 2
        colonies, options, arcs, most = size_choices(store.trails, least)
        self._option_cost = np.zeros(max(most, len(self._option_cost)))
        choices = Choices(
            colony=np.empty(colonies, np.uint32),
            option_start=np.empty(colonies + 1, np.uint32),
            excess=np.empty(colonies),
            trail=np.empty(options, np.uint32),
            vehicles=np.empty(options),
            before=np.empty(options),
            arc_start=np.empty(options + 1, np.int64),
            arcs=np.empty(arcs + 1, np.uint32),
        )
        list_choices(store.trails, least, choices, self._marks)
        return choices

    def run(self, target: float) -> tuple[Floats, float]:
        """Sweep until the excess cost is under `target`. Returns the flows and the mean step."""
        everyone = [np.arange(len(choices.colony), dtype=np.uint32) for choices in self._choices]
        steps = []
        for _ in range(_MOST_ROUNDS):
            excess, count, step = self._sweep(everyone)
            steps.append(step)
            if excess <= target:
                break
            worst = [
                visit[choices.excess > _HOT * excess / count]
                for visit, choices in zip(everyone, self._choices, strict=True)
            ]
            for _ in range(_SHORT_SWEEPS):
                left, _, step = self._sweep(worst)
                steps.append(step)
                if left <= target / 4:
                    break
        for choices, store in zip(self._choices, self._stores, strict=True):
            store_choices(choices, store.trails)
        return np.maximum(self._arc_flow, 0), float(np.mean(steps))

    def _sweep(self, visits: list[Ints]) -> tuple[float, float, float]:
        ground, links = self._ground, slice(self._ground.link_count)
        change = ground.no_flow()
        time, excess, descent, bend = self._time, 0.0, 0.0, 0.0
        for flock, choices, visit in zip(ground.flocks, self._choices, visits, strict=True):
            pce = flock.travellers.pce
            response = np.zeros(ground.arc_count)
            response[links] = self._damping * pce * self._slope
            view = Links(
                ground.arc_cost(flock, time), response, change[flock.index], self._marks, self._option_cost
            )
            excess += sweep(choices, visit, view, flock.curve)
            descent += pce * dot(ground.arc_cost(flock, self._time), view.change)
            time = time + (response * view.change)[links]
            if ground.problem.elastic:
                early, late = worth_of_sweep(choices, visit, flock.curve)
                descent, bend = descent - pce * early, bend + pce * (early - late)
        size = change.size
        message = np.zeros(size + 4 * ground.team.size, np.int64)
        message[:size] = np.rint(change.ravel() * ground.units)
        figures = message[size:].view(float).reshape(-1, 4)
        figures[ground.team.rank] = excess, descent, bend, sum(map(len, visits))
        ground.team.add_up(message)
        excess, descent, bend, count = figures.sum(axis=0)
        change = message[:size].reshape(change.shape) / ground.units
        volume_change = ground.volume(change)
        volume, time = self._volume, self._time

        def slope_at(step: float) -> float:
            self._volume = volume + step * volume_change
            self._time, self._slope = ground.times.guiding(self._volume)
            return descent + step * bend + dot(self._time - time, volume_change)

        step = best_step(slope_at, descent, _TOLERANCE)
        self._arc_flow += step * change
        if step < 1:
            for choices, visit in zip(self._choices, visits, strict=True):
                keep_fraction(choices, visit, step)
        return excess, count, step

"""How far a run that stopped short of equilibrium may be from it. docs/outputs.md has the reasoning."""

from __future__ import annotations

import math

import numpy as np

from acsta.model.arrays import Floats
from acsta.model.result import Result

_ROUNDING = 1e-14  # a gap is not known more closely than this
_STANDARD_ERRORS = 2


def marginal_time(result: Result) -> Floats:
    """The time that routes are chosen by, which at a system optimum includes the toll."""
    return result.time if result.marginal_toll is None else result.time + result.marginal_toll


def _slopes(result: Result) -> Floats:
    """Time per added vehicle: exact for BPR, and of the right size for other functions."""
    network = result.network
    load = result.flow + network.background
    used = (load > 0) & np.isfinite(result.time)
    slopes = np.zeros(len(load))
    slopes[used] = np.abs(marginal_time(result)[used] - network.free_flow_time[used]) / load[used]
    return slopes * np.maximum(network.power, 1)


def tolerance(result: Result) -> float:
    """A bound on the sum over links of (error of flow) x (error of time)."""
    excess = _ROUNDING * result.total_cost
    if all(each.choice == "deterministic" for each in result.classes):
        routed_cost = result.total_cost + float(
            np.sum(result.flow * (marginal_time(result) - result.time), where=result.flow > 0)
        )
        excess += abs(result.relative_gap) * routed_cost * max(1, *(each.pce for each in result.classes))
    error = (result.residual or 0) * result.flow
    if result.flow_error is not None:
        error = error + _STANDARD_ERRORS * result.flow_error
    return float(excess + np.sum(_slopes(result) * error**2))


def total_cost_error(result: Result) -> float:
    """An estimate of the largest error that the total cost is likely to have."""
    bound = tolerance(result)
    return bound + math.sqrt(bound * float(np.sum(_slopes(result) * result.flow**2)))

"""Charts of how runs converged. A run with several seeds is their mean, in a band from least to most."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from acsta.model.arrays import Floats
from acsta.report.canvas import BLUE, INK, PALETTE, label, log_ticks, new_figure, plain_ticks, styled
from acsta.report.page import Chart
from acsta.report.reference import Reference
from acsta.report.table import capitalised

Histories = Sequence[Mapping[str, Floats]]  # one per seed

_MOST_POINTS = 500
_BEYOND_THE_END = 0.005  # earlier swings may leave the chart once they pass the last ones by this share
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)))


def _by_seed(histories: Histories, column: str) -> Floats:
    """A row per seed. One that stopped early keeps its last value."""
    rows = [each[column] if len(each[column]) else np.array([np.nan]) for each in histories]
    longest = max(map(len, rows))
    return np.array([np.pad(row, (0, longest - len(row)), "edge") for row in rows])


def _trace(axes: Axes, rows: Floats, **style: Any) -> None:
    known = np.flatnonzero(np.isfinite(rows).all(axis=0))
    # An odd stride, since a run that flips between two states would otherwise look steady.
    shown = np.union1d(known[:: len(known) // _MOST_POINTS | 1], known[-1:])
    rows = rows[:, shown]
    axes.plot(shown + 1, rows.mean(axis=0), marker="o" if len(shown) < 30 else "", markersize=3, **style)
    if len(rows) > 1:
        axes.fill_between(
            shown + 1, rows.min(axis=0), rows.max(axis=0), color=style["color"], alpha=0.2, linewidth=0
        )
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _positive(rows: Floats) -> Floats:
    return np.where(rows > 0, np.maximum(rows, 1e-16), np.where(np.isnan(rows), np.nan, 1e-16))


@styled()
def convergence(name: str, runs: Mapping[str, Histories], measures: Sequence[str]) -> Chart:
    """Each measure against the iteration, on a logarithmic scale."""
    figure, panels = new_figure(3.2 if len(runs) == 1 else 4.2, columns=len(measures))
    for axes, measure in zip(panels, measures, strict=True):
        styles = cycle([(colour, dashes) for dashes in _DASHES for colour in PALETTE])
        for (who, histories), (colour, dashes) in zip(runs.items(), styles, strict=False):
            _trace(
                axes,
                _positive(_by_seed(histories, measure)),
                color=colour,
                linestyle=dashes,
                label=label(who),
                linewidth=1.1,
            )
        axes.set(xlabel="Iteration", ylabel=capitalised(measure))
        if any(len(line.get_xdata()) for line in axes.lines):
            axes.set_yscale("log")
            log_ticks(axes.yaxis)
    if len(runs) > 1:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return Chart(
        f"{name} convergence", figure, "The distance from equilibrium at each iteration." + _spread(runs)
    )


def _spread(runs: Mapping[str, Histories]) -> str:
    return " Lines are means over seeds, and bands span them." * any(len(each) > 1 for each in runs.values())


def _span(totals: Sequence[Floats], skipped: float) -> Floats:
    """The range of all but a few values, after a share of the iterations."""
    late = [rows[:, math.ceil(skipped * (rows.shape[1] - 1)) :].ravel() for rows in totals]
    return np.nanquantile(np.concatenate(late), [0.01, 0.99])


def _frame_total_cost(panels: Sequence[Axes], runs: Sequence[Histories], reference: Reference | None) -> None:
    """Frame what the runs settle to: their first iterations can cost twenty times as much."""
    totals = [_by_seed(each, "total_cost") for each in runs]
    least, most = _span(totals, 0.75) * (1 - _BEYOND_THE_END, 1 + _BEYOND_THE_END)
    shown = [*_span(totals, 0.03).clip(least, most), *np.concatenate([rows[:, -1] for rows in totals])]
    if reference is not None and reference.total_cost is not None:
        shown.append(reference.total_cost)
        for axes in panels:
            axes.axhline(shown[-1], color=INK, linewidth=0.9, linestyle="--", label=label(reference.name))
    low, high = np.nanmin(shown), np.nanmax(shown)
    margin = max(0.2 * (high - low), 1e-6 * high) or 1
    panels[0].set_ylim(max(low - margin, 0), high + margin)
    plain_ticks(panels[0].yaxis)


@styled()
def total_cost(name: str, runs: Mapping[str, Histories], reference: Reference | None) -> Chart:
    """Total cost at each iteration (the paper's figure 5), with the first run in front."""
    figure, (axes,) = new_figure(3.2)
    for place, ((who, histories), colour) in enumerate(zip(runs.items(), cycle(PALETTE), strict=False)):
        _trace(
            axes, _by_seed(histories, "total_cost"), color=colour, label=label(who), zorder=2 - place / 100
        )
    _frame_total_cost([axes], list(runs.values())[:1], reference)
    axes.set(xlabel="Iteration", ylabel="Total cost")
    if len(axes.lines) > 1:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    caption = "Total cost at each iteration. The first ones may lie off the chart." + _spread(runs)
    return Chart(f"{name} total cost", figure, caption)


@styled()
def total_cost_panels(name: str, runs: Mapping[str, Histories], reference: Reference | None) -> Chart:
    """A small chart per run, all on one scale."""
    rows = math.ceil(len(runs) / 3)
    columns = math.ceil(len(runs) / rows)
    figure, panels = new_figure(0.4 + 1.6 * rows, rows, columns, sharey=True)
    for axes, (who, histories) in zip(panels, runs.items(), strict=False):
        _trace(axes, _by_seed(histories, "total_cost"), color=BLUE, linewidth=0.9)
        axes.set_title(label(who), fontsize=8.5)
    _frame_total_cost(panels, list(runs.values()), reference)
    for axes in panels[len(runs) :]:
        axes.remove()
    figure.supxlabel("Iteration", fontsize=9)
    figure.supylabel("Total cost", fontsize=9)
    dashed = (
        "" if reference is None or reference.total_cost is None else f" The dashed line is {reference.name}."
    )
    return Chart(
        f"{name} total costs", figure, f"Total cost at each iteration, on one scale.{dashed}{_spread(runs)}"
    )

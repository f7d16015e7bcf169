"""Compares groups of runs by their final figures, with a dot per run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from acsta.model.arrays import Floats
from acsta.report.canvas import BLUE, INK, label, log_ticks, new_figure, plain_ticks, styled
from acsta.report.page import Chart


@styled()
def spread_chart(
    name: str, rows: Sequence[str], panels: Mapping[str, Sequence[Floats]], caption: str, log: bool
) -> Chart:
    """A panel per figure, which has each row's values. Zeros have no place on a logarithmic scale."""
    figure, all_axes = new_figure(0.8 + 0.26 * len(rows), columns=len(panels), sharey=True)
    for axes, (title, groups) in zip(all_axes, panels.items(), strict=True):
        shown = [values[np.isfinite(values) & ((values > 0) | (not log))] for values in groups]
        for row, values in enumerate(shown):
            if len(values):
                axes.plot(
                    values, [row] * len(values), "o-", color=BLUE, alpha=0.55, markersize=5, markeredgewidth=0
                )
                axes.plot(values.mean(), row, "|", color=INK, markersize=11, markeredgewidth=1.2)
        axes.set(
            xlabel=title, yticks=range(len(rows)), yticklabels=map(label, rows), ylim=(len(rows) - 0.4, -0.6)
        )
        axes.tick_params(axis="y", length=0)
        if log and any(map(len, shown)):
            axes.set_xscale("log")
            log_ticks(axes.xaxis)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(3))
            plain_ticks(axes.xaxis)
    return Chart(name, figure, caption)

"""The chart of gap against time."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from numpy.typing import ArrayLike


class Curve(NamedTuple):
    seconds: ArrayLike
    relative_gap: ArrayLike


def draw_chart(curves: dict[str, Curve], title: str, path: Path) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, curve in sorted(curves.items(), key=lambda item: not item[0].startswith("acsta")):
        axes.loglog(*curve, "-" if name.startswith("acsta") else "--", label=name)
    axes.set(title=title, xlabel="seconds of solving", ylabel="relative gap", ylim=(1e-12, 1))
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)

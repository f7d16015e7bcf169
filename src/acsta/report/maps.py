"""Maps of links. The two directions of a road lie side by side, each on its right."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from acsta.analysis.compare import Comparison
from acsta.analysis.counts import GOOD_GEH, POOR_GEH, CountFit
from acsta.model.arrays import Bools, Floats, Ints
from acsta.model.network import Network
from acsta.model.result import Result
from acsta.report.canvas import BLUE, FAINT, GREY, INK, MANY_MARKS, ORANGE, WIDTH, styled
from acsta.report.congestion import congestion
from acsta.report.page import Chart, Notice
from acsta.report.table import amount

CONGESTION_COLOURS = ("#86b8b0", "#2f8f83", "#f0c33c", "#ee8434", "#d1352b", "#6e0f2e")
GEH_BANDS = {
    f"under {GOOD_GEH}": CONGESTION_COLOURS[1],
    f"{GOOD_GEH} to {POOR_GEH}": CONGESTION_COLOURS[2],
    f"{POOR_GEH} and over": CONGESTION_COLOURS[4],
}
_LEGEND_WIDTH, _TALLEST, _MARGIN = 1.85, 7.6, 0.15  # inches
_HAIRLINE = 0.45  # points


class Roads(NamedTuple):
    """Links that are drawn alike."""

    label: str
    colour: str
    links: Bools | Ints


def link_lines(network: Network) -> Floats:
    """The two ends of each link, or NaN."""
    if network.coordinates is None:
        return np.full((network.link_count, 2, 2), np.nan)
    return np.stack([network.coordinates[network.tail], network.coordinates[network.head]], axis=1)


def congestion_map(result: Result) -> list[Chart | Notice]:
    network, measure = result.network, congestion(result)
    connector = network.closed[network.tail] | network.closed[network.head]
    quiet = (
        (connector & ~(measure.values >= measure.steps[1])) | np.isnan(measure.values) | (result.flow == 0)
    )
    band = np.where(quiet, -1, np.searchsorted(measure.steps, measure.values, side="right"))
    layers = [Roads("unused or connector", FAINT, quiet)] + [
        Roads(name, colour, band == index)
        for index, (name, colour) in enumerate(zip(measure.band_names(), CONGESTION_COLOURS, strict=True))
    ]
    return _map(
        "congestion map", link_lines(network), layers, np.where(quiet, 0, result.flow), measure.name, "Flow"
    )


def change_map(comparison: Comparison) -> list[Chart | Notice]:
    lines = np.where(
        (comparison.in_other >= 0)[:, None, None],
        link_lines(comparison.other.network)[comparison.in_other],
        np.nan,
    )
    missing = np.isnan(lines).any(axis=(1, 2)) & (comparison.in_base >= 0)
    lines[missing] = link_lines(comparison.base.network)[comparison.in_base[missing]]
    change, kept = comparison.flow_change, comparison.status == "both"
    moved = np.abs(change) > 0.005 * np.abs(change).max()
    layers = [
        Roads("little or none", FAINT, kept & ~moved),
        Roads("less flow", BLUE, kept & moved & (change < 0)),
        Roads("more flow", ORANGE, kept & moved & (change > 0)),
        Roads("removed or closed", INK, comparison.status == "removed"),
        Roads("added or opened", "#009e73", comparison.status == "added"),
    ]
    return _map("change map", lines, layers, np.abs(change), "Change", "Size of the change")


def count_map(network: Network, fit: CountFit) -> list[Chart | Notice]:
    size = np.zeros(network.link_count)
    size[fit.links] = fit.count
    layers = [Roads("not counted", FAINT, np.ones(network.link_count, bool))] + [
        Roads(name, colour, fit.links[fit.bands == index])
        for index, (name, colour) in enumerate(GEH_BANDS.items())
    ]
    return _map("count map", link_lines(network), layers, size, "GEH", "Count")


def _in_points(lines: Floats) -> tuple[Floats, float, float]:
    """The lines scaled to the map, with its width and height in inches."""
    low, high = np.nanmin(lines, axis=(0, 1)), np.nanmax(lines, axis=(0, 1))
    span, middle = high - low, (low + high) / 2
    # A small area far from the origin is longitude and latitude, whose degrees differ in length.
    degrees = np.all(np.abs(middle) < (180, 80)) and 4 * span.max() < np.abs(middle).min()
    stretch = np.array([np.cos(np.radians(middle[1])) if degrees else 1, 1])
    room = np.array([WIDTH - _LEGEND_WIDTH, _TALLEST]) - 2 * _MARGIN
    inches_per_unit = 1 / (np.max(span * stretch / room) or 1)
    width, height = span * stretch * inches_per_unit + 2 * _MARGIN
    return (lines - middle) * stretch * inches_per_unit * 72, width, max(height, 3.2)


@styled()
def _map(
    name: str, lines: Floats, layers: Sequence[Roads], size: Floats, colour_means: str, width_means: str
) -> list[Chart | Notice]:
    placed = np.asarray(np.isfinite(lines).all(axis=(1, 2)))
    if not placed.any():
        return [Notice("There is no map, because the nodes have no coordinates. Add --nodes FILE.")]
    points, width, height = _in_points(np.where(placed[:, None, None], lines, np.nan))
    along = points[:, 1] - points[:, 0]
    length = np.hypot(*along.T)
    widest, largest = np.clip(np.median(length[placed]) / 3.5, 1.6, 7), size.max() or 1
    thinnest = min(_HAIRLINE, widest / 7)
    thickness = thinnest + (widest - thinnest) * size / largest
    right = along[:, ::-1] * (1, -1) / np.maximum(length, 1e-9)[:, None]
    points += (right * (0.56 * thickness)[:, None])[:, None]

    figure = Figure(figsize=(WIDTH, height))
    spare = (WIDTH - _LEGEND_WIDTH - width) / 2
    axes = figure.add_axes((spare / WIDTH, 0, width / WIDTH, 1))
    axes.set(xlim=(-36 * width, 36 * width), ylim=(-36 * height, 36 * height))
    axes.set_axis_off()
    key = []
    for layer in layers:
        links = np.arange(len(lines))[layer.links]
        if len(links := links[placed[links]]):
            drawn = LineCollection(list(points[links]), colors=layer.colour, linewidths=thickness[links])
            drawn.set(capstyle="round", rasterized=len(lines) > MANY_MARKS, clip_on=False)
            axes.add_collection(drawn, autolim=False)
            key.append(Line2D([], [], color=layer.colour, linewidth=3.5, label=layer.label))

    samples = [float(f"{largest * share:.1g}") for share in (0.1, 0.4, 0.9)]
    scale = [
        Line2D(
            [], [], color=GREY, linewidth=thinnest + (widest - thinnest) * each / largest, label=amount(each)
        )
        for each in samples
    ]
    left = 1 - (_LEGEND_WIDTH + spare) / WIDTH
    look = {"alignment": "left", "handlelength": 1.5}
    figure.legend(handles=key, title=colour_means, loc="upper left", bbox_to_anchor=(left, 1), **look)
    figure.legend(handles=scale, title=width_means, loc="lower left", bbox_to_anchor=(left, 0), **look)
    lost = "" if placed.all() else f" {np.sum(~placed):,} links are left out for want of coordinates."
    return [Chart(name, figure, f"Each direction of a road is drawn on its right-hand side.{lost}")]

"""The pages that compare a result with another, or with counts."""

from __future__ import annotations

from acsta.analysis.compare import Comparison
from acsta.analysis.counts import CountFit
from acsta.model.network import Network
from acsta.report.comparison_tables import changes_table, doubts, fit_figures, misfits_table, totals_table
from acsta.report.link_charts import count_scatter
from acsta.report.maps import change_map, count_map
from acsta.report.page import Block, Notice, Page, Section, Tiles


def comparison_page(comparison: Comparison, names: tuple[str, str], top: int) -> Page:
    blocks: list[Block] = [
        *map(Notice, doubts(comparison)),
        Section("Totals", [totals_table(comparison, names)]),
        Section("Links", [*change_map(comparison), changes_table(comparison, top)]),
    ]
    figures = comparison.summary()
    links = f"Links added: {figures['links_added']:,}. Links removed: {figures['links_removed']:,}."
    return Page(f"From {names[0]} to {names[1]}", links, blocks)


def counts_page(network: Network, fit: CountFit, names: tuple[str, str], top: int) -> Page:
    blocks: list[Block] = [
        Tiles(fit_figures(fit)),
        Section("Flows against counts", [count_scatter(fit), misfits_table(network, fit, top)]),
        Section("Where the counts are", count_map(network, fit)),
    ]
    return Page(
        f"{names[0]} against {names[1]}", "Flows are vehicles of all classes, with background flow.", blocks
    )

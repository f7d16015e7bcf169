"""A report as one HTML page that needs no other file and runs no script. All text is escaped here."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from acsta.report.table import Table
from acsta.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Chart:
    name: str  # of its own file
    figure: Figure
    caption: str


class Tiles(NamedTuple):
    """Headline figures, by label."""

    values: Mapping[str, str]


class Notice(NamedTuple):
    text: str


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]
    folded: bool = False


Block = str | Chart | Table | Tiles | Notice | Section

_STYLE = """
body { margin: 0; background: #f4f5f7; color: #1f2933; font: 15px/1.5 system-ui, sans-serif }
main { max-width: 960px; margin: auto; padding: 24px 16px 48px }
h1 { margin: 0; font-size: 26px } h2 { margin: 0 0 8px; font-size: 19px }
h3 { margin: 28px 0 4px; font-size: 16px }
h1, h2, h3, p, figcaption, td.name { overflow-wrap: anywhere }
header p, figcaption, caption, footer, dt { color: #5b6673 } header p { margin: 2px 0 16px }
main > section, main > details, dl div { background: #fff; border: 1px solid #dfe3e8; border-radius: 8px }
main > section, main > details { margin: 16px 0; padding: 18px 20px }
summary { cursor: pointer; font-weight: 600 } section details { margin: 16px 0 }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(165px, 1fr)); gap: 10px; margin: 16px 0 }
dl div { padding: 10px 14px } dt { font-size: 13px } dd { margin: 0; font-size: 20px; font-weight: 600 }
figure { margin: 14px 0 22px } img { width: 100%; height: auto; display: block }
figcaption, caption, footer { font-size: 13.5px } caption { text-align: left; padding-bottom: 4px }
.wide { overflow-x: auto; margin: 14px 0 }
table { border-collapse: collapse; width: 100%; font-size: 13.5px; font-variant-numeric: tabular-nums }
th, td { padding: 4px 6px; text-align: right; border-bottom: 1px solid #e8ebee } td { white-space: nowrap }
th { vertical-align: bottom; border-bottom-color: #9aa5b1 } .name { text-align: left; white-space: normal }
td.name { min-width: 10.5em }
.notice { margin: 10px 0; padding: 10px 14px; background: #fff6e0; border-left: 4px solid #e69f00 }
@media print { body { background: none } figure, tr { break-inside: avoid } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page(NamedTuple):
    title: str
    subtitle: str
    blocks: Sequence[Block]

    def charts(self) -> dict[str, Chart]:
        """Every chart, by a name that is safe for a file and keeps the page's order."""
        named = ((re.sub(r"[^a-z0-9.]+", "-", each.name.lower()), each) for each in _charts(self.blocks))
        return {f"{n:02}-{name[:100].strip('-.')}": each for n, (name, each) in enumerate(named, 1)}

    def as_html(self) -> str:
        title = escape(self.title)
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            f"<title>{title}</title><style>{_STYLE}</style></head>\n"
            f"<body><main><header><h1>{title}</h1><p>{escape(self.subtitle)}</p></header>\n"
            f"{_blocks(self.blocks, 2)}\n<footer>acsta {__version__}</footer></main></body></html>\n"
        )


def _charts(blocks: Sequence[Block]) -> Iterator[Chart]:
    for block in blocks:
        if isinstance(block, Chart):
            yield block
        elif isinstance(block, Section):
            yield from _charts(block.blocks)


def _blocks(blocks: Sequence[Block], level: int) -> str:
    return "\n".join(_block(block, level) for block in blocks)


def _block(block: Block, level: int) -> str:
    match block:
        case Section(title, blocks, folded=True):
            return f"<details><summary>{escape(title)}</summary>{_blocks(blocks, level + 1)}</details>"
        case Section(title, blocks):
            return f"<section><h{level}>{escape(title)}</h{level}>{_blocks(blocks, level + 1)}</section>"
        case Tiles(values):
            tiles = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in values.items())
            return f"<dl>{''.join(tiles)}</dl>"
        case Notice(text):
            return f'<p class="notice">{escape(text)}</p>'
        case Table():
            return _table(block)
        case Chart():
            return _chart(block)
        case _:
            return f"<p>{escape(block)}</p>"


def _table(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        opening = [f'<{tag} class="name">'] * table.labels + [f"<{tag}>"] * (len(cells) - table.labels)
        return (
            "<tr>" + "".join(f"{o}{escape(c)}</{tag}>" for o, c in zip(opening, cells, strict=True)) + "</tr>"
        )

    caption = f"<caption>{escape(table.caption)}</caption>" if table.caption else ""
    rows = "\n".join([row("th", table.header), *(row("td", each) for each in table.rows)])
    return f'<div class="wide"><table>{caption}{rows}</table></div>'


def _chart(chart: Chart) -> str:
    from acsta.report.canvas import picture

    source = "data:image/svg+xml;base64," + base64.b64encode(picture(chart.figure, "svg")).decode()
    image = f'<img alt="{escape(chart.name)}" src="{source}">'
    return f"<figure>{image}<figcaption>{escape(chart.caption)}</figcaption></figure>"

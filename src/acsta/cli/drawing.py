"""What the commands that draw share."""

from __future__ import annotations

from functools import partial
from importlib.util import find_spec
from pathlib import Path

import click

from acsta.cli.flags import Command
from acsta.cli.writing import ANY_PATH, Writer
from acsta.errors import InputError
from acsta.formats.atomic import replacing
from acsta.formats.writers.text import write_text
from acsta.report.page import Chart, Page


def figure_flags(command: Command) -> Command:
    kinds = click.Choice(["png", "svg"])
    command = click.option("--format", "kind", type=kinds, default="png", help="Of those files. [png]")(
        command
    )
    return click.option("--figures", type=ANY_PATH, metavar="FOLDER", help="Write each figure as a file.")(
        command
    )


def can_draw() -> bool:
    return find_spec("matplotlib") is not None


def require_matplotlib() -> None:
    if not can_draw():
        raise InputError("drawing needs matplotlib (acsta's `report` extra): pip install matplotlib")


def page_outputs(page: Page, out: Path | None, figures: Path | None, kind: str) -> list[tuple[Path, Writer]]:
    outputs: list[tuple[Path, Writer]] = []
    if figures is not None:
        outputs += [
            (figures / f"{name}.{kind}", partial(_write_chart, each, kind))
            for name, each in page.charts().items()
        ]
    if out is not None:
        outputs.append((out, lambda path, overwrite: write_text(path, [page.as_html()], overwrite)))
    return outputs


def _write_chart(chart: Chart, kind: str, path: Path, overwrite: bool) -> None:
    from acsta.report.canvas import picture

    with replacing(path, overwrite) as temporary:
        temporary.write_bytes(picture(chart.figure, kind))

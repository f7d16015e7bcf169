"""What the commands that write several files share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import click

from acsta.errors import InputError
from acsta.formats.atomic import check_writable

Writer = Callable[[Path, bool], None]  # takes a path, and whether it may be replaced

ANY_PATH = click.Path(path_type=Path)
overwrite_flag = click.option("--overwrite", is_flag=True, help="Replace files that exist.")


def write_all(
    outputs: Sequence[tuple[Path, Writer]], overwrite: bool, inputs: Iterable[Path | None] = ()
) -> None:
    """Write every file, or none if one of the paths will not do."""
    taken = {path.resolve(): "an input" for path in inputs if path is not None}
    for path, _ in outputs:
        if path.resolve() in taken:
            raise InputError.at(path, None, f"is also {taken[path.resolve()]}. Choose another name.")
        taken[path.resolve()] = "another output"
        check_writable(path, overwrite)
    for path, write in outputs:
        write(path, overwrite)
        click.echo(f"wrote {path}", err=True)

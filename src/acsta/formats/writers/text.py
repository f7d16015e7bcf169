"""Text files, written as UTF-8 with the same line ends everywhere."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from acsta.formats.atomic import replacing


def write_text(path: str | Path, pieces: Iterable[str], overwrite: bool) -> None:
    # A file name that is not valid UTF-8 may be among the pieces.
    with (
        replacing(Path(path), overwrite) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.writelines(pieces)


def json_value(value: Any) -> Any:
    """JSON has no word for what is not finite."""
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""The one writer of CSV: full precision, and no text that a spreadsheet would run as a formula."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from acsta.formats.writers.text import write_text

_ROWS_AT_ONCE = 50_000
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# Where lists are split at semicolons or tabs, a spreadsheet starts a new cell there, quoted or not.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-+=@\uff0d\uff0b\uff1d\uff20])""")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def write_csv(path: str | Path, columns: Mapping[str, ArrayLike], overwrite: bool = False) -> None:
    """Write columns of equal length. None and NaN are empty cells."""
    write_csv_parts(path, [columns], overwrite)


def write_csv_parts(path: str | Path, parts: Iterable[Mapping[str, ArrayLike]], overwrite: bool) -> None:
    """Write one table from consecutive parts, which all have the first one's columns."""
    write_text(path, _lines(parts), overwrite)


def _lines(parts: Iterable[Mapping[str, ArrayLike]]) -> Iterator[str]:
    for index, part in enumerate(parts):
        if index == 0:
            yield ",".join(map(_text, part)) + "\n"
        columns: list[Any] = list(part.values())
        for start in range(0, max(map(len, columns), default=0), _ROWS_AT_ONCE):
            cells = [_cells(column[start : start + _ROWS_AT_ONCE]) for column in columns]
            yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def _cells(column: Any) -> Iterable[str]:
    if not isinstance(column, np.ndarray):
        return map(_cell, column)
    plain = column.dtype.kind in "iu" or (column.dtype.kind == "f" and not np.isnan(column).any())
    return map(repr if plain else _cell, column.tolist())


def _cell(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value) if isinstance(value, int | float) else _text(str(value))


def _text(text: str) -> str:
    if not _NUMBER.fullmatch(text):
        text = _FORMULA.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

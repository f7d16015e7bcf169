"""The fast way through a table whose cells are all plainly written."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acsta.formats.tables.fields import ID, NUMBER

_TYPES = {ID: np.int64, NUMBER: np.float64}


def plain_columns(
    body: str, delimiter: str | None, width: int, kinds: Mapping[int, str]
) -> dict[int, NDArray[Any]]:
    """The id and number columns of `width`-cell rows; or none, if any row needs a closer look."""
    data = f"\n{body}".encode()
    if '"' in body or _has_leading_zero(data):
        return {}
    types = [(str(column), _TYPES.get(kinds.get(column, ""), "S0")) for column in range(width)]
    rows = rows_as(io.BytesIO(data), types, delimiter)
    if rows is None:
        return {}
    return {column: rows[str(column)] for column, kind in kinds.items() if kind in _TYPES}


def rows_as(lines: Iterable[Any], types: list[tuple[str, Any]], delimiter: str | None) -> NDArray[Any] | None:
    """A record for each line that is not blank, or None unless every cell fits its type."""
    try:
        with warnings.catch_warnings(action="error"):
            return np.loadtxt(lines, types, comments=None, delimiter=delimiter, ndmin=1, encoding="latin-1")
    except (ValueError, OverflowError, Warning):
        return None


def _has_leading_zero(data: bytes) -> bool:
    """An id such as 007 is text, and would lose its zeros as a number."""
    codes = np.frombuffer(data, np.uint8)
    starts_cell = np.zeros(256, bool)
    starts_cell[list(b"\n\t ,;|")] = True
    before, first, second = codes[:-2], codes[1:-1], codes[2:]
    padded = (first == ord("0")) & (second - ord("0") < 10) & (before != ord("0"))
    return bool(starts_cell[before[padded]].any())

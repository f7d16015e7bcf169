"""Numbers and ids from the text of cells, however a spreadsheet spelt them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np

from acsta.model.arrays import Bools, Floats

MARKS = {"point": ".", "comma": ","}
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "<na>", "null", "\\n"})
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 is also how some write 1234
_SPACES = " '\u00a0\u2009\u202f\u2019"
_GROUPED = {
    mark: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}(?P<gap>[{other}{_SPACES}])\d{{3}}((?P=gap)\d{{3}})*([{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_WHOLE = re.compile(r"-?\d{1,18}([.,]0{1,2}|[.,]0{4,18}|(\.\d{1,20})?[eE]\+\d{1,3})?", re.ASCII)
_SHORTENED = re.compile(r"\d[.,](\d{1,20})E\+(\d{1,3})", re.ASCII)


def _number(cell: str, mark: str) -> float | None:
    cell = cell.strip().removeprefix("'").replace("\u2212", "-")
    if cell.lower() in MISSING:
        return math.nan
    if grouped := _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(grouped["gap"], "")
    if mark == ",":
        cell = cell.translate({ord(","): ".", ord("."): ","})
    return float(cell) if _NUMBER.fullmatch(cell) else None


def as_numbers(cells: Sequence[str], mark: str) -> tuple[Floats, Bools]:
    """The cells' values, NaN where missing, and which cells are not numbers at all."""
    if mark == "." and "_" not in "".join(cells):  # Python would take 1_0 for 10
        with suppress(ValueError):
            return np.array(cells, float), np.zeros(len(cells), bool)
    known = {cell: _number(cell, mark) for cell in set(cells)}
    values = [known[cell] for cell in cells]
    return np.array(values, float), np.array([value is None for value in values], bool)


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if _number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def reads_either_way(cell: str, marks: str) -> bool:
    return any(mark in cell for mark in marks) and _EITHER_WAY.fullmatch(cell.strip()) is not None


def as_text(cell: str) -> str:
    """A cell without padding, or the marks that keep a spreadsheet from changing it. Empty if missing."""
    cell = cell.strip()
    cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")
    return "" if cell.lower() in MISSING else cell


def lost_digits(cell: str) -> bool:
    """Whether a spreadsheet has rounded a long id to the likes of 2.14624E+09."""
    shortened = _SHORTENED.fullmatch(cell)
    return shortened is not None and len(shortened[1]) < int(shortened[2])


def whole_ids(cells: list[str]) -> list[str]:
    """Ids that were all saved as the likes of 12.0 or 1e+05, as whole numbers. Others stay as they are."""
    distinct = {cell for cell in cells if cell and not cell.isdigit()}
    if not all(_WHOLE.fullmatch(cell) for cell in distinct):
        return cells
    values = {cell: Decimal(cell.replace(",", ".")) for cell in distinct}
    if any(abs(value) >= 2**63 or value != int(value) for value in values.values()):
        return cells
    return [str(int(values[cell])) if cell in values else cell for cell in cells]

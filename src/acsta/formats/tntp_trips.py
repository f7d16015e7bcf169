"""TNTP trip tables: `Origin 1`, then `destination : trips;` entries."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from itertools import islice
from pathlib import Path

import numpy as np

from acsta.errors import InputError, warn
from acsta.formats.faults import Faults, quoted
from acsta.formats.tables.tntp_text import COMMENT, Metadata
from acsta.formats.text import line_at
from acsta.formats.trip_rows import TripRows, trip_rows
from acsta.model.arrays import Floats, Ints

FIRST_ORIGIN = re.compile(r"^[ \t]*origin[ \t]*\d+(?![\d,])", re.MULTILINE | re.IGNORECASE)
_TOKEN = re.compile(r":|[^\s:;]+")
_ZONE = re.compile(r"\+?\d{1,18}", re.ASCII)
_ORIGIN = "origin"
_TOTAL = "TOTAL OD FLOW"
# Totals are often summed before the entries are rounded, or in single precision.
ROUNDING_SHARE = 1e-5


def read_tntp_trips(path: Path, text: str) -> TripRows:
    first = FIRST_ORIGIN.search(text)
    preamble = text[: first.start()] if first else text
    metadata = Metadata(path, preamble)
    zone_count = metadata.count("zones")
    if first is None:
        is_network = "NUMBER OF LINKS" in metadata.tags
        message = (
            "is a network. Give it as --net." if is_network else "has no 'Origin' line. It may be cut off."
        )
        raise InputError.at(path, None, message)
    metadata.warn_of_others(_TOTAL, "DEMAND MULTIPLIER")
    for number, line in enumerate(preamble.split("\n"), 1):
        if re.match(r"\s*\d+\s*:\s*[\d.]+\s*(;|$|\d+\s*:)", line):
            raise InputError.at(path, number, "these trips have no 'Origin' line above them. Add one.")
    body = text[first.start() :].lower()
    body = COMMENT.sub("", body) if "~" in body or "#" in body else body
    blocks = _Blocks(path, body.split(_ORIGIN)[1:], line_at(text, first.start()))
    origins, destinations, trips = blocks.entries()
    unfinished = ";" in body and body[-1] not in "; \t\n" and body.rfind(":") > body.rfind(";")
    _check_total(metadata, trips, origins == destinations, unfinished)
    if zone_count is not None and len(origins) and max(origins.max(), destinations.max()) > zone_count:
        count = len(np.union1d(origins, destinations))
        numbers = f"its {count:,} zones are numbered up to {max(origins.max(), destinations.max())}"
        warn(f"{path}: <NUMBER OF ZONES> is {zone_count:,}, but {numbers}. The numbers are read as ids.")
    multiplier = metadata.number("DEMAND MULTIPLIER")
    rows = trip_rows(
        path,
        origins,
        destinations,
        trips if multiplier is None else trips * multiplier,
        blocks.line_of,
        toll_factor=metadata.number("TOLL FACTOR"),
        distance_factor=metadata.number("DISTANCE FACTOR"),
    )
    return replace(rows, zone_count=zone_count)


class _Blocks:
    """The text after each 'Origin'. Lines are worked out only when a message needs one."""

    def __init__(self, path: Path, texts: list[str], first_line: int) -> None:
        self.path, self.texts, self.first_line = path, texts, first_line
        self.ends = np.zeros(0, np.int64)  # of each block, among all entries

    def entries(self) -> tuple[Ints, Ints, Floats]:
        parsed = [_parsed(text) for text in self.texts]
        good = [each for each in parsed if each is not None]
        if len(good) < len(parsed):
            faults = Faults()
            bad = [block for block, each in enumerate(parsed) if each is None]
            for line, message in islice((fault for block in bad for fault in self._faults(block)), 20):
                faults.add(self.path, [line], message)
            faults.raise_any()
        origins, destinations, trips = zip(*good, strict=True)
        counts = [len(each) for each in trips]
        self.ends = np.cumsum(counts)
        return np.repeat(origins, counts), np.concatenate(destinations), np.concatenate(trips)

    def _tokens(self, block: int) -> Iterator[tuple[int, str]]:
        start = self.first_line + sum(text.count("\n") for text in self.texts[:block])
        for number, line in enumerate(self.texts[block].split("\n"), start):
            yield from ((number, token) for token in _TOKEN.findall(line))
        yield start + self.texts[block].rstrip().count("\n"), ""

    def line_of(self, entry: int, origin: bool) -> int:
        block = int(np.searchsorted(self.ends, entry, side="right"))
        within = entry - (self.ends[block - 1] if block else 0)
        return next(islice(self._tokens(block), 0 if origin else 1 + 3 * within, None))[0]

    def _faults(self, block: int) -> Iterator[tuple[int, str]]:
        tokens = list(self._tokens(block))
        line, origin = tokens[0]
        if not _ZONE.fullmatch(origin):
            yield line, f"the origin is {quoted(origin)}, but must be a zone's number."
        for start in range(1, len(tokens) - 1, 3):
            line = tokens[start][0]
            zone, colon, trips, after = [token for _, token in tokens[start : start + 4]] + [""] * max(
                0, start + 4 - len(tokens)
            )
            if colon != ":" or not trips or ":" in (zone, trips, after):
                entry = quoted(f"{zone} {colon} {trips}")
                yield line, f"{entry} is not 'destination : trips;'. Mend it; the file may be cut off."
                return
            if not _ZONE.fullmatch(zone):
                yield line, f"the destination is {quoted(zone)}, but must be a zone's number."
            if _parsed(f"1 1 : {trips}") is None:
                yield line, f"the trips to zone {zone} are {quoted(trips)}. Give a number of 0 or more."


def _parsed(block: str) -> tuple[int, Ints, Floats] | None:
    """One origin's entries, or None if anything is amiss."""
    tokens = block.replace(";", " ").replace(":", " : ").split()
    count, left_over = divmod(len(tokens) - 1, 3)
    if left_over or tokens[2::3].count(":") != count or "_" in block:
        return None
    zones = [tokens[0], *tokens[1::3]]
    try:
        numbers, trips = np.array(zones, np.int64), np.array(tokens[3::3], float)
    except (ValueError, OverflowError):
        return None
    sound = numbers.min() >= 0 and np.all((trips >= 0) & (trips < np.inf))
    return (numbers[0], numbers[1:], trips) if sound else None


def _check_total(metadata: Metadata, trips: Floats, within_zone: np.ndarray, unfinished: bool) -> None:
    """The stated total is all that shows a file cut off between two entries."""
    stated = metadata.number(_TOTAL)
    if stated is None:
        warn(f"{metadata.path}: there is no <{_TOTAL}>, so a cut-off file would go unnoticed.")
        return
    text, line = metadata.tags[_TOTAL]
    try:
        last_digit = 10.0 ** min(300, int(Decimal(text).as_tuple().exponent))
    except InvalidOperation:  # written with thousands separators
        last_digit = 1.0
    tolerance = last_digit / 2 + 1e-9 * stated
    with np.errstate(over="ignore"):
        total, between_zones = trips.sum(), trips[~within_zone].sum()
    if min(abs(total - stated), abs(between_zones - stated)) <= tolerance:
        return
    totals = f"<{_TOTAL}> is {text}, but the trips add up to {total:.12g}"
    if stated - total > (0 if unfinished else ROUNDING_SHARE * stated):
        raise InputError.at(
            metadata.path, line, f"{totals}. The file may be cut off; if not, correct the total."
        )
    warn(f"{metadata.path}, line {line}: {totals}. The trips are used as they stand.")

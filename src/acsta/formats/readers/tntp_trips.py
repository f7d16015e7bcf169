"""TNTP trip tables: `Origin 1`, then `destination : trips;` entries."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from itertools import chain, islice
from pathlib import Path

import numpy as np

from acsta.errors import InputError, warn
from acsta.formats.faults import Faults, quoted
from acsta.formats.readers.trip_rows import TripRows, trip_rows
from acsta.formats.tables.plain_rows import rows_as
from acsta.formats.tables.tntp_metadata import COMMENT, Metadata
from acsta.formats.text import line_at
from acsta.model.arrays import Bools, Floats, Ints, offsets

FIRST_ORIGIN = re.compile(r"^[ \t]*origin[ \t]*\d+(?![\d,])", re.MULTILINE | re.IGNORECASE)
_TOKEN = re.compile(r":|[^\s:;]+")
_ZONE = re.compile(r"\+?\d{1,18}", re.ASCII)
_HEAD = re.compile(r"\s*(\d{1,18})(?![^\s;])", re.ASCII)
_NOT_AN_ENTRY = "not 'destination : trips;'. Mend it; the file may be cut off."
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
    blocks = _Blocks(path, body.split("origin")[1:], line_at(text, first.start()))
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

    def entries(self) -> tuple[Ints, Ints, Floats]:
        if parsed := _parsed(self.texts) or _parsed(ended := list(map(_ended, self.texts))):
            return parsed
        bad = _bad_blocks(ended, 0)
        faults = Faults()
        for line, message in islice((fault for block in bad for fault in self._faults(block)), 20):
            faults.add(self.path, [line], message)
        raise InputError("\n".join(faults))

    def _tokens(self, block: int) -> Iterator[tuple[int, str]]:
        start = self.first_line + sum(text.count("\n") for text in self.texts[:block])
        for number, line in enumerate(self.texts[block].split("\n"), start):
            yield from ((number, token) for token in _TOKEN.findall(line))
        yield start + self.texts[block].rstrip().count("\n"), ""

    def line_of(self, entry: int, origin: bool) -> int:
        starts = offsets([text.count(":") for text in self.texts])
        block = int(np.searchsorted(starts, entry, side="right")) - 1
        return next(islice(self._tokens(block), 0 if origin else 1 + 3 * (entry - starts[block]), None))[0]

    def _faults(self, block: int) -> Iterator[tuple[int, str]]:
        """At least one fault of a block that cannot be parsed."""
        lines, tokens = zip(*self._tokens(block), strict=True)
        faults = []
        if not _ZONE.fullmatch(tokens[0]):
            faults.append((lines[0], f"the origin is {quoted(tokens[0])}, but must be a zone's number."))
        for start in range(1, len(tokens) - 1, 3):
            zone, colon, trips, after = (*tokens[start : start + 4], "", "", "")[:4]
            if colon != ":" or not trips or ":" in (zone, trips, after):
                faults.append((lines[start], f"{quoted(f'{zone} {colon} {trips}')} is {_NOT_AN_ENTRY}"))
                break
            if not _ZONE.fullmatch(zone):
                faults.append(
                    (lines[start], f"the destination is {quoted(zone)}, but must be a zone's number.")
                )
            if not _parsed([f"1 1 : {trips}"]):
                faults.append(
                    (lines[start], f"the trips to zone {zone} are {quoted(trips)}. Give 0 or more.")
                )
        yield from faults or [(lines[0], f"an entry of this origin is {_NOT_AN_ENTRY}")]


def _ended(block: str) -> str:
    """Some files have no semicolons."""
    return re.sub(r":\s*[^\s:;]+", r"\g<0>;", block)


def _bad_blocks(blocks: list[str], first: int) -> Iterator[int]:
    """The numbers of the blocks that cannot be parsed, found by halving."""
    if _parsed(blocks):
        return
    if half := len(blocks) // 2:
        yield from _bad_blocks(blocks[:half], first)
        yield from _bad_blocks(blocks[half:], first + half)
    else:
        yield first


def _parsed(blocks: list[str]) -> tuple[Ints, Ints, Floats] | None:
    """The entries, if each ends in a semicolon and nothing is amiss."""
    heads = [_HEAD.match(block) for block in blocks]
    origins = [head for head in heads if head]
    if len(origins) < len(blocks):
        return None
    # NumPy's parser takes an entry as a row. The first is there so that it never finds the text empty.
    texts = (head.string[head.end() :].replace("\n", " ").replace(":", " : ") for head in origins)
    rows = chain(["0 : 0"], chain.from_iterable(text.split(";") for text in texts))
    entries = rows_as(rows, [("zone", np.int64), ("colon", "S2"), ("trips", np.float64)], None)
    if entries is None:
        return None
    zones, trips = entries["zone"][1:], entries["trips"][1:]
    if not np.all((entries["colon"][1:] == b":") & (zones >= 0) & (trips >= 0) & (trips < np.inf)):
        return None
    return np.repeat([int(head[1]) for head in origins], [block.count(":") for block in blocks]), zones, trips


def _check_total(metadata: Metadata, trips: Floats, within_zone: Bools, unfinished: bool) -> None:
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

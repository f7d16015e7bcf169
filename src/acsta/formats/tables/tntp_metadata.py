"""What all TNTP files start with: metadata in angle brackets, and ~ comments."""

from __future__ import annotations

import re
from pathlib import Path

from acsta.errors import InputError, warn
from acsta.formats.faults import quoted
from acsta.formats.limits import check_size
from acsta.formats.tables.cells import as_numbers

TAG = re.compile(r"^[ \t]*<([A-Za-z][A-Za-z _\t]*)>(.*)", re.MULTILINE)
COMMENT = re.compile(r"[~#].*")


def filled_lines(text: str) -> list[tuple[int, str]]:
    return [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


class Metadata:
    """The <NAME> value lines above a file's data."""

    def __init__(self, path: Path, preamble: str) -> None:
        self.path = path
        self.tags: dict[str, tuple[str, int]] = {}  # value and line
        for number, line in filled_lines(preamble):
            if tag := TAG.match(line):
                name = " ".join(tag[1].upper().replace("_", " ").split())
                value = COMMENT.sub("", tag[2]).strip().rstrip(";").strip()
                if self.tags.setdefault(name, (value, number))[0] != value:
                    raise InputError.at(path, number, f"<{name}> is given twice. Remove one.")

    def line(self, name: str) -> int:
        return self.tags[name][1]

    def number(self, name: str) -> float | None:
        if name not in self.tags:
            return None
        text, line = self.tags[name]
        value = float(as_numbers([text], ".")[0][0])
        if not 0 <= value < float("inf"):
            raise InputError.at(self.path, line, f"<{name}> is {quoted(text)}. Give a number of 0 or more.")
        return value

    def count(self, what: str) -> int | None:
        """The stated number of zones, nodes or links."""
        name = f"NUMBER OF {what.upper()}"
        value = self.number(name)
        if value is None:
            return None
        if value % 1:
            raise InputError.at(self.path, self.line(name), f"<{name}> is {value}. Give a whole number.")
        check_size(self.path, int(value), what, self.line(name))
        return int(value)

    def warn_of_others(self, *known: str) -> None:
        usual = ("END OF METADATA", "ORIGINAL HEADER", "NUMBER OF ZONES", "TOLL FACTOR", "DISTANCE FACTOR")
        for name in sorted(self.tags.keys() - {*usual, *known}):
            warn(f"{self.path}, line {self.line(name)}: <{name}> is not known, and is ignored.")

"""What all TNTP files share: metadata in angle brackets, ~ comments, and rows between blanks."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from acsta.errors import InputError, warn
from acsta.formats.faults import Faults, quoted
from acsta.formats.limits import check_size
from acsta.formats.tables.cells import as_numbers
from acsta.formats.tables.header import Header, Layout, titles_of
from acsta.formats.tables.plain_rows import plain_columns
from acsta.formats.tables.table import Rows, Table, kinds_of
from acsta.formats.tables.units import METRES, METRES_AN_HOUR, MINUTES, plain_name, without_brackets
from acsta.formats.text import line_at
from acsta.job import Inputs

TAG = re.compile(r"^[ \t]*<([A-Za-z][A-Za-z _\t]*)>(.*)", re.MULTILINE)
COMMENT = re.compile(r"[~#].*")
_FIRST_ROW = re.compile(r"^[ \t]*[-+]?\d[\d.e+]*[ \t;]+[-+.\d]", re.MULTILINE)
_MARKS = re.compile(r"^[ \t]*<(NUMBER OF|END OF META|TOTAL OD)", re.MULTILINE | re.IGNORECASE)
_LONGEST_TITLE = 4  # words


def has_tntp_marks(text: str) -> bool:
    start = text[:20_000]
    commented = re.search(r"^[ \t]*~", start, re.MULTILINE) and _FIRST_ROW.search(start)
    return bool(_MARKS.search(start) or commented)


class Metadata:
    """The <NAME> value lines above a file's data."""

    def __init__(self, path: Path, preamble: str) -> None:
        self.path = path
        self.tags: dict[str, tuple[str, int]] = {}  # value and line
        for number, line in _filled_lines(preamble):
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


@dataclass(frozen=True)
class TntpText:
    """A network, node or flow file, parted at its first row."""

    path: Path
    preamble: str
    body: str

    @classmethod
    def parted(cls, path: Path, text: str) -> TntpText:
        first = _FIRST_ROW.search(text)
        start = first.start() if first else len(text)
        return cls(path, text[:start], text[start:])

    @property
    def first_line(self) -> int:
        return line_at(self.preamble, len(self.preamble))

    def table(self, layout: Layout, standard: tuple[str, ...], options: Inputs) -> Table:
        """The rows, by their header's titles, or else in the standard order."""
        if not self.body:
            message = f"has no rows of numbers between blanks, but should hold {layout.what}. Check the file."
            raise InputError.at(self.path, None, message)
        body = COMMENT.sub("", self.body) if "~" in self.body or "#" in self.body else self.body
        body = body.replace(";", " ").replace(":", " ")
        widths = [len(cells) for line in body[:20_000].split("\n", 50)[:50] if (cells := line.split())]
        width = max(widths, key=widths.count)
        header_line, header = self._header(layout, standard, width, options)
        kinds = kinds_of(header)
        parsed = (
            {} if options.decimal_mark == "comma" else plain_columns(body, None, len(header.titles), kinds)
        )

        def split() -> Rows:
            return self._split(body, len(header.titles), list(kinds))

        table = Table(self.path, header, header_line, kinds, parsed, split, options.decimal_mark)
        self._check_ends(table.faults, header_line, width)
        return table

    def _header(
        self, layout: Layout, standard: tuple[str, ...], width: int, options: Inputs
    ) -> tuple[int | None, Header]:
        headers = [
            (number, layout.header(_titles(line, layout, width), options.columns))
            for number, line in reversed(_filled_lines(self.preamble)[-50:])
        ]
        # A comment may mention a field or two; a header names many, and has a title for each cell.
        headers.sort(key=lambda each: len(each[1].titles) != width)
        named = [each for each in headers if len(each[1].columns) > width / 2 or not each[1].doubts]
        named = [each for each in named if len(each[1].columns) >= min(width, 3)]
        if not named:
            if headers and len(headers[0][1].titles) == width > 3:
                order = ", ".join(standard[:width])
                warn(f"{self.path}, line {headers[0][0]}: no titles are known, so the columns are {order}.")
            return None, layout.header([*standard, *[""] * width][:width], {})
        number, header = named[0]
        if (
            len(header.titles) == width
            or header.columns.items() - layout.header(standard, {}).columns.items()
        ):
            return number, header
        if width < 0.7 * len(header.titles) or self._has_empty_cells(len(header.titles)):
            return number, header
        counts = f"the header has {len(header.titles)} titles but the rows have {width} cells"
        warn(f"{self.path}, line {number}: {counts}. The titles are taken from the left.")
        return number, layout.header([*header.titles, *[""] * width][:width], options.columns)

    def _has_empty_cells(self, width: int) -> bool:
        return len(_tabbed(self.body.split("\n", 1)[0].replace(";", " "))) == width

    def _split(self, body: str, width: int, used: list[int]) -> Rows:
        lines, rows, misshapen = [], [], []
        for number, line in enumerate(body.split("\n"), self.first_line):
            cells = line.split()
            if cells and len(cells) != width:
                cells = _tabbed(line)
            if len(cells) == width:
                lines.append(number)
                rows.append(cells)
            elif cells:
                misshapen.append(number)
        faults = Faults()
        if misshapen:
            faults.add(
                self.path,
                misshapen,
                f"the row does not have {width} cells. Mend it; the file may be cut off.",
            )
        return Rows(lines, {column: [row[column] for row in rows] for column in used}, faults)

    def _check_ends(self, faults: Faults, header_line: int | None, width: int) -> None:
        """A damaged first row looks like a title, and a cut last row can look whole."""
        for number, line in _filled_lines(self.preamble):
            cells = COMMENT.sub("", line).replace(";", " ").split()
            numbers = len(cells) - as_numbers(cells, ".")[1].sum()
            if number != header_line and not TAG.match(line) and numbers >= max(2, width / 2):
                faults.add(
                    self.path,
                    [number],
                    f"the row starts {quoted(' '.join(cells[:2]))}, not with two numbers.",
                )
        first, last = self.body.partition("\n")[0], COMMENT.sub("", self.body.rpartition("\n")[2])
        if first.rstrip().endswith(";") and len(last.split()) == width and ";" not in last:
            end = self.first_line + self.body.count("\n")
            faults.add(self.path, [end], "the last row has no ';', so the file may be cut off. Complete it.")


def _filled_lines(text: str) -> list[tuple[int, str]]:
    return [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def _tabbed(line: str) -> list[str]:
    """A row's cells by its tabs, which also show an empty cell between two others."""
    return [cell.strip() for cell in line.strip().split("\t")]


def _titles(line: str, layout: Layout, width: int) -> list[str]:
    line = without_brackets(re.sub(r"^\s*(<[^>]*>)?[\s~#]*|[;:]", " ", line[:2000]))
    tabbed = [title.strip() for title in line.split("\t") if title.strip()]
    if len(tabbed) == width or len(tabbed) > max(2, width / 2):
        return tabbed
    # Between spaces, the longest known title wins: "Free Flow Time" is one.
    known = {title for name in layout.fields for tier in titles_of(name) for title in tier} | {
        "criticalspeed"
    }
    units = METRES | METRES_AN_HOUR | MINUTES
    words, titles = [word for word in line.split() if "/" not in word and word.lower() not in units], []
    while words:
        count = next((n for n in range(_LONGEST_TITLE, 1, -1) if plain_name("".join(words[:n])) in known), 1)
        titles.append(" ".join(words[:count]))
        del words[:count]
    return titles

"""Running a command and measuring it."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

BIN = Path(sys.executable).parent
LOOK_EVERY = 0.1  # seconds between looks at memory; each takes a little from the two busy cores


@dataclass
class Measurement:
    wall: float
    peaks: list[int]  # bytes resident at most, per Python process
    figures: dict[str, Any] = field(default_factory=dict)  # the JSON that it printed
    timed_out: bool = False
    first_line: float = 0.0  # seconds until it wrote to stderr

    @property
    def solve(self) -> float:
        return self.wall if self.timed_out else self.figures["solve_seconds"]

    @property
    def gigabytes(self) -> float:
        return sum(self.peaks) / 1e9


def measure(
    *words: object, limit: float = 1800, cwd: Path | None = None, look_every: float = LOOK_EVERY
) -> Measurement:
    """Exit status 3, a gap not reached, is an outcome. Other failures end the benchmark."""
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = psutil.Popen(
            list(map(str, words)), stdout=output, stderr=subprocess.PIPE, text=True, env=environment, cwd=cwd
        )
        found, finished = Measurement(0, []), threading.Event()
        watcher = threading.Thread(target=_watch, args=(process, found, finished, began + limit, look_every))
        watcher.start()
        errors = process.stderr.readline()
        found.first_line = time.perf_counter() - began
        errors += process.communicate()[1]
        found.wall = time.perf_counter() - began
        finished.set()
        watcher.join()
        if process.returncode not in (0, 3) and not found.timed_out:
            sys.exit(f"{' '.join(map(str, words))} failed:\n{errors}")
        output.seek(0)
        with suppress(ValueError):
            found.figures = json.load(output)
    return found


def _watch(
    process: psutil.Popen, found: Measurement, finished: threading.Event, deadline: float, look_every: float
) -> None:
    peaks: dict[int, int] = {}
    family, looks = [process], 0
    while not finished.wait(look_every):
        with suppress(psutil.Error, OSError, IndexError):
            looks += 1
            if looks <= 3 or looks % 20 == 0:
                family = [process, *process.children(recursive=True)]
            for each in family:
                status = Path(f"/proc/{each.pid}/status").read_text()
                if status.split()[1].startswith(("python", "acsta")):
                    peaks[each.pid] = 1024 * int(status.split("VmHWM:")[1].split()[0])
        if time.perf_counter() > deadline:
            found.timed_out = True
            process.terminate()
    found.peaks = list(peaks.values())


def median_of(
    runs: list[Measurement], figure: Callable[[Measurement], float] = lambda each: each.solve
) -> float:
    return statistics.median(map(figure, runs))

"""A job from its files to its files. Only the root rank touches them."""

from __future__ import annotations

import platform
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from acsta.assignment import Observer, Run, solve
from acsta.colonies.state import State
from acsta.errors import InputError, InputWarning
from acsta.formats.atomic import check_writable, remove_leftovers
from acsta.job import Job
from acsta.methods.tally import Standing
from acsta.model.case import Case
from acsta.model.problem import pose
from acsta.model.result import Result
from acsta.parallel.team import Team
from acsta.version import __version__

Progress = Callable[[int, Standing], None]

STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)


def run_job(job: Job, team: Team | None = None, progress: Progress | None = None) -> Result:
    """Read, solve and write. `progress` is called on the root after each iteration.

    A run that a signal or the time limit stops leaves a checkpoint instead of a result.
    `provenance["out"]` names the file.
    """
    team = team or Team()
    files = _Files(job)
    with _stop_requests() as requests, _noting_warnings(team) as notes:
        watcher = _Watcher(files, team, requests, progress if team.is_root else None)
        finished = team.on_root(files.prepare)
        if finished is not None:
            return finished
        case = team.on_root(files.read)
        problem = pose(case.network, case.classes, job.settings)
        provenance = {"inputs": job.inputs.plain(), "checksums": case.checksums}
        del case
        result = solve(problem, team, watcher, files.start)
        provenance |= team.on_root(lambda: files.provenance(notes, team))
        result = replace(result, provenance=provenance)
        if result.stop_reason != "interrupted":
            team.on_root(lambda: files.write(result))
        return result


class _Files:
    """A job's files, on the root. Their modules load late, so other ranks never wait for HDF5."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.out = job.outputs.out or _new_name(job)
        self.start: Result | State | None = None
        self.fingerprint: dict[str, Any] = {}

    def prepare(self) -> Result | None:
        """Find what would fail after solving. Returns the result if there is nothing left to resume."""
        from acsta.formats.checkpoint import checkpoint_path, read_checkpoint
        from acsta.formats.fingerprint import fingerprint_of, require_same
        from acsta.formats.result_file import read_result

        outputs, checkpoint = self.job.outputs, checkpoint_path(self.out)
        if outputs.resume and outputs.out is None:
            raise InputError("--resume continues the run that --out names. Add --out FILE.h5.")
        self._refuse_clashes(checkpoint)
        self.fingerprint = fingerprint_of(self.job)
        if outputs.resume and self.out.is_file() and not (outputs.overwrite and checkpoint.exists()):
            result = read_result(self.out)
            if result.provenance.get("fingerprint") == self.fingerprint or not outputs.overwrite:
                require_same(self.out, result.provenance.get("fingerprint", {}), self.fingerprint)
                self._write_flows(result)
                checkpoint.unlink(missing_ok=True)
                return result
        if checkpoint.exists() and not (outputs.resume or outputs.overwrite):
            raise InputError.at(
                checkpoint, None, "holds an unfinished run. Add --resume, or --overwrite to start again."
            )
        check_writable(self.out, outputs.overwrite)
        if outputs.flows is not None:
            check_writable(outputs.flows, outputs.overwrite)
        if outputs.resume:
            remove_leftovers(self.out)
            remove_leftovers(checkpoint)
            if checkpoint.exists():
                self.start = read_checkpoint(checkpoint, self.fingerprint).state
        return None

    def _refuse_clashes(self, checkpoint: Path) -> None:
        from acsta.formats.case import input_files

        taken = {path.resolve() for path in input_files(self.job.inputs)}
        for path in filter(None, (self.out, checkpoint, self.job.outputs.flows)):
            if path.resolve() in taken:
                raise InputError.at(path, None, "is also an input or another output. Choose another name.")
            taken.add(path.resolve())

    def read(self) -> Case:
        from acsta.formats.case import read_case
        from acsta.formats.result_file import read_result

        if self.job.inputs.warm_start is not None and self.start is None:
            self.start = read_result(self.job.inputs.warm_start)
        return read_case(self.job.inputs)

    def provenance(self, notes: list[str], team: Team) -> dict[str, Any]:
        libraries = {name: sys.modules[name].__version__ for name in ("numpy", "numba", "h5py")}
        return {
            "out": str(self.out),
            "fingerprint": self.fingerprint,
            "versions": {
                "acsta": __version__,
                "python": platform.python_version(),
                **libraries,
                **team.versions(),
            },
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "warnings": list(dict.fromkeys(notes)),
        }

    def save(self, state: State) -> None:
        from acsta.formats.checkpoint import Checkpoint, checkpoint_path, write_checkpoint

        write_checkpoint(checkpoint_path(self.out), Checkpoint(self.fingerprint, state))

    def write(self, result: Result) -> None:
        from acsta.formats.checkpoint import checkpoint_path
        from acsta.formats.result_file import write_result

        write_result(result, self.out, self.job.outputs.overwrite)
        checkpoint_path(self.out).unlink(missing_ok=True)
        self._write_flows(result)

    def _write_flows(self, result: Result) -> None:
        from acsta.formats.link_table import write_flows

        outputs = self.job.outputs
        if outputs.flows is not None:
            write_flows(result, outputs.flows, outputs.overwrite or outputs.resume)


def _new_name(job: Job) -> Path:
    import secrets

    inputs = job.inputs
    place = inputs.dataset or (
        inputs.net.resolve().name.split(".")[0].removesuffix("_net") if inputs.net else "city"
    )
    return (
        Path("outputs")
        / f"{place}-{job.settings.method}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}.h5"
    )


class _Watcher(Observer):
    def __init__(self, files: _Files, team: Team, requests: list[int], progress: Progress | None) -> None:
        self._files, self._outputs, self._team = files, files.job.outputs, team
        self._requests, self._progress = requests, progress
        self._began = self._last_asked = time.monotonic()
        self._longest_iteration = self._longest_save = 0.0
        self._asked = 0

    def measured(self, iteration: int, standing: Standing) -> None:
        if self._progress is not None:
            self._progress(iteration, standing)

    def wants_stop(self) -> bool:
        now, limit = time.monotonic(), self._outputs.time_limit
        self._asked += 1
        if self._asked > 3:  # earlier ones include reading and compiling
            self._longest_iteration = max(self._longest_iteration, now - self._last_asked)
        self._last_asked = now
        # The next chance comes an iteration later, and stopping then takes two more and a save.
        needed = 3 * self._longest_iteration + max(2 * self._longest_save, 10 * self._longest_iteration)
        return bool(self._requests) or (
            limit is not None and now - self._began + min(needed, limit / 2) > limit
        )

    def advanced(self, run: Run, stopping: bool) -> None:
        every = self._outputs.checkpoint_every
        if stopping or (
            every and run.iteration % every == 0 and run.iteration < run.ground.settings.iterations
        ):
            began, solved = time.monotonic(), run.seconds()
            state = run.save()
            self._team.on_root(lambda: self._files.save(state))
            run.discount(run.seconds() - solved)
            self._longest_save = max(self._longest_save, time.monotonic() - began)
            self._last_asked += time.monotonic() - began


@contextmanager
def _stop_requests() -> Iterator[list[int]]:
    """Collect signals instead of dying of them, so none can cut a write short. A second Ctrl-C is final."""
    requests: list[int] = []

    def note(number: int, _: Any) -> None:
        if number == signal.SIGINT and number in requests:
            raise KeyboardInterrupt
        requests.append(number)

    may_handle = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, note) for number in STOP_SIGNALS if may_handle}
    try:
        yield requests
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def _noting_warnings(team: Team) -> Iterator[list[str]]:
    """Show each input warning once, on the root, and keep it for the result."""
    notes: list[str] = []
    show = warnings.showwarning

    def note(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show(message, category, *place, **more)
        elif team.is_root and str(message) not in notes:
            notes.append(str(message))
            show(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = note
        yield notes

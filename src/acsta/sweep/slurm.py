"""The only caller of SLURM's commands."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from acsta.errors import InputError


@dataclass(frozen=True)
class QueuedTask:
    job_id: str  # of the array
    index: str
    running: bool
    job_name: str


def is_installed() -> bool:
    return shutil.which("squeue") is not None


def _call(*words: str) -> str:
    # A user's own squeue defaults could hide jobs. The time format gives seconds since 1970.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    environment["SLURM_TIME_FORMAT"] = "%s"
    try:
        done = subprocess.run(
            words, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    except FileNotFoundError:
        cure = "Use a cluster's login node, or `acsta sweep run` to work on this machine."
        raise InputError(f"SLURM's {words[0]} is not on the PATH. {cure}") from None
    if done.returncode != 0:
        raise InputError(f"{words[0]} failed with status {done.returncode}:\n{done.stderr.strip()}")
    return done.stdout


def sbatch(command: Sequence[str]) -> str:
    """Run an `sbatch --parsable` command, and return the job's id."""
    return _call(*command).strip().splitlines()[-1].split(";")[0]


def queued_tasks() -> list[QueuedTask]:
    """Every user's unfinished tasks, since colleagues may share a sweep's folder."""
    listing = _call("squeue", "--all", "--array", "--noheader", "--format=%F|%K|%T|%j")
    rows = [row for line in listing.splitlines() if len(row := line.split("|", 3)) == 4]
    return [QueuedTask(job_id, index, state == "RUNNING", name) for job_id, index, state, name in rows]


def largest_array() -> int:
    """The most tasks that an array from index 0 may have."""
    config = _call("scontrol", "show", "config")
    limits = [int(limit) for limit in re.findall(r"(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", config)]
    if not limits or min(limits) == 0:
        raise InputError(
            "this cluster allows no job arrays. Call `acsta sweep run` in one batch job instead."
        )
    return min(limits)


def own_task() -> str:
    """This array task. SLURM_JOB_ID will not do: for one of the tasks it means the whole array."""
    return f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"


def _about_own_task(fields: str) -> list[str]:
    return _call("squeue", "--noheader", f"--jobs={own_task()}", f"--format={fields}").split()


def own_time_span() -> tuple[int, int] | None:
    """When this task started and when it will be killed, or None if it has no time limit."""
    limit, start, end = _about_own_task("%l %S %e")
    return (int(start), int(end)) if limit[0].isdigit() else None


def requeue_own_task() -> bool:
    """Put this task back in the queue, unless it was cancelled: requeueing would undo that."""
    running = _about_own_task("%T") == ["RUNNING"]
    if running:
        _call("scontrol", "requeue", own_task())
    return running

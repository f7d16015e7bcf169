"""Where each run of a sweep stands, from the names of its files and from SLURM's queue."""

from __future__ import annotations

from dataclasses import dataclass

from acsta.formats.text import read_text
from acsta.sweep import slurm
from acsta.sweep.folder import Folder
from acsta.sweep.plan import Plan
from acsta.sweep.run import Run

STATES = ("done", "running", "queued", "interrupted", "failed", "missing")


@dataclass(frozen=True)
class Status:
    runs: dict[str, list[Run]]  # by state
    arrays: list[str]  # the ids of this sweep's arrays that are still in the queue

    def counts(self) -> dict[str, int]:
        return {state: len(runs) for state, runs in self.runs.items()}

    @property
    def to_do(self) -> list[Run]:
        """What is neither done nor in the queue."""
        return self.runs["interrupted"] + self.runs["missing"] + self.runs["failed"]


def status_of(plan: Plan) -> Status:
    folder = plan.folder
    # The queue comes first: a task that ends between the two looks then counts as done, not as missing.
    tasks = _claims_in_queue(folder)
    files = folder.run_files()

    def outcome(run_id: str) -> str | None:
        if folder.result(run_id).name in files:
            return "done"
        return "failed" if folder.failure(run_id).name in files else None

    in_queue = {}
    for task, run_ids in tasks.items():
        for place, run_id in enumerate(each for each in run_ids if outcome(each) is None):
            in_queue[run_id] = "running" if task.running and place == 0 else "queued"

    runs: dict[str, list[Run]] = {state: [] for state in STATES}
    for run in plan.runs:
        state = outcome(run.id) or in_queue.get(run.id)
        runs[state or ("interrupted" if folder.checkpoint(run.id).name in files else "missing")].append(run)
    return Status(runs, sorted({task.job_id for task in tasks}))


def failure_reason(folder: Folder, run: Run) -> str:
    return read_text(folder.failure(run.id)).strip()


def _claims_in_queue(folder: Folder) -> dict[slurm.QueuedTask, list[str]]:
    claimants = folder.claimants()
    if not claimants or not slurm.is_installed():
        return {}
    tasks = [task for task in slurm.queued_tasks() if task.job_id in claimants]
    claims = {job_id: folder.claim(job_id) for job_id in {task.job_id for task in tasks}}
    ours = [task for task in tasks if task.job_name == claims[task.job_id].job_name]
    return {task: claims[task.job_id].tasks.get(task.index, []) for task in ours}

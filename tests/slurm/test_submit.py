"""`acsta sweep submit` on a real SLURM."""

import re

import pytest
from support import acsta_command
from sweep_support import (
    STEERED,
    assert_same_as_sweep_run,
    solving,
    succeeded,
    sweep_status,
    wait_for,
    write_sweep,
)

pytestmark = pytest.mark.slurm
TWO_RANKS = "\n[resources]\nranks = 2\n"


def submit(sweep, *words):
    """Each array's id, runs and tasks."""
    done = succeeded(acsta_command("sweep", "submit", sweep, *words, cwd=sweep.parent))
    found = re.findall(r"array (\d+): (\d+) runs in (\d+) tasks", done.stdout)
    return [(array, int(runs), int(tasks)) for array, runs, tasks in found]


def states(sweep):
    return [each["state"] for each in sweep_status(sweep)["runs"]]


def test_a_cancelled_task_alone_is_submitted_again_and_the_numbers_equal_sweep_run(cluster, folder):
    sweep = write_sweep(folder, "[grid]\nseed = [1, 2, 3]" + TWO_RANKS, STEERED)
    (folder / "slow").touch()
    [(array, *size)] = submit(sweep, "--throttle", 2)
    assert size == [3, 3]
    solving(folder, 4)
    assert states(sweep) == ["running", "running", "queued"]
    assert submit(sweep) == []

    cluster.call("scancel", f"{array}_0")
    wait_for(lambda: f"{array}_0" not in cluster.queue(), "the cancelled task to end")
    assert states(sweep)[:2] == ["interrupted", "running"]
    assert [size for _, *size in submit(sweep)] == [[1, 1]]
    (folder / "slow").unlink()
    cluster.drain()
    assert cluster.fact(f"{array}_0", "JobState") == "CANCELLED"

    collected = assert_same_as_sweep_run(sweep)
    assert [run.summary["ranks"] for run in collected.runs] == [2, 2, 2]
    assert (folder / "results" / "report.html").exists()
    assert submit(sweep) == []


def test_more_runs_than_max_array_size_on_two_sets_of_resources_under_srun(cluster, folder):
    text = """
        [grid]
        method = ["ants", "msa", "fw", "bfw", "newton"]
        demand_scale = [1, 1.5]
        [[runs]]
        method = "newton"
        demand_scale = 2
        resources = { ranks = 1, memory_per_rank = "500M" }
    """
    sweep = write_sweep(folder, text + TWO_RANKS, "iterations = 100")
    assert [size for _, *size in submit(sweep, "--launcher", "srun --mpi=pmi2")] == [[10, 5], [1, 1]]
    cluster.drain()
    assert [run.summary["ranks"] for run in assert_same_as_sweep_run(sweep).runs] == [2] * 10 + [1]


def test_near_its_time_limit_a_task_requeues_itself_and_the_collector_waits(cluster, folder):
    sweep = write_sweep(folder, "[grid]\nseed = [1, 2]" + TWO_RANKS, STEERED)
    (folder / "slow").touch()
    [(array, *_)] = submit(sweep, "--time", 300, "--save-margin", 292, "--max-tasks", 1)
    wait_for(lambda: cluster.fact(f"{array}_0", "Restarts") != "0", "the requeue")
    assert len(list((folder / "results" / "runs").glob("*.checkpoint.h5"))) == 1
    assert submit(sweep) == []
    (folder / "slow").unlink()
    cluster.drain()
    assert_same_as_sweep_run(sweep)


def test_plain_srun_is_caught_and_the_failed_runs_are_submitted_again(cluster, folder):
    sweep = write_sweep(folder, "[grid]\nseed = [1, 2]" + TWO_RANKS)
    submit(sweep, "--launcher", "srun", "--max-tasks", 1)
    cluster.drain()
    assert states(sweep) == ["failed", "failed"]
    assert "srun --mpi=pmi2" in acsta_command("sweep", "status", sweep).stdout
    submit(sweep, "--max-tasks", 1)
    cluster.drain()
    assert states(sweep) == ["done", "done"]


def test_a_run_that_kills_its_ranks_spares_the_rest_of_the_task(cluster, folder):
    sweep = write_sweep(folder, '[grid]\ncosts = ["bpr", "steered_costs.py:fatal", "conical"]' + TWO_RANKS)
    (folder / "broken").touch()
    submit(sweep, "--max-tasks", 1)
    cluster.drain()
    assert states(sweep) == ["done", "failed", "done"]


def test_an_input_edited_while_its_run_waits_is_not_filed_under_the_old_identity(cluster, folder):
    sweep = write_sweep(folder, "[grid]\nseed = [1]")
    submit(sweep, "--partition", "waiting")
    assert states(sweep) == ["queued"]
    (folder / "trips.csv").write_text("origin,destination,trips\n1,16,500\n")
    assert states(sweep) == ["missing"]
    cluster.open_partition(True)
    cluster.drain()
    [left] = (folder / "results" / "runs").iterdir()
    assert left.suffix == ".failed" and "changed after this run was planned" in left.read_text()


def test_a_refusal_by_sbatch_is_passed_on(cluster, folder):
    sweep = write_sweep(folder, "[grid]\nseed = [1]")
    done = acsta_command("sweep", "submit", sweep, "--partition", "absent")
    assert done.returncode == 2 and "invalid partition" in done.stderr
    assert states(sweep) == ["missing"]


def test_a_backslash_in_the_path_stays_text(cluster, folder):
    sweep = write_sweep(folder / "back\\slash", "[grid]\nseed = [1]")
    submit(sweep)
    cluster.drain()
    assert "1 done" in (sweep.parent / "results" / "logs" / "all.out").read_text()


def test_modules_are_loaded_and_a_missing_one_ends_the_task(cluster, folder, tmp_path, monkeypatch):
    (tmp_path / "modules").mkdir()
    (tmp_path / "modules" / "traffic").write_text('#%Module\nputs stderr "traffic is loaded"\n')
    monkeypatch.setenv("MODULEPATH", str(tmp_path / "modules"))
    sweep = write_sweep(folder, "[grid]\nseed = [1]")
    submit(sweep, "--modules", "absent")
    cluster.drain()
    assert states(sweep) == ["missing"]
    [(array, *_)] = submit(sweep, "--modules", "traffic")
    cluster.drain()
    assert states(sweep) == ["done"]
    assert "traffic is loaded" in (folder / "results" / "logs" / f"{array}_0.out").read_text()

"""`acsta sweep run`, `status` and `collect`, as real processes."""

import csv
import os
import signal
import subprocess

import h5py
from support import BIN, acsta_command, environment, mpi_command, needs_mpi
from sweep_support import (
    AWKWARD_NAME,
    STEERED,
    assert_same_as_sweep_run,
    assert_same_bits,
    solving,
    succeeded,
    sweep_status,
    write_sweep,
)

from acsta.formats.readers.job_file import read_job
from acsta.formats.stored.result_file import read_result
from acsta.formats.stored.sweep_file import is_sweep_file, read_sweep_file, run_file
from acsta.runner import run_job


def run_sweep(sweep, *words):
    return acsta_command("sweep", "run", sweep, "--workers", 2, "--no-report", *words)


def town(folder):
    return {"net": folder / "links.csv", "trips": folder / "trips.csv", "out": folder / "single.h5"}


def test_a_sweep_is_collected_and_when_widened_runs_only_what_is_new(tmp_path):
    folder = tmp_path / AWKWARD_NAME
    results = folder / "results"
    succeeded(run_sweep(write_sweep(folder, "[grid]\niterations = [10, 20]\nseed = [1, 2]")))
    written = {path: path.stat().st_mtime_ns for path in (results / "runs").iterdir()}
    assert len(written) == 4

    sweep = write_sweep(folder, "[grid]\niterations = [10, 20]\nseed = [1, 2, 3]")
    done = succeeded(acsta_command("sweep", "collect", sweep, "--no-report"))
    missing = read_sweep_file(results / "sweep.h5").missing
    assert [each.swept for each in missing] == [{"iterations": 10, "seed": 3}, {"iterations": 20, "seed": 3}]
    assert f"missing {missing[0].id} (iterations=10 seed=3)" in done.stdout

    succeeded(run_sweep(sweep, "--report"))
    assert {path: path.stat().st_mtime_ns for path in written} == written
    assert "<html" in (results / "report.html").read_text()
    collected = read_sweep_file(results / "sweep.h5")
    assert (collected.name, collected.axes, collected.missing) == ("study", ("iterations", "seed"), ())
    single = run_job(read_job(None, town(folder) | {"iterations": 20, "seed": 3}))
    assert_same_bits(collected.runs[5], single)
    assert collected.runs[5].to_node.tolist() == single.network.to_node.tolist()
    assert is_sweep_file(results / "sweep.h5") and not is_sweep_file(folder / "single.h5")

    with (results / "summary.csv").open() as file:
        last = list(csv.DictReader(file))[5]
    assert (last["iterations"], last["seed"], float(last["total_cost"])) == ("20", "3", single.total_cost)
    with h5py.File(results / "sweep.h5") as file:
        assert file["index/seed"][...].tolist() == [1, 2, 3, 1, 2, 3]
        assert file["runs"][file["index/id"][5]]["flow"][...].tolist() == single.flow.tolist()

    for content, fault in [
        (b"cut off", "not an HDF5"),
        ((folder / "single.h5").read_bytes(), "iterations, seed"),
    ]:
        run_file(results, collected.runs[0].id).write_bytes(content)
        done = acsta_command("sweep", "collect", sweep)
        assert done.returncode == 2 and collected.runs[0].id in done.stderr and fault in done.stderr
    assert len(read_sweep_file(results / "sweep.h5").runs) == 6


def test_failed_runs_are_named_spare_the_others_and_are_tried_again(tmp_path):
    text = """
        [grid.case]
        killed = { costs = "steered_costs.py:fatal" }
        bad = { trips = "bad.csv" }
        short = { gap = 1e-15 }
    """
    sweep = write_sweep(tmp_path, text)
    (tmp_path / "bad.csv").write_text("origin,destination,trips\n1,99,5\n")
    (tmp_path / "broken").touch()
    done = run_sweep(sweep, "--workers", 1)
    assert done.returncode == 2 and "1 done, 2 failed" in done.stdout
    killed, bad = read_sweep_file(tmp_path / "results" / "sweep.h5").missing
    assert "status -9" in killed.reason and "bad.csv" in bad.reason and bad.reason in done.stdout

    (tmp_path / "bad.csv").write_text("origin,destination,trips\n1,9,5\n")
    (tmp_path / "broken").unlink()
    done = run_sweep(sweep)
    assert done.returncode == 3 and "3 done" in done.stdout and "1 of the runs did not reach" in done.stderr


def test_ctrl_c_saves_and_the_sweep_ends_with_the_same_bits(tmp_path):
    sweep = write_sweep(tmp_path, "[grid]\nseed = [1, 2]", STEERED)
    (tmp_path / "slow").touch()
    words = [BIN / "acsta", "sweep", "run", sweep, "--workers", "1"]
    with subprocess.Popen(words, env=environment(), start_new_session=True) as process:
        try:
            solving(tmp_path, 1)
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(120) == 4
        finally:
            (tmp_path / "slow").unlink()
    assert [each["state"] for each in sweep_status(sweep)["runs"]] == ["interrupted", "missing"]
    succeeded(run_sweep(sweep))
    assert_same_as_sweep_run(sweep)


@needs_mpi
def test_newton_gets_the_ranks_that_it_would_have_on_the_cluster(tmp_path):
    text = '[grid]\nmethod = ["msa", "newton"]\n[resources]\nranks = 2'
    succeeded(run_sweep(write_sweep(tmp_path, text, "iterations = 100")))
    msa, newton = read_sweep_file(tmp_path / "results" / "sweep.h5").runs
    assert (msa.summary["ranks"], newton.summary["ranks"]) == (1, 2)
    flags = [f"--{key}={value}" for key, value in town(tmp_path).items()]
    succeeded(mpi_command(2, *flags, "--method", "newton", "--iterations", 100))
    assert_same_bits(newton, read_result(tmp_path / "single.h5"))


def test_collecting_nothing_says_what_to_do(tmp_path):
    done = acsta_command("sweep", "collect", write_sweep(tmp_path, "[grid]\nseed = [1]"))
    assert done.returncode == 2 and "Run or submit it first" in done.stderr

"""The same results under two MPI libraries, across hosts, and after the death of a rank."""

import os
import re
import signal
import subprocess
import sys

import psutil
import pytest
from support import environment, run
from sweep_support import (
    assert_same_as_acsta_run,
    assert_same_bits,
    solving,
    succeeded,
    wait_for,
    write_steered_job,
)

from acsta.formats.stored.checkpoint import checkpoint_path
from acsta.formats.stored.result_file import read_result

pytestmark = pytest.mark.cluster


def test_each_library_is_really_the_one_loaded(mpi):
    probe = "from mpi4py import MPI; print(MPI.Get_library_version())"
    assert succeeded(run(mpi.mpirun, "-n", 1, sys.executable, "-c", probe, env=mpi.env)).stdout.startswith(
        mpi.name
    )


@pytest.mark.parametrize("flags", ["--iterations 40", "--iterations 20 --choice probit", "--method newton"])
def test_both_libraries_give_the_same_bits(both_mpis, tmp_path, flags):
    results = []
    for mpi in both_mpis:
        out = tmp_path / f"{mpi.name}.h5"
        succeeded(run(*mpi.command(3, *flags.split(), "--out", out), env=mpi.env))
        results.append(read_result(out))
    assert [each.ranks for each in results] == [3, 3]
    assert_same_bits(*results)


def test_the_other_librarys_launcher_is_caught(mpi, other_mpi, tmp_path):
    done = run(*other_mpi.command(2, "--out", tmp_path / "result.h5"), env=mpi.env, timeout=120)
    assert done.returncode == 2, done.stderr
    assert done.stderr.count("did not connect them") == 1 and mpi.name in done.stderr
    assert not list(tmp_path.iterdir())


def test_two_hosts_of_which_one_can_see_the_files(mpi, hosts):
    job, out = write_steered_job(hosts.private), hosts.private / "result.h5"
    assert [hosts.run(host, "test", "-e", job).returncode for host in (0, 1)] == [0, 1]
    succeeded(hosts.mpirun(mpi, job, "--out", out, "--checkpoint-every", 200))
    result = read_result(out)
    assert result.ranks == 3
    assert hosts.bytes_received_by_second() > result.iterations * result.flow.nbytes
    assert_same_as_acsta_run(job, out)


def is_alive(process_id):
    try:
        return psutil.Process(process_id).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_killed_rank_ends_the_job_and_the_other_library_resumes_it(mpi, other_mpi, tmp_path):
    job, out = write_steered_job(tmp_path), tmp_path / "result.h5"
    (tmp_path / "slow").touch()
    words = mpi.command(3, job, "--out", out, "--checkpoint-every", "2")
    with subprocess.Popen(words, env=environment(**mpi.env), stdin=subprocess.DEVNULL) as launcher:
        try:
            ranks = solving(tmp_path, 3)
            wait_for(checkpoint_path(out).exists, "a checkpoint")
            os.kill(max(ranks), signal.SIGKILL)
            assert launcher.wait(120) != 0
            wait_for(lambda: not any(map(is_alive, ranks)), "the other ranks to end", 120)
        finally:
            (tmp_path / "slow").unlink()
            launcher.terminate()
    assert not out.exists()
    done = succeeded(run(*other_mpi.command(2, job, "--out", out, "--resume"), env=other_mpi.env))
    assert int(re.search(r"iteration (\d+) of", done.stderr)[1]) > 1
    assert_same_as_acsta_run(job, out)

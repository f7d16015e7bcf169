"""What tests share: the public networks, and the commands as real processes."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
NETWORKS = SHARED / "networks"
BIN = Path(sys.executable).parent
SEARCH_PATH = f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}"
MPIRUN = shutil.which("mpirun", path=SEARCH_PATH)

needs_networks = pytest.mark.skipif(not NETWORKS.is_dir(), reason="the public networks are not in ../shared")
needs_mpi = pytest.mark.skipif(MPIRUN is None, reason="no mpirun: install an MPI, or the mpich extra")

# Open MPI's defaults refuse root and more ranks than cores. Other MPIs ignore these.
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def environment(**extra):
    return os.environ | OPEN_MPI | {"PATH": SEARCH_PATH} | extra


def run(*words, cwd=None, env=None, timeout=600):
    words = [str(word) for word in words]
    return subprocess.run(
        words, cwd=cwd, env=environment(**(env or {})), timeout=timeout, text=True, capture_output=True
    )


def acsta_command(*words, **how):
    return run(BIN / "acsta", *words, **how)


def mpi_command(ranks, *words, **how):
    return run(MPIRUN, "-n", ranks, BIN / "acsta-mpi", *words, **how)


def tntp_files(folder):
    """The network and trip files of a public case."""
    return next((NETWORKS / folder).glob("*_net.tntp")), next((NETWORKS / folder).glob("*_trips.tntp"))


def judge(folder, flows, *options):
    """The independent checker's report on a flow file. Fails unless flow is conserved."""
    done = run(
        sys.executable, SHARED / "tools" / "check_equilibrium.py", *tntp_files(folder), flows, *options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)

"""What the tests of sweeps, SLURM and clusters share."""

import json
import shutil
import textwrap
import time

import numpy as np
from support import ROOT, acsta_command

from acsta.formats.stored.result_file import read_result
from acsta.formats.stored.sweep_file import read_sweep_file

# Every character here means something to a shell or to SLURM.
AWKWARD_NAME = """it's "a" $HOME `id`; 100%j"""

# With the file `slow` in the town's folder, this takes five minutes. Without, a moment.
STEERED = 'iterations = 600\ncosts = "steered_costs.py:costs"'


def write_town(folder):
    """A 4 x 4 grid with trips between all nodes, as links.csv and trips.csv."""
    folder.mkdir(parents=True, exist_ok=True)
    nodes = range(1, 17)
    streets = [(a, b) for a in nodes for b in nodes if abs(a - b) == 4 or (abs(a - b) == 1 and min(a, b) % 4)]
    links = [f"{a},{b},{1 + (3 * a + b) % 7 / 4},{150 + 20 * (a % 5)}\n" for a, b in streets]
    trips = [f"{a},{b},{5 + a * b % 23}\n" for a in nodes for b in nodes if a != b]
    (folder / "links.csv").write_text("from_node,to_node,free_flow_time,capacity\n" + "".join(links))
    (folder / "trips.csv").write_text("origin,destination,trips\n" + "".join(trips))
    shutil.copy(ROOT / "tests" / "steered_costs.py", folder)


def write_steered_job(folder):
    write_town(folder)
    (folder / "job.toml").write_text(f'net = "links.csv"\ntrips = "trips.csv"\n{STEERED}\n')
    return folder / "job.toml"


def solving(folder, processes):
    """Wait until so many processes crawl through a steered run, and return their ids."""
    wait_for(lambda: len(list(folder.glob("solving-*"))) >= processes, f"{processes} solving processes")
    return [int(path.name.split("-")[1]) for path in folder.glob("solving-*")]


def write_sweep(folder, text, base="iterations = 30", name="study"):
    """A sweep on the town, whose results go to `folder`/results."""
    if not (folder / "links.csv").exists():
        write_town(folder)
    head = f'out = "results"\n[base]\nnet = "links.csv"\ntrips = "trips.csv"\n{base}\n'
    path = folder / f"{name}.toml"
    path.write_text(head + textwrap.dedent(text))
    return path


def succeeded(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def sweep_status(sweep, *words):
    return json.loads(succeeded(acsta_command("sweep", "status", sweep, "--json", *words)).stdout)


def wait_for(condition, what, seconds=300):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def assert_same_bits(one, other):
    """Of two results, or two collected runs."""
    np.testing.assert_array_equal(one.flow, other.flow)
    np.testing.assert_array_equal(one.cost, other.cost)
    np.testing.assert_array_equal(one.history["total_cost"], other.history["total_cost"])


def assert_same_as_sweep_run(sweep):
    """The sweep's collected results equal those of an unbroken `sweep run` in a new folder."""
    succeeded(acsta_command("sweep", "run", sweep, "--out", sweep.parent / "unbroken", "--no-report"))
    one, other = (read_sweep_file(sweep.parent / name / "sweep.h5") for name in ("results", "unbroken"))
    assert one.missing == other.missing == ()
    assert [(run.id, run.swept) for run in one.runs] == [(run.id, run.swept) for run in other.runs]
    for pair in zip(one.runs, other.runs, strict=True):
        assert_same_bits(*pair)
    return one


def assert_same_as_acsta_run(job, out):
    """The result equals that of an unbroken run on one rank."""
    succeeded(acsta_command("run", job, "--out", out.with_name("unbroken.h5")))
    assert_same_bits(read_result(out), read_result(out.with_name("unbroken.h5")))

"""Work that divides perfectly among ranks, in steps that end together. Prints JSON."""

import json
import time

from mpi4py import MPI

STEPS, WORK = 100, 600_000

world = MPI.COMM_WORLD
world.Barrier()
began = time.perf_counter()
for _ in range(STEPS):
    sum(range(WORK // world.size))
    world.Barrier()
if world.rank == 0:
    print(json.dumps({"solve_seconds": time.perf_counter() - began}))

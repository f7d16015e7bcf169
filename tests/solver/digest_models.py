"""Run under mpirun by test_ranks.py: prints a digest of each model's result."""

import hashlib
import json

from models import every_model, everything_in
from mpi4py import MPI

import acsta

digests = {}
for name, (network, demand, settings) in every_model().items():
    result = acsta.assign(network, demand, iterations=12, comm=MPI.COMM_WORLD, **settings)
    if name == "routes":
        result = acsta.assign(
            network, demand, iterations=12, comm=MPI.COMM_WORLD, warm_start=result, **settings
        )
    digests[name] = hashlib.sha256(everything_in(result)).hexdigest()
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(digests))

"""Run under mpirun by test_ranks.py: prints each published objective, and ours from two runs."""

import hashlib
import json

from cases import FACTORS, OBJECTIVES, public
from mpi4py import MPI

import acsta

found = {}
for folder, published in OBJECTIVES.items():
    settings = {"method": "newton", "gap": 1e-10, "comm": MPI.COMM_WORLD} | FACTORS.get(folder, {})
    runs = [acsta.assign(*public(folder), **settings) for _ in range(2)]
    found[folder] = published, runs[0].objective, [hashlib.sha256(each.flow).hexdigest() for each in runs]
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(found))

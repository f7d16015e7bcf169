"""Run under mpirun by test_ranks.py: prints the gap, by SciPy's paths, that newton reaches at each scale."""

import json
import sys

from cases import gap_of, public
from mpi4py import MPI

import acsta

network, demand = public(sys.argv[1])
gaps = {}
for scale in sys.argv[2:]:
    scaled = acsta.Demand(demand.origins, demand.destinations, demand.trips * float(scale))
    result = acsta.assign(network, scaled, method="newton", gap=1e-12, iterations=40, comm=MPI.COMM_WORLD)
    gaps[scale] = gap_of(network, result.classes[0], result.cost)
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(gaps))

"""pytraf on TNTP files, as a user would script it: NET TRIPS FLOWS.csv GAP SWEEPS. Prints JSON."""

import json
import sys
import time

import numpy as np
import pytraf

net, trips, flows, gap, sweeps = sys.argv[1:]
network = pytraf.Network.from_tntp(net)
demand = pytraf.Demand.from_tntp(network, trips)
began = time.perf_counter()
result = network.assign(demand, gap=float(gap), max_iter=int(sweeps), threads=2)
seconds = time.perf_counter() - began
np.savetxt(flows, result.links.flow, header="flow", comments="")
print(json.dumps({"solve_seconds": seconds, "iterations": result.iterations}))

"""AequilibraE on TNTP files: NET TRIPS FLOWS.csv GAP ITERATIONS ALGORITHM. Prints JSON."""

import json
import os
import sys
import time

os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

import acsta

net, trips, flows, gap, iterations, algorithm = sys.argv[1:]
network, demand = acsta.read_network(net), acsta.read_demand(trips)
zones, ids = network.zone_ids, np.arange(1, network.link_count + 1)

graph = Graph()
graph.network = pd.DataFrame(
    {
        "link_id": ids,
        "a_node": network.from_node,
        "b_node": network.to_node,
        "direction": 1,
        "capacity": network.capacity,
        "time": np.maximum(network.free_flow_time, 1e-10),  # it refuses a time of 0
        "b": network.b,
        "power": np.where(network.b == 0, 1.0, network.power),
    }
)
graph.prepare_graph(zones)
graph.set_graph("time")
graph.set_blocked_centroid_flows(bool(network.closed.any()))

matrix = AequilibraeMatrix()
matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
matrix.index[:] = zones
matrix.matrices[:] = 0
matrix.matrices[demand.origins - 1, demand.destinations - 1, 0] = demand.trips * (
    demand.origins != demand.destinations
)
matrix.computational_view(["trips"])

assignment = TrafficAssignment()
assignment.set_classes([TrafficClass("car", graph, matrix)])
assignment.set_vdf("BPR")
assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
assignment.set_capacity_field("capacity")
assignment.set_time_field("time")
assignment.set_algorithm(algorithm)
assignment.set_cores(2)
assignment.max_iter, assignment.rgap_target = int(iterations), float(gap)
began = time.perf_counter()
assignment.execute()
seconds = time.perf_counter() - began

np.savetxt(flows, assignment.results()["PCE_tot"].reindex(ids).fillna(0), header="flow", comments="")
report = assignment.report()
history = {"seconds": report["time"].tolist()[1:], "relative_gap": report["rgap"].tolist()[1:]}
print(json.dumps({"solve_seconds": seconds, "iterations": len(report), "history": history}))

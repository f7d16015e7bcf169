"""Networks, demand, costs and results: no files, no MPI."""

"""The only importer of mpi4py: division of colonies, reductions, and a serial stand-in."""

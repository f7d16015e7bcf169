"""Our own HDF5 files, which every later release must open: results, checkpoints and sweeps."""

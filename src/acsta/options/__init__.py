"""Flags, job-file keys, HDF5 attributes and the reference page all derive from one declaration."""

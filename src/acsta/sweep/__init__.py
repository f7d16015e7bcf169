"""Many runs from one file, here or as a SLURM array."""

"""What every numba kernel is built from: structs, the disk cache and random numbers."""

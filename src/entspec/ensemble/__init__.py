"""Many realizations: MPI fan-out, checkpoints, the HDF5 store, gathering."""

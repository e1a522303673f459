"""The crash-safe HDF5 file: its writer and its reader."""

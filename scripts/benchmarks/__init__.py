"""The parts of benchmark.py. Each takes the command line's options and yields lines to print."""

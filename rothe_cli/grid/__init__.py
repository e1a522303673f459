"""The split-step Fourier reference propagator."""

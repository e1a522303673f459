"""Grid-free quantum dynamics with explicitly correlated Gaussians and Rothe's method."""

__version__ = "0.1.0"

"""Time-stepping schemes and relaxation for sums of Gaussians."""

"""Fitting Gaussians to a target: variable projection and the optimizers."""

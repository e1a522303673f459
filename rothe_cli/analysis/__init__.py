"""Spectra, fidelities and pictures, made from stored runs."""

"""Laplace transforms, and their inversion as damped Fourier series."""

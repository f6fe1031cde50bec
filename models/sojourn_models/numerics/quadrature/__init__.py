"""Functions and measures as piecewise polynomials, and their integrals."""

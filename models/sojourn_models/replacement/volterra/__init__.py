"""Solvers of the renewal equation, a Volterra equation of the second kind."""

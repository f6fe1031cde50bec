"""Distributions from data: maximum likelihood, the Kaplan-Meier curve, and lives from work orders."""

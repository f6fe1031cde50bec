"""How an answer moves with its inputs: derivatives, posteriors, and their propagation to quantiles."""

"""Finite Markov chains: linear systems and matrix exponentials whose small entries keep their digits."""

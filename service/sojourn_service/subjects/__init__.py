"""The former name of `studies`, kept for the programs that import it."""

"""Commands for those who work on Sojourn. The Makefile runs them."""

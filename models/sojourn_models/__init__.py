"""The mathematics of Sojourn: no HTTP and no Redis, so it can be used from a notebook."""

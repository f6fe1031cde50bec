"""The HTTP service, its web page and the `sojourn` command."""

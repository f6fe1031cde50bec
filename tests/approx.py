"""A comparison whose tolerances are those that it shows."""

import pytest


def approx(expected, *, rel=None, abs=None, nan_ok=False):
    """As pytest's, without the absolute 1e-12 under which any two small numbers would be equal."""
    if rel is None and abs is None:
        rel = 1e-6
    return pytest.approx(expected, rel=rel or 0, abs=abs or 0, nan_ok=nan_ok)  # noqa: TID251

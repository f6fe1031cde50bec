from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.support import Probe


@pytest.fixture
def background():
    """Starts a call on another thread."""
    with ThreadPoolExecutor(16) as threads:
        yield threads.submit


@pytest.fixture
def probe(tmp_path, background):
    """Makes requests that differ from all others. Those that are still held at the end are let go."""
    made = []

    def make(action="answer", **fields):
        made.append(Probe(tmp_path / f"probe{len(made)}", action, **fields))
        return made[-1]

    yield make
    for each in made:
        each.release()

"""Fixtures for every test that speaks HTTP."""

import os

import pytest

from tests.pointers import check_pointers


def pytest_configure(config):
    """A developer's own settings must not point the tests at a real Redis."""
    for name in [name for name in os.environ if name.startswith(("SOJOURN_", "PROMETHEUS_"))]:
        del os.environ[name]


@pytest.fixture(scope="session")
def client():
    """The application in this process, with two solver processes and the cache in memory."""
    from fastapi.testclient import TestClient

    from sojourn_api.app import create_app
    from sojourn_service.settings import Settings

    with TestClient(create_app(Settings(workers=2, deadline_seconds=300))) as client:
        client.event_hooks["response"].append(check_pointers)
        yield client


@pytest.fixture(scope="session")
def live_server(tmp_path_factory):
    """The base URL of a real server process."""
    from tests.servers import Server

    with Server(tmp_path_factory.mktemp("live"), workers=2, deadline_seconds=300) as server:
        yield server.ready().url

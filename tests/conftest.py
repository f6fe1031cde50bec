"""Fixtures for every test that speaks HTTP."""

import socket
import subprocess
import sys
import time

import httpx
import pytest
from fastapi.testclient import TestClient


@pytest.fixture(scope="session")
def client():
    """The application in this process."""
    from sojourn_api.app import create_app

    with TestClient(create_app()) as client:
        yield client


@pytest.fixture(scope="session")
def live_server():
    """The base URL of a real server process."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = subprocess.Popen([sys.executable, "-m", "sojourn_api", "serve", "--port", str(port)])
    url = f"http://127.0.0.1:{port}"
    while process.poll() is None:
        try:
            httpx.get(f"{url}/readyz")
            break
        except httpx.TransportError:
            time.sleep(0.1)
    yield url
    process.terminate()
    process.wait()

"""Starts an installed Sojourn away from its source, and checks that it serves everything."""

import contextlib
import re
import subprocess

import httpx

from tests.servers import PATIENCE, ROOT, Process, clean_environment


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=900, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def started(folder, command, environment=None):
    """A command, running in a folder that holds no source."""
    elsewhere = ["sh", "-c", 'cd "$0" && exec "$@"', str(folder), *map(str, command)]
    return Process(folder, elsewhere, clean_environment(workers=1) | (environment or {}))


@contextlib.contextmanager
def serving(folder, command, environment=None):
    """A client of the server that a command starts on a free port."""
    with started(folder, command, environment) as server:
        url = server.wait_for_log(r"running on (http://127\.0\.0\.1:\d+)")
        with httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False) as http:
            yield http


def check_service(http):
    answer = http.post("/availability", content=(ROOT / "examples" / "pumps.json").read_bytes())
    assert 0.9 < answer.raise_for_status().json()["availability"] < 1
    for page in ("/", "/docs"):
        text = http.get(page).raise_for_status().text
        files = re.findall(r'<(?:script|link)\b[^>]*\b(?:src|href)="(?!data:)([^"]+)"', text)
        assert files
        for file in files:
            assert http.get(file).raise_for_status().content

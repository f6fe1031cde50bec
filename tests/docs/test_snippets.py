"""The manual's commands, programs and requests work as they are typed, and its links lead somewhere."""

import contextlib
import doctest
import os
import re
import sys
from pathlib import Path

import pytest

from tests.docs.snippets import PAGES, snippets
from tests.servers import PATIENCE, ROOT, Process, Redis, _spare_port, clean_environment

STRICT = """set -euo pipefail
trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT
curl() { command curl --silent --show-error --fail-with-body --noproxy '*' "$@"; }
"""


def pages_with(*languages):
    chosen = [page for page in PAGES if runnable(page, *languages)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.stem)


def runnable(page, *languages):
    return [one for one in snippets(page) if one.language in languages and not one.note.startswith("not run: ")]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """As much of a clone as the manual uses."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with("sh")
def test_the_commands_of_a_page_in_order(page, folder, live_server):
    """Port 8000 is the server that the README starts; a page may start another on 8001, and use a Redis."""
    script = "".join(one.text for one in runnable(page, "sh"))
    with Redis(folder) if ":6379" in script else contextlib.nullcontext() as redis:
        script = re.sub(r"(?:http://)?(?:localhost|127\.0\.0\.1):8000", live_server, script)
        script = re.sub(r"\b8001\b", str(_spare_port()), script.replace("localhost", "127.0.0.1"))
        script = script.replace("redis://127.0.0.1:6379/0", redis.url) if redis else script
        path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        command = ["bash", "-c", f'{STRICT}cd "$0"\n{script}', folder]
        with Process(folder, command, clean_environment(workers=1) | path) as shell:
            assert shell.process.wait(3 * PATIENCE) == 0, shell.log()[-3000:]


@pages_with("python", "pycon")
def test_the_programs_of_a_page_in_order(page, folder):
    names = {}
    for one in runnable(page, "python", "pycon"):
        if one.language == "python":
            exec(one.text, names)
            continue
        session = doctest.DocTestParser().get_doctest(one.text, names, page.name, str(page), 0)
        assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session, clear_globs=False).failed == 0
        names = session.globs


@pytest.mark.parametrize("one", [one for page in PAGES for one in snippets(page) if one.note.startswith("POST ")])
def test_a_request(one, client):
    response = client.post(one.note.removeprefix("POST "), content=one.text)
    assert response.status_code == 200, response.text


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_named_files_exist(page):
    text = page.read_text(encoding="utf-8")
    missing = [name for name in re.findall(r"(?<![\w/.])examples/[\w./-]+\w", text) if not (ROOT / name).exists()]
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        file = page.parent / target if target else page
        if not file.exists() or (anchor and anchor not in anchors(file)):
            missing.append(f"{target}#{anchor}")
    assert missing == []

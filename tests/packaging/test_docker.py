"""What can be checked of the Dockerfile and the Compose file with no Docker engine: their steps run on this machine."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from sojourn_service.settings import Settings
from tests.packaging.installed import check_service, run, serving, started
from tests.servers import ROOT, Redis, wait_for

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text(encoding="utf-8"))["services"]
BUILD, IMAGE = (
    re.findall(r"^([A-Z]+) +(.*)", stage, re.MULTILINE)
    for stage in (ROOT / "Dockerfile").read_text(encoding="utf-8").replace("\\\n", "").split("\nFROM ")
)
LAST = dict(IMAGE)
BIN = Path(sys.executable).parent


def command_in(folder, arguments):
    """The image's entry point in a folder, on a free port of the loopback address."""
    [program] = json.loads(LAST["ENTRYPOINT"])
    return [folder / program, *({"0.0.0.0": "127.0.0.1", "8000": "0"}.get(word, word) for word in arguments)]


def health_check(port):
    _, *arguments = json.loads(LAST["HEALTHCHECK"].partition("CMD")[2].replace("8000", str(port)))
    return subprocess.run([sys.executable, *arguments], capture_output=True, check=False).returncode


def test_the_image_is_not_root_and_listens_where_compose_expects():
    assert int(LAST["USER"]) > 0
    assert f"useradd --uid {LAST['USER']} " in LAST["RUN"]
    assert json.loads(LAST["CMD"]) == ["serve", "--host", "0.0.0.0", "--port", LAST["EXPOSE"]]
    assert SERVICES["api"]["ports"] == [f"${{SOJOURN_PUBLISH:-127.0.0.1:8000}}:{LAST['EXPOSE']}"]


def test_what_is_copied_exists_and_is_not_ignored():
    copied = {source for word, rest in BUILD if word == "COPY" for source in rest.split()[:-1]}
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(encoding="utf-8"), re.MULTILINE))
    assert all((ROOT / source).exists() for source in copied)


def test_redis_is_private_and_set_up_as_the_manual_asks():
    redis = SERVICES["redis"]
    assert not redis.keys() & {"ports", "network_mode"}
    assert redis["volumes"] == ["redis:/data"]
    manual = (ROOT / "docs" / "operations.md").read_text(encoding="utf-8")
    assert [word.removeprefix("--") for word in redis["command"][1:]] == re.search(r"```\n(maxmem[^`]*)", manual)[
        1
    ].split()


def test_workers_can_be_scaled():
    assert not SERVICES["worker"].keys() & {"ports", "container_name", "hostname"}


def test_the_settings_exist_and_a_stop_lets_a_batch_finish():
    assert set(SERVICES["api"]["environment"]) <= {f"SOJOURN_{name.upper()}" for name in Settings.model_fields}
    defaults = Settings()
    assert int(SERVICES["api"]["stop_grace_period"][:-1]) > defaults.batch_seconds + defaults.deadline_seconds


def test_the_three_services_finish_a_job_together(tmp_path):
    def environment(name):
        given = {key: re.sub(r"\$\{\w+:-(.*)}", r"\1", value) for key, value in SERVICES[name]["environment"].items()}
        assert given["SOJOURN_REDIS_URL"] == "redis://redis:6379/0"
        return given | {"SOJOURN_REDIS_URL": redis.url, "SOJOURN_WORKERS": "1"}

    with Redis(tmp_path) as redis:
        options = SERVICES["redis"]["command"]
        for name, value in zip(options[1::2], options[2::2], strict=True):
            redis.client.config_set(name.removeprefix("--"), value)
        with (
            started(tmp_path, command_in(BIN, SERVICES["worker"]["command"]), environment("worker")),
            serving(tmp_path, command_in(BIN, json.loads(LAST["CMD"])), environment("api")) as http,
        ):
            assert health_check(http.base_url.port) == 0
            job = http.post("/jobs", content=(ROOT / "examples" / "batch.json").read_bytes()).headers["Location"]
            wait_for(lambda: http.get(job).json()["status"] == "finished", "the job")
            assert {"completed": 4, "failed": 0, "warnings": []}.items() <= http.get(job).json().items()


@pytest.mark.downloads
def test_the_build_stage_installs_a_service_that_needs_no_source(tmp_path):
    source, prefix = tmp_path / "src", tmp_path / "opt"
    source.mkdir()
    for word, rest in BUILD:
        if word == "COPY":
            *names, target = rest.split()
            for name in names:
                (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / target)
        elif word == "RUN":
            run("sh", "-c", rest.replace("/opt/sojourn", str(prefix)).replace("python", sys.executable, 1), cwd=source)
    shutil.rmtree(source)
    with serving(tmp_path, command_in(prefix / "bin", json.loads(LAST["CMD"]))) as http:
        assert health_check(http.base_url.port) == 0
        check_service(http)

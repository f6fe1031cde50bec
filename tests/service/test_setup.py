"""A set-up that cannot work is refused at the start, with what to change."""

import re
import sys

import pytest

from sojourn_service import settings as settings_module
from sojourn_service.settings import Settings
from tests.servers import ROOT, Redis, Server, Sojourn
from tests.service.support import SHOP

MANUAL = (ROOT / "docs/operations.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("setup")) as redis:
        yield redis


def complaint(folder, command, **settings):
    with Sojourn(folder, command, *(["--port", "0"] if command == "serve" else []), **settings) as refused:
        assert refused.process.wait(60) == 2
        assert "test-password" not in refused.log()
        return refused.log()


def url_with(redis, rights, password="test-password"):
    redis.client.execute_command("ACL", "SETUSER", "limited", "reset", "on", ">test-password", *rights.split())
    return redis.url.replace("//", f"//limited:{password}@")


@pytest.mark.parametrize(
    ("command", "setting", "rights", "said"),
    [
        ("worker", "redis_url", "~* +@all -@scripting", "refuses the command EVALSHA, the command SCRIPT LOAD. "),
        ("worker", "redis_url", "~sojourn:* +@all", "refuses the keys rq:*. "),
        ("serve", "jobs_redis_url", "~* +@all -multi", "refuses the command MULTI. "),
        ("serve", "redis_url", "~other:* +@all", "refuses the keys sojourn:*. "),
    ],
)
def test_missing_rights_are_named(tmp_path, redis, command, setting, rights, said):
    assert f"SOJOURN_{setting.upper()}: Redis {said}" in complaint(
        tmp_path, command, **{setting: url_with(redis, rights)}
    )
    assert redis.client.keys() == []


def test_a_wrong_password_is_refused(tmp_path, redis):
    assert "password" in complaint(tmp_path, "serve", redis_url=url_with(redis, "~* +@all", password="wrong"))


def test_the_manual_lists_what_is_checked():
    from sojourn_service.redis_access import CACHE_NEEDS, JOB_NEEDS

    rights = re.search(r"ACL SETUSER sojourn on >\S+([^`]*)", MANUAL)[1].split()
    needed = {f"+{name}" for name in CACHE_NEEDS.commands + JOB_NEEDS.commands} | {f"~{k}" for k in JOB_NEEDS.patterns}
    assert needed <= set(rights)


@pytest.mark.parametrize("option", ["decode_responses=True", "ssl=false", "ssl_cert_reqs=none", "socket_timeot=1"])
def test_a_url_option_that_would_fail_later_is_named(option):
    with pytest.raises(ValueError, match=f"Remove.* `{option.partition('=')[0]}`"):
        Settings(redis_url=f"redis://localhost/0?{option}")


@pytest.mark.parametrize(
    "url", ["rediss://localhost/0?ssl_cert_reqs=none", "unix:///run/redis.sock?db=1", "redis://localhost?protocol=2"]
)
def test_a_url_option_that_works_is_kept(url):
    assert Settings(redis_url=url).redis_url.get_secret_value() == url


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the limit.")
def test_a_memory_limit_is_refused_with_the_least_that_works(tmp_path, redis):
    """The same server has a Redis that is good for a cache alone, which is enough to serve."""
    least = int(re.search(r"Give at least (\d+)", complaint(tmp_path, "serve", worker_memory_mb=200))[1])
    url = url_with(redis, "~sojourn:* +del +get +pttl +set")
    with Server(tmp_path, workers=1, worker_memory_mb=least + 2, redis_url=url) as server:
        http, shop = server.ready().http, SHOP | {"machines": 20, "repairers": 5}
        answers = [http.post("/queue", json={"shop": shop}) for _ in range(2)]
        assert [answer.headers["x-cache"] for answer in answers] == ["miss", "hit"]
        assert server.http.get("/readyz").json()["jobs"] == "unavailable"
        assert "MULTI" in server.http.post("/jobs", json={"items": []}).json()["detail"]


V1 = "35 25 0:30 {top} /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct"
V2 = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw"


def version_1(folder, quota):
    return {f"cpu,cpuacct/{folder}/cpu.cfs_quota_us": quota, f"cpu,cpuacct/{folder}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("group", "mount", "files", "cores"),
    [
        ("0::/", V2, {"cpu.max": "250000 100000"}, 3),
        ("0::/a/b", V2, {"a/cpu.max": "200000 100000", "a/b/cpu.max": "max 100000", "c/cpu.max": "1 100000"}, 2),
        ("0::/a/b", V2, {"a/cpu.max": "800000 100000", "a/b/cpu.max": "50000 100000"}, 1),
        ("4:cpu,cpuacct:/docker/x", V1.format(top="/docker/x"), version_1(".", 400_000), 4),
        ("4:cpu,cpuacct:/a/b\n3:cpuset:/", V1.format(top="/"), version_1("a", 500_000) | version_1("a/b", -1), 5),
        ("4:cpu,cpuacct:/", V1.format(top="/"), version_1(".", -1), 16),
        ("", "", {}, 16),
    ],
)
def test_the_cores_are_those_of_the_tightest_quota(tmp_path, monkeypatch, group, mount, files, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)
    groups = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (groups | {"proc/self/cgroup": group, "proc/self/mountinfo": mount}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n" if text else "")
    assert settings_module.usable_cores(tmp_path) == cores

"""The `sojourn` command."""

import json
import re
import subprocess
import sys

import pytest

from sojourn_api.cli import main
from tests.servers import PATIENCE, ROOT, clean_environment
from tests.service.support import SHOP
from tests.systems import catalogue as make

ORDERS = ROOT / "examples" / "work_orders.csv"


@pytest.fixture
def run(capsysbinary):
    def run(*arguments):
        return main([str(argument) for argument in arguments]), *capsysbinary.readouterr()

    return run


def test_solve_prints_what_the_server_answers(client):
    body = json.dumps({"shop": SHOP}).encode("utf-16")
    done = subprocess.run([sys.executable, "-m", "sojourn_api", "solve", "queue", "-"], input=body, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, client.post("/queue", content=body).content + b"\n", b"")


def test_solve_loads_no_other_question_and_no_server_and_words_a_fault_alike(client):
    body = json.dumps({"system": {"type": "standby", "lifetime": {"type": "weibul"}, "repiar": 1}}).encode()
    command = [sys.executable, "-X", "importtime", "-m", "sojourn_api", "solve", "mtsf", "-"]
    *imports, problem = subprocess.run(command, input=body, capture_output=True).stderr.splitlines()
    assert problem == client.post("/mtsf", content=body).content
    loaded = {line.split()[-1].decode() for line in imports}
    assert "sojourn_models.systems" in loaded
    assert not loaded & {"redis", "fastapi", "sojourn_models.queueing", "sojourn_models.fitting"}


def test_the_long_run_of_a_pair_loads_only_the_special_functions_of_scipy(client):
    body = json.dumps({"system": make.standby(make.weibull(2.5, 1000), make.exponential(0.1))}).encode()
    command = [sys.executable, "-X", "importtime", "-m", "sojourn_api", "solve", "availability", "-"]
    done = subprocess.run(command, input=body, capture_output=True)
    assert done.stdout == client.post("/availability", content=body).content + b"\n"
    assert set(re.findall(rb" scipy\.([a-z]+)\.", done.stderr)) == {b"special"}


def test_solve_varies_a_number_inside_distributions_that_hold_others(client):
    modes = {"type": "minimum", "of": [make.weibull(2.5, 1000), make.exponential(1e-4)]}
    parts = [{"weight": 0.5, "distribution": law} for law in (modes, make.exponential(1e-3))]
    system = make.standby({"type": "mixture", "components": parts}, make.exponential(0.1))
    paths = ["/system/lifetime/components/0/distribution/of/0/scale"]
    body = json.dumps({"system": system, "measures": ["mtsf"], "paths": paths}).encode()
    command = [sys.executable, "-m", "sojourn_api", "solve", "sensitivity", "-"]
    done = subprocess.run(command, input=body, capture_output=True)
    assert (done.returncode, done.stdout) == (0, client.post("/sensitivity", content=body).content + b"\n")


def test_solve_takes_a_batch(run, client, tmp_path):
    batch = {"items": [{"id": "a", "queue": {"shop": SHOP}}, {"id": "b", "queue": {}}]}
    (tmp_path / "batch.json").write_text(json.dumps(batch))
    status, output, _ = run("solve", "batch", tmp_path / "batch.json")
    assert (status, json.loads(output)) == (0, client.post("/batch", json=batch).json())


def test_solve_takes_a_work_order_file(run):
    status, output, _ = run("solve", "/fit/history", ORDERS, "--set", "families=gamma")
    assert (status, [fit["distribution"]["type"] for fit in json.loads(output)["repair"]["fits"]]) == (0, ["gamma"])


def test_a_problem_goes_to_stderr(run, client, tmp_path):
    (tmp_path / "bad.json").write_text('{"shop": 1}')
    assert run("solve", "queue", tmp_path / "bad.json") == (
        1,
        b"",
        client.post("/queue", json={"shop": 1}).content + b"\n",
    )


@pytest.mark.parametrize(
    ("arguments", "settings", "said"),
    [
        (["solve", "qeue", ORDERS], {}, "Did you mean `queue`?"),
        (["solve", "queue", "no-such-file"], {}, "no-such-file cannot be read"),
        (["solve", "queue", ORDERS, "--csv"], {}, "no CSV form"),
        (["solve", "queue", ORDERS, "--set", "a=b"], {}, "Only fit/history"),
        (["worker"], {}, "Set SOJOURN_REDIS_URL"),
        (["serve"], {"SOJOURN_WORKERS": "many"}, "SOJOURN_WORKERS: "),
        (["serve"], {"SOJOURN_API_KEYS": " , "}, "SOJOURN_API_KEYS: Give at least one key"),
        (["serve"], {"SOJOURN_REDIS_URL": "user:hidden@localhost"}, "SOJOURN_REDIS_URL: Give a URL"),
    ],
)
def test_a_wrong_call_says_what_to_change(run, monkeypatch, arguments, settings, said):
    monkeypatch.setattr("sojourn_service.logs.configure", lambda level: None)
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    status, output, complaint = run(*arguments)
    assert (status, output) == (2, b"")
    assert said in complaint.decode()
    assert b"hidden" not in complaint


def test_openapi_prints_the_spec_whatever_the_settings(run, client, monkeypatch):
    monkeypatch.setenv("SOJOURN_WORKERS", "many")
    status, output, _ = run("openapi")
    assert (status, json.loads(output)) == (0, client.get("/openapi.json").json())


def test_a_plain_script_can_embed_the_application(tmp_path):
    """With no main guard, no lifespan and no clean-up: it runs once, gets its answers and exits."""
    (tmp_path / "script.py").write_text(
        "from fastapi.testclient import TestClient\n"
        "from sojourn_api.app import create_app\n"
        "client = TestClient(create_app())\n"
        f"print(*(client.post('/queue', json={{'shop': {SHOP}, 'max_length': n}}).status_code for n in (1, 2)))\n"
    )
    environment = clean_environment(workers=1)
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], env=environment, capture_output=True, timeout=PATIENCE
    )
    assert (done.returncode, done.stdout) == (0, b"200 200\n"), done.stderr

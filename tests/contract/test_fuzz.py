"""schemathesis finds no server error, no solver fault and no response outside the spec. `make fuzz` runs it longer."""

import os
import re
import subprocess
import sys

from tests.servers import ROOT, Redis, Server, clean_environment

SEED, EXAMPLES = os.environ.get("FUZZ_SEED", "1"), os.environ.get("FUZZ_EXAMPLES", "10")
# Left out: that all valid data is accepted, since a schema cannot say which models are impossible, and that all invalid
# data is refused, since a number may come as text.
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,"
    "response_schema_conformance,unsupported_method,no_solver_fault"
)
OPTIONS = {
    "checks": CHECKS,
    "phases": "fuzzing,stateful,coverage" if "FUZZ_EXAMPLES" in os.environ else "fuzzing",
    "seed": SEED,
    "max-examples": EXAMPLES,
    "generation-database": "none",
    "suppress-health-check": "all",
    "request-timeout": "120",
    "output-truncate": "false",
    "warnings": "off",
}


def test_generated_requests_find_no_fault(tmp_path):
    environment = clean_environment() | {
        "SCHEMATHESIS_HOOKS": str(ROOT / "tests" / "contract" / "checks.py"),
        "NO_PROXY": "127.0.0.1",
    }
    with Redis(tmp_path) as redis, Server(tmp_path, redis_url=redis.url, workers=1, deadline_seconds=3) as server:
        url = server.ready().url
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{url}/openapi.json", "--no-shrink", "--no-color"]
        command += [f"--{name}={value}" for name, value in OPTIONS.items()]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8", check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        operations = sum(len(methods) for methods in server.http.get("/openapi.json").json()["paths"].values())
        assert int(re.search(r"Tested: (\d+)", done.stdout)[1]) == operations, done.stdout
        assert server.metric("solves_total", outcome="solved") > 0

"""The tests' side of `/probe`."""

from tests.servers import wait_for

PROBE = "tests.service.probe"
SHOP = {"machines": 3, "repairers": 1, "failure_rate": 0.1, "repair_rate": 1, "service_rate": 2, "arrival_rate": 1}


class Probe:
    """One request to `/probe`."""

    def __init__(self, file, action, **fields):
        self.file, self.name = file, file.name
        self.request = {"file": str(file), "action": action, **fields}
        self.item = {"id": self.name, "probe": self.request}

    def send(self, server, **options):
        return server.http.post("/probe", json=self.request, **options)

    def runs(self):
        """The process of each solve so far."""
        return [int(pid) for pid in self.file.read_text().split()] if self.file.exists() else []

    def wait_for_run(self, number=1):
        return wait_for(lambda: self.runs()[number - 1 :], f"solve {number} of {self.name}")[0]

    def release(self):
        self.file.with_suffix(".go").touch()


def kind(problem):
    """The last part of the type of a problem, or of a response that is one."""
    if not isinstance(problem, dict):
        assert problem.headers["content-type"] == "application/problem+json", problem.text
        assert problem.json()["status"] == problem.status_code
        problem = problem.json()
    return problem["type"].removeprefix("urn:sojourn:problem:")

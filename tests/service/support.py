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


def submit(server, items, **options):
    response = server.http.post("/jobs", json={"items": items}, **options)
    assert response.status_code == 202, response.text
    assert response.headers["location"] == f"/jobs/{response.json()['id']}"
    return response.headers["location"]


def wait_until(server, job, **wanted):
    def reached():
        progress = server.http.get(job).json()
        return wanted.items() <= progress.items() and progress

    return wait_for(reached, f"a job with {wanted}")


def results(server, job, limit=100):
    items, offset = [], 0
    while offset is not None:
        page = server.http.get(f"{job}/results", params={"offset": offset, "limit": limit}).json()
        assert len(page["items"]) <= limit
        items, offset = items + page["items"], page["next_offset"]
    return items


def assert_finishes(server, job, asked):
    assert wait_until(server, job, status="finished").items() >= {"completed": len(asked), "failed": 0}.items()
    assert [item["probe"]["name"] for item in results(server, job)] == [each.name for each in asked]

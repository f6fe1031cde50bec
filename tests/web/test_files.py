"""The page's files, with no browser."""

import re
from importlib.resources import files

from sojourn_api.web import FOLDER


def test_the_page_has_a_policy_that_allows_only_its_own_scripts(client):
    response = client.get("/")
    assert response.headers["content-type"].startswith("text/html")
    policy = dict(rule.split(" ", 1) for rule in response.headers["content-security-policy"].split("; "))
    assert (policy["default-src"], policy["script-src"], policy["connect-src"]) == ("'none'", "'self'", "'self'")
    for address in re.findall(r'(?:src|href)="([^"]+)"', response.text):
        assert client.get(f"/{address}").status_code == 200


def test_modules_are_served_as_javascript_and_checked_for_changes(client):
    first = client.get("/static/js/main.js")
    assert first.headers["content-type"].startswith("text/javascript")
    assert first.headers["cache-control"] == "no-cache"
    assert client.get("/static/js/main.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 304


def test_plotly_comes_from_its_package(client):
    assert client.get("/static/plotly.min.js").content == (files("plotly") / "package_data/plotly.min.js").read_bytes()
    assert not list(FOLDER.rglob("plotly*"))


def test_wrong_paths_and_methods_get_problem_documents(client):
    assert client.get("/static/nothing.js").json()["status"] == 404
    assert client.get("/static/js/").json()["status"] == 404
    for path in ("/", "/static/js/main.js"):
        response = client.post(path)
        assert (response.json()["status"], response.headers["allow"]) == (405, "GET, HEAD")


def test_the_page_is_not_in_the_spec(client):
    paths = client.get("/openapi.json").json()["paths"]
    assert not [path for path in paths if path == "/" or path.startswith(("/static", "/favicon"))]

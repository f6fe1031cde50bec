"""A real server behind a gateway's prefix, called by pages of another origin."""

import re
from urllib.parse import urljoin

import pytest

from sojourn_service.settings import Settings
from tests.servers import Redis, Server
from tests.service.support import SHOP

PREFIX, ORIGIN, KEY = "/tools/sojourn", "https://erp.example.com", {"X-API-Key": "test-key"}


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gateway")
    settings = {"root_path": f"{PREFIX}/", "cors_origins": f"{ORIGIN}:443/, http://localhost:3000"}
    with (
        Redis(folder) as redis,
        Server(folder, workers=1, api_keys="test-key", redis_url=redis.url, **settings) as server,
    ):
        yield server.ready().http


@pytest.mark.parametrize("passed_on", ["", PREFIX], ids=["the gateway strips the prefix", "it does not"])
def test_every_address_that_is_given_out_has_the_prefix(http, passed_on):
    job = http.post(f"{passed_on}/jobs", json={"items": []}, headers=KEY)
    assert job.headers["location"] == f"{PREFIX}/jobs/{job.json()['id']}"
    assert http.get(f"{passed_on}/openapi.json").json()["servers"] == [{"url": PREFIX}]
    assert http.post(f"{passed_on}/queue", json={"shop": SHOP}).status_code == 401
    for page in ("", "/", "/docs"):
        text = http.get(passed_on + page).text
        base = urljoin(PREFIX + page, "".join(re.findall(r'<base href="(.*?)"', text)))
        addresses = [urljoin(base, found) for found in re.findall(r"""(?:href=|src=|url: )["'](.*?)["']""", text)]
        assert len(addresses) > 3
        for address in addresses:
            assert address.startswith(f"{PREFIX}/")
            assert http.head(passed_on + address.removeprefix(PREFIX)).status_code == 200, address


def test_head_is_answered_wherever_get_is(http):
    job = http.post("/jobs", json={"items": []}, headers=KEY).json()["id"]
    for path in ("/", "/docs", "/openapi.json", "/healthz", f"/jobs/{job}", f"/jobs/{job}/results", "/jobs/none"):
        head, get = http.head(path, headers=KEY), http.get(path, headers=KEY)
        assert (head.status_code, int(head.headers["content-length"])) == (get.status_code, len(get.content))
    assert http.head("/metrics", headers=KEY).status_code == 200
    assert http.head("/queue", headers=KEY).headers["allow"] == "POST"
    assert http.put(f"/jobs/{job}", headers=KEY).headers["allow"] == "GET, HEAD, DELETE"


def test_an_offer_to_upgrade_to_http_2_keeps_its_body(http):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAEAAEAA"}
    assert http.post("/queue", json={"shop": SHOP}, headers=offer | KEY).status_code == 200


def preflight(http, origin):
    asked = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "x-api-key, content-type"}
    return http.options("/queue", headers={"Origin": origin, **asked})


def test_a_listed_origin_may_call_and_read_refusals(http):
    allowed = preflight(http, ORIGIN)
    assert (allowed.status_code, allowed.headers["access-control-allow-origin"]) == (200, ORIGIN)
    for key, status in ((KEY, 200), ({}, 401)):
        response = http.post("/queue", json={"shop": SHOP}, headers={"Origin": ORIGIN, **key})
        assert (response.status_code, response.headers["access-control-allow-origin"]) == (status, ORIGIN)
        assert "X-Cache" in response.headers["access-control-expose-headers"]


def test_no_other_origin_may_and_none_by_default(http, client):
    assert "access-control-allow-origin" not in preflight(http, f"{ORIGIN}.example.org").headers
    assert "access-control-allow-origin" not in preflight(client, ORIGIN).headers


@pytest.mark.parametrize(
    "wrong", [{"root_path": "https://example.com/a"}, {"root_path": "/a/../b"}, {"cors_origins": "example.com"}]
)
def test_a_wrong_value_gets_an_example(wrong):
    with pytest.raises(ValueError, match="such as"):
        Settings(**wrong)

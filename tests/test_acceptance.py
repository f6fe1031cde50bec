"""Every acceptance case, over HTTP."""

import pytest

from tests.acceptance import FOLDER, load_cases, mismatches

CASES = [
    pytest.param(case, id=f"{path.stem}: {case['name']}")
    for path in sorted(FOLDER.glob("*.json"))
    for case in load_cases(path.stem)
]


@pytest.mark.parametrize("case", CASES)
def test_case(client, case):
    if "file" in case:
        content = (FOLDER / case["file"]).read_bytes()
        response = client.post(case["path"], content=content, headers={"Content-Type": "text/csv"})
    else:
        response = client.post(case["path"], json=case["request"])
    assert response.status_code == case.get("status", 200), response.text
    if "pointer" not in case and "expect" in case:
        assert not mismatches(case, response.json())
        codes = {warning["code"] for warning in response.json().get("diagnostics", {}).get("warnings", [])}
        assert set(case.get("warns", [])) <= codes
        assert not set(case.get("quiet", [])) & codes
    else:
        assert response.headers["Content-Type"] == "application/problem+json"
        pointers = [error["pointer"] for error in response.json()["errors"]]
        assert any(pointer.startswith(case.get("pointer", "")) for pointer in pointers), pointers

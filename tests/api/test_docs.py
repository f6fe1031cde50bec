"""The reference tables in the docs match the code."""

import re

from sojourn_service.metrics import Metrics
from sojourn_service.problems import Kind
from sojourn_service.settings import Settings
from tests.servers import ROOT

OPERATIONS, API = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("operations.md", "api.md"))


def test_every_setting_is_listed_with_its_default():
    listed = dict(re.findall(r"^\| `([A-Z_]+)` \| (.+?) \|", OPERATIONS, re.MULTILINE))
    assert listed.keys() == {name.upper() for name in Settings.model_fields}
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, int | float):
            assert float(listed[name.upper()]) == field.default


def test_every_problem_is_listed_with_its_status():
    listed = re.findall(r"^\| (\d{3}) \| `(.+?)` \|", API, re.MULTILINE)
    assert listed == [(str(kind.value[0]), kind.slug) for kind in Kind]


def test_every_metric_is_listed():
    names = re.findall(r"# TYPE sojourn_(\w+)", Metrics().render().decode())
    assert names
    assert [name for name in names if f"`{name}`" not in OPERATIONS and not name.endswith("_created")] == []

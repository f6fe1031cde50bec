"""Sojourn serves when it is installed from a wheel or from git."""

import sys
import tomllib
import zipfile
from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement

from tests.packaging.installed import check_service, run, serving
from tests.servers import ROOT

PACKAGES = ("models/sojourn_models", "service/sojourn", "service/sojourn_service", "api/sojourn_api")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=ROOT)
    [file] = folder.glob("*.whl")
    return file


def test_the_wheel_holds_every_file_of_the_packages(wheel):
    wanted = {
        file.relative_to((ROOT / package).parent).as_posix()
        for package in PACKAGES
        for file in (ROOT / package).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts and not file.name.startswith(".")
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == wanted


def test_pydantic_accepts_the_oldest_versions_that_are_declared():
    """Its own lower bound is the tested series, so what it asks for is the least that can be installed."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    oldest = {one.name: bound.version for one in map(Requirement, declared) for bound in one.specifier}
    shared = [one for one in map(Requirement, requires("pydantic")) if one.name in oldest]
    assert shared
    assert [str(one) for one in shared if oldest[one.name] not in one.specifier] == []


def test_the_wheel_serves(wheel, tmp_path):
    """With this environment's dependencies, so that nothing is downloaded."""
    site = tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--no-compile", "--target", site, wheel)
    environment = {"PYTHONPATH": str(site)}
    assert str(site) in run(sys.executable, "-c", "import sojourn_api; print(sojourn_api)", env=environment)
    with serving(tmp_path, [sys.executable, site / "bin" / "sojourn", "serve", "--port", "0"], environment) as http:
        check_service(http)


def test_the_wheel_holds_the_library(wheel, tmp_path):
    site = tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--no-compile", "--target", site, wheel)
    program = (
        "import json, sys, sojourn as sj; "
        "print(sj.__file__, sj.availability(**json.load(open(sys.argv[1]))).availability)"
    )
    printed = run(sys.executable, "-c", program, ROOT / "examples/pumps.json", env={"PYTHONPATH": str(site)})
    file, availability = printed.split()
    assert file.startswith(str(site))
    assert f'"availability": {float(availability):.10g}' in (ROOT / "README.md").read_text(encoding="utf-8")


@pytest.mark.downloads
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_new_environment_serves(source, wheel, tmp_path):
    """With no constraints, as a user installs it: the declared dependencies must be enough."""
    run(sys.executable, "-m", "venv", tmp_path / "env")
    run(tmp_path / "env/bin/pip", "install", wheel if source == "wheel" else f"git+{ROOT.as_uri()}", cwd=tmp_path)
    with serving(tmp_path, [tmp_path / "env/bin/sojourn", "serve", "--port", "0"]) as http:
        check_service(http)

"""`import sojourn`: every question and every model, with the server's answers and one tree of errors."""

import dataclasses
import doctest
import importlib
import inspect
import io
import json
import pickle
import pkgutil
import subprocess
import sys
import typing

import numpy as np
import pytest
from pydantic import ValidationError

import sojourn as sj
import sojourn_models
from sojourn._asking import ask
from sojourn_models.schema import Model
from sojourn_service.execution import solve_document
from sojourn_service.questions import all_questions
from tests.servers import ROOT

PUMPS = sj.Standby(lifetime=sj.Weibull(shape=2.5, scale=1000), repair=sj.Lognormal(mean=48, sd=30))
SUBJECTS = {"system", "components", "shop"}
MODULES = [
    name
    for package in (sj, sojourn_models)
    for name in (package.__name__, *(m.name for m in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")))
    if ">>>" in inspect.getsource(importlib.import_module(name))
]


def function_of(name):
    return getattr(sj, name.replace("-", "_").replace("/", "_"))


def models_in(annotation, found):
    annotation = getattr(annotation, "__value__", annotation)
    if inspect.isclass(annotation) and issubclass(annotation, Model):
        if annotation not in found:
            found.add(annotation)
            for field in annotation.model_fields.values():
                models_in(field.annotation, found)
    else:
        for argument in typing.get_args(annotation):
            models_in(argument, found)
    return found


def test_it_loads_no_server():
    program = "import sys, sojourn; print([m for m in ('fastapi', 'starlette', 'redis', 'rq') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_in_docstrings(module):
    assert doctest.testmod(importlib.import_module(module)).failed == 0


@pytest.mark.parametrize("name", all_questions())
def test_a_question_has_its_function_its_models_and_its_result(name):
    question, function = all_questions()[name], function_of(name)
    assert ">>>" in function.__doc__
    parameters = inspect.signature(function).parameters
    if not any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
        assert set(question.request.model_fields) - set(parameters) <= (SUBJECTS if "subject" in parameters else set())
    models = models_in(question.request, set()) - {question.request} | {question.result}
    assert [model.__name__ for model in models if getattr(sj, model.__name__, None) is not model] == []


@pytest.mark.parametrize("name", all_questions())
def test_a_function_answers_as_the_server_does(name):
    question, function = all_questions()[name], function_of(name)
    request = min((example.request for example in question.examples.values()), key=lambda one: len(repr(one)))
    fields = dict(request)
    if "content" in fields:
        content = fields.pop("content")
        fields["file"] = content.encode() if isinstance(content, str) else content
    if "subject" in inspect.signature(function).parameters:
        fields["subject"] = fields.pop(*SUBJECTS & set(fields))
    result = function(**fields)
    assert json.loads(result.model_dump_json(exclude_unset=True)) == json.loads(solve_document(question, request))


def test_objects_dicts_lists_and_arrays_are_alike():
    as_dict = PUMPS.model_dump() | {"lifetime": {"type": "weibull", "shape": np.float32(2.5), "scale": np.int64(1000)}}
    wanted = sj.mtsf(PUMPS, times=[0.0, 500.0])
    assert sj.mtsf(as_dict, times=np.array([0, 500])) == sj.mtsf(PUMPS, times=range(0, 501, 500)) == wanted
    assert sj.mtsf(PUMPS, times=500).curve.reliability == wanted.curve.reliability[1:]
    assert sj.Discrete(values=np.array([1.0, 2.0])) == sj.Discrete(values=[1, 2])


def test_columns_fit_as_observations_do():
    times, failed = np.array([3.0, 5, 8, 9]), np.array([1, 1, 1, 0]) > 0
    rows = [sj.Observation(time=t, failed=f, count=2) for t, f in zip(times.tolist(), failed.tolist(), strict=True)]
    result = sj.fit(times, failed=failed, count=2, families="weibull")
    assert result == sj.fit(rows, families=["weibull"])
    assert (result.failures, result.censored) == (6, 2)
    assert isinstance(result.fits[0].distribution, sj.Weibull)


def test_a_file_is_a_path_its_bytes_or_open():
    path = ROOT / "examples" / "work_orders.csv"
    files = [path, str(path), path.read_bytes(), io.BytesIO(path.read_bytes())]
    first, *others = (sj.fit_history(file, families="exponential") for file in files)
    assert first.orders > 300
    assert others == [first] * 3


@pytest.mark.parametrize(
    ("call", "kind", "location"),
    [
        (lambda: sj.Weibull(shape=-1, scale=1), sj.InvalidFields, ("shape",)),
        (lambda: sj.Uniform(low=2, high=1), sj.InvalidFields, ("high",)),
        (
            lambda: sj.Alternating(up={"type": "gamma", "shape": 0}, down=PUMPS.repair),
            sj.InvalidFields,
            ("up", "shape"),
        ),
        (lambda: sj.mtsf(PUMPS, times=[1, -1]), sj.InvalidModel, ("times", 1)),
        (lambda: sj.mtsf(PUMPS, times=[np.nan]), sj.InvalidModel, ("times", 0)),
        (lambda: sj.mtsf(PUMPS, times=np.ones(20_000)), sj.TooLarge, ("times",)),
        (lambda: sj.mtsf(PUMPS.lifetime), sj.InvalidModel, ("system", "type")),
        (lambda: sj.interval_availability(PUMPS, horizon=1, levels=95), sj.InvalidModel, ("levels", 0)),
        (lambda: sj.fit([1, 2], failed=[True]), sj.InvalidModel, ("failed",)),
        (lambda: sj.fit([1, 2], failed=[True, None]), sj.InvalidModel, ("failed", 1)),
        (lambda: sj.fit_history("no such file.csv"), sj.InvalidModel, ("file",)),
        (lambda: sj.fit_history(b"a,b", untill="2025"), sj.InvalidModel, ("untill",)),
        (lambda: PUMPS.lifetime.ppf(10), sj.InvalidModel, ("q",)),
        (lambda: PUMPS.measures().long_run(["mtbf"]), sj.InvalidModel, ("measures",)),
    ],
)
def test_a_refusal_is_in_the_tree_and_names_its_field(call, kind, location):
    with pytest.raises(sj.SojournError) as raised:
        call()
    assert type(raised.value) is kind
    assert raised.value.faults[0].location == location


def test_a_constructor_still_raises_pydantics_error():
    with pytest.raises(ValidationError, match="shape") as raised:
        sj.Weibull(shape=-1, scale=1)
    assert raised.value.errors()[0]["type"] == "greater_than"
    assert pickle.loads(pickle.dumps(raised.value)).errors() == raised.value.errors()
    assert not sj.Weibull.__pydantic_custom_init__


def test_a_failing_solver_is_in_the_tree():
    question = dataclasses.replace(all_questions()["mtsf"], solve=lambda _: 1 / 0)
    with pytest.raises(sj.NotSolved) as raised:
        ask(question, system=PUMPS)
    assert isinstance(raised.value.__cause__, ZeroDivisionError)

"""Cache keys, the memory cache, and pointers through nested unions."""

import math

import pytest

from sojourn_models.distributions.union import Distribution
from sojourn_models.schema import Model, Number, Probability, Result
from sojourn_service.cache.keys import key_for, source_digest
from sojourn_service.cache.memory import Recent
from sojourn_service.execution import written
from sojourn_service.intake import validate
from sojourn_service.problems import Refusal


class Asked(Model):
    law: Distribution | None = None
    shift: Number = 0
    levels: tuple[Probability, ...] = ()


class Varied(Asked):
    variables: tuple[str, ...] = ()


def key(model=Asked, **document):
    return key_for("asked", validate(model, document))


def test_spelt_out_defaults_share_a_key():
    assert key() == key(shift=0) == key(shift=-0.0) == key(shift="0", law=None, levels=[])
    fitted = {"type": "two_moment", "mean": 1, "scv": 2}
    assert key(law=fitted) == key(law=fitted | {"family": "balanced_means"})
    sample = {"type": "discrete", "values": [1, 2]}
    assert key(law=sample) == key(law=sample | {"probabilities": [0.5, 0.5]})


def test_a_default_that_would_follow_a_variable_is_not_the_same_as_its_value():
    fitted = {"type": "two_moment", "mean": 1, "scv": 2}
    assert key(Varied, law=fitted) != key(Varied, law=fitted | {"family": "balanced_means"})


def test_different_requests_have_different_keys():
    laws = [{"type": kind, "shape": 2, field: 1} for kind in ("gamma", "weibull") for field in ("scale", "mean")]
    keys = [key(), key(shift=5e-324), key(levels=[0, 1]), key(levels=[1, 0]), *(key(law=law) for law in laws)]
    assert len({*keys, key_for("other", Asked())}) == len(keys) + 1


def test_the_solver_version_follows_the_source_and_not_its_place(tmp_path):
    for name, source in [("here", "x = 1"), ("there", "x = 1"), ("changed", "x = 2")]:
        (tmp_path / name / "deep").mkdir(parents=True)
        (tmp_path / name / "deep" / "solver.py").write_text(source)
    assert source_digest(tmp_path / "here") == source_digest(tmp_path / "there") != source_digest(tmp_path / "changed")


def test_the_memory_cache_keeps_what_is_used_and_stays_within_its_size():
    recent = Recent(10_000)
    for number in range(1000):
        recent.put(str(number), b"x" * 500)
        recent.put("again", b"y" * (number % 100))
        assert recent.get("0")
        assert recent.size <= 10_000
    recent.put("huge", b"x" * 10_000)
    assert [bool(recent.get(name)) for name in ("1", "990", "999", "huge")] == [False, True, True, False]


def nested(law):
    return {"law": {"type": "mixture", "components": [{"weight": 1, "distribution": {"type": "minimum", "of": [law]}}]}}


def test_a_large_document_gives_the_same_model_and_one_fault_for_each_list():
    document = nested({"type": "discrete", "values": [1, "2"] * 2000}) | {"levels": [0.5] * 2000}
    assert validate(Asked, document) == Asked.model_validate(document)
    with pytest.raises(Refusal) as caught:
        validate(Asked, nested({"type": "discrete", "values": [1, -1] * 9000}) | {"levels": [95] * 2000})
    pointers = [error.pointer for error in caught.value.problem().errors]
    assert pointers == ["/law/components/0/distribution/of/0/values/1", "/levels/0"]


@pytest.mark.parametrize(
    ("law", "end", "said"),
    [
        ({"type": "exponential", "rate": "0,5"}, "/rate", "0.5"),
        ({"type": "weibul"}, "/type", "Did you mean `weibull`?"),
        ({"type": "InverseGaussian"}, "/type", "Did you mean `inverse_gaussian`?"),
        ({"rate": 1}, "", "Add `type`"),
        (8, "", "an object with a `type`"),
        ({"type": "gamma", "shape": 1, "rate": 1, "gamma": 1}, "/gamma", "no field"),
        ({"type": "weibull", "shape": 1, "scael": 1}, "/scael", "Did you mean `scale`?"),
        ({"type": "discrete", "values": [1, 2], "probabilities": [0.5, 0.3]}, "/probabilities", "sum"),
        ({"type": "discrete", "values": [1], "probabilities": [95]}, "/probabilities/0", "write 0.95"),
        ({"type": "discrete", "values": []}, "/values", "at least 1"),
    ],
)
def test_a_pointer_has_no_union_tags(law, end, said):
    with pytest.raises(Refusal) as caught:
        validate(Asked, nested(law))
    [error] = caught.value.problem().errors
    assert error.pointer == f"/law/components/0/distribution/of/0{end}"
    assert said in error.message


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
def test_a_number_that_is_not_finite_is_never_written(number):
    class Holder(Result):
        name: str
        rows: list[dict[str, float | None]]

    assert written(Holder(name="NaN", rows=[{"a": None}])) == b'{"name":"NaN","rows":[{"a":null}]}'
    with pytest.raises(ArithmeticError):
        written(Holder(name="pump", rows=[{"a": number}]))

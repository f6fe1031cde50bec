"""One true history gives the same lives, in whatever shape it is written."""

import random

import pytest

from tests.fitting.exports import durations, look
from tests.fitting.shapes import random_file, true_durations, true_history


@pytest.mark.parametrize("seed", range(100))
def test_a_random_shape_gives_the_true_durations(seed):
    rng = random.Random(seed)
    stops = true_history(rng)
    content, head = random_file(stops, rng)
    result = look(content)
    assert result["reading"]["problems"] == [], head
    assert {name: durations(result, name, per=60) for name in ("lifetime", "repair", "pm")} == true_durations(stops), (
        head
    )

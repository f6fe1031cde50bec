"""One stage of a line, with what the line's measures share of it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache

from sojourn_models.engines.kernel import Kernel
from sojourn_models.errors import InvalidModel
from sojourn_models.measures.long_run import TRUNCATION, LongRun
from sojourn_models.plants.part import Part
from sojourn_models.systems import Repairable


class Stage:
    """A system's kernel and long run."""

    def __init__(self, system: Repairable) -> None:
        self.system = system

    @cached_property
    def kernel(self) -> Kernel:
        return self.system.kernel().versions(TRUNCATION)[0]

    @cached_property
    def run(self) -> LongRun:
        return LongRun(self.kernel)


stage_of = lru_cache(maxsize=256)(Stage)


def gathered(parts: Sequence[Part]) -> dict[Stage, list[int]]:
    """The distinct systems of a line, each with the indices of the parts that it is."""
    places: dict[Repairable, list[int]] = {}
    for index, part in enumerate(parts):
        assert isinstance(part.system, Repairable)
        places.setdefault(part.system, []).append(index)
    return {stage_of(system): indices for system, indices in places.items()}


@contextmanager
def located(index: int) -> Iterator[None]:
    """A stage's refusal of its own `system` is located within the line."""
    try:
        yield
    except InvalidModel as refusal:
        inside = all(fault.location[:1] == ("system",) for fault in refusal.faults)
        raise (refusal.under("system", "stages", index) if inside else refusal) from None

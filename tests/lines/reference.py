"""A line as one Markov chain, and as simulated events. Both come from its description, not from its transforms."""

from functools import reduce

import numpy as np

from tests.reference import simulator
from tests.reference.chain import Chain


def line(*stages):
    """Each stage is a system, or a pair of a system and its count."""
    pairs = [stage if isinstance(stage, tuple) else (stage, 1) for stage in stages]
    parts = [{"name": f"stage {k}", "system": system, "count": count} for k, (system, count) in enumerate(pairs)]
    return {"type": "line", "stages": parts}


def _units(plant):
    return [stage["system"] for stage in plant["stages"] for _ in range(stage.get("count", 1))]


class LineChain(Chain):
    """The product of the stages' chains. A stage moves only while all the others are up."""

    def __init__(self, plant):
        chains = [Chain(system) for system in _units(plant)]

        def summed(own, others):
            terms = [[own(one) if one is mover else others(one) for one in chains] for mover in chains]
            return sum(reduce(np.kron, factors) for factors in terms)

        down = summed(lambda one: 1.0 - one.up, lambda one: np.ones(len(one.up)))
        kept = down <= 1
        self.rates = summed(lambda one: one.rates, lambda one: np.diag(1.0 * one.up))[np.ix_(kept, kept)]
        self.new, self.up = reduce(np.kron, [one.new for one in chains])[kept], down[kept] == 0
        self.gains = {
            name: summed(lambda one, name=name: one.gains[name], lambda one: 1.0 * one.up)[kept]
            for name in chains[0].gains
        } | {"up": 1.0 * self.up}


class SimulatedLine:
    """Every step of every stage, in the order of the up time at which it ends. A down step delays all that follow."""

    def __init__(self, plant, horizon, paths, seed=1):
        rng, rows = np.random.default_rng(seed), []
        for system in _units(plant):
            clock = np.zeros(paths)
            for step in simulator.SYSTEMS.get(system["type"], simulator._by_diagram)(system, rng, paths):
                length, up = np.minimum(step["length"], 2 * horizon), step.get("up", False) & np.full(paths, True)
                clock = clock + length * up
                rows.append([clock, length * ~up, *(step.get(name, 0) + 0.0 * clock for name in ("repairs", "pms"))])
                if clock.min() > horizon:
                    break
        table = np.array(rows).transpose(1, 2, 0)
        clock, self._stopped, self._repairs, self._pms = np.take_along_axis(
            table, np.argsort(table[0].round(9), axis=1, kind="stable")[None], axis=2
        )
        self._end = clock + self._stopped.cumsum(axis=1)

    def down_time(self, time):
        return (self._stopped - (self._end - time).clip(0, self._stopped)).sum(axis=1)

    def is_up(self, time):
        return ~((self._end - self._stopped <= time + 1e-9) & (time + 1e-9 < self._end)).any(axis=1)

    def repairs(self, time):
        return (self._repairs * (self._end <= time + 1e-9)).sum(axis=1)

    def pms(self, time):
        return (self._pms * (self._end <= time + 1e-9)).sum(axis=1)

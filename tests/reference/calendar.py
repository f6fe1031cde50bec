"""A tested unit whose repair is of phase type, as a Markov chain that jumps at the start and the end of each test.

The states are up, failed unseen, in a test that finds nothing, in one that finds a failure, and the repair's phases.
"""

import numpy as np
from scipy import linalg

from tests.reference.laws import phases

UP, HIDDEN, GOOD_TEST, BAD_TEST = range(4)


class CalendarChain:
    def __init__(self, system):
        self.interval, self.duration = system["interval"], system.get("test_duration", 0)
        self.first, self.rate = system.get("first_test", self.interval), system["failure_rate"]
        start, moves, exits = phases(system["repair"])
        self.size = size = 4 + len(start)
        rates, self.exits = np.zeros((size, size)), np.pad(exits, (4, 0))
        rates[4:, 4:], rates[:, UP], rates[UP, HIDDEN] = moves, self.exits, self.rate
        np.fill_diagonal(rates, 0)
        self.generator, self.up = rates - np.diag(rates.sum(axis=1)), np.eye(size)[UP]
        self.begins, self.ends = np.eye(size), np.eye(size)
        self.begins[[UP, HIDDEN]] = np.eye(size)[[GOOD_TEST, BAD_TEST]]
        self.ends[[GOOD_TEST, BAD_TEST]] = self.up, np.pad(start, (4, 0))

    def _across(self, begin, end, first, generator, counted=None):
        """The product of the flows and the jumps over (begin, end]. `counted` takes each test's start instead."""
        tests = first + self.interval * np.arange(max((end - first) // self.interval + 1, 0))
        more = np.eye(len(generator) - self.size)
        starts, ends = linalg.block_diag(self.begins, more), linalg.block_diag(self.ends, more)
        events = [(time, 0, starts if counted is None else counted) for time in tests]
        events += [(time + self.duration, 1, ends) for time in tests]
        product, now = np.eye(len(generator)), begin
        for time, _, jump in sorted(events, key=lambda event: event[:2]):
            if begin < time <= end:
                product, now = product @ linalg.expm(generator * (time - now)) @ jump, time
        return product @ linalg.expm(generator * (end - now))

    def _totals(self, state, begin, end, first):
        """The state at the end, and the up time, the failures and the repairs until then."""
        generator = np.zeros((self.size + 3,) * 2)
        generator[: self.size] = np.column_stack([self.generator, self.up, self.rate * self.up, self.exits])
        counted = linalg.block_diag(self.begins, np.eye(3))
        counted[UP, -2] = self.duration > 0
        return np.pad(state, (0, 3)) @ self._across(begin, end, first, generator, counted)

    def curve(self, times):
        rows = np.array([self._totals(self.up, 0, time, self.first) for time in times])
        names = ("availability", "mean_availability", "expected_failures", "expected_repairs")
        return dict(zip(names, [rows[:, UP], rows[:, -3] / times, rows[:, -2], rows[:, -1]], strict=True))

    def steady(self, phase=0.0):
        """The periodic state, this long after a test fell due."""
        cycle = self._across(0, self.interval, 0, self.generator)
        state = np.linalg.solve((np.eye(self.size) - cycle + 1).T, np.ones(self.size))
        return state @ self._across(0, phase, 0, self.generator)

    def long_run(self):
        up, failures, repairs = self._totals(self.steady(), 0, self.interval, 0)[-3:] / self.interval
        return {"availability": up, "failure_frequency": failures, "repair_frequency": repairs}

    def transform(self, w, horizon, start):
        """E[exp(−w·down time)], by the Feynman-Kac formula. A long-run start is integrated over its phase."""
        damped = self.generator - w * np.diag(1 - self.up)
        if start == "new":
            return (self.up @ self._across(0, horizon, self.first, damped)).sum()
        cuts = np.unique(np.array([0, self.duration, -horizon, self.duration - horizon]) % self.interval)
        edges, (nodes, weights) = np.append(cuts, self.interval), np.polynomial.legendre.leggauss(24)
        at = (edges[:-1, None] + np.outer(np.diff(edges), nodes + 1) / 2).ravel()
        states = np.array([self.steady(phase) for phase in at]) * np.outer(np.diff(edges), weights / 2).reshape(-1, 1)
        if start == "restart":
            at = np.append(at, self.duration)
            states = np.outer(np.append(states @ self.exits, self.steady()[GOOD_TEST] * (self.duration > 0)), self.up)
        ends = [self._across(phase, phase + horizon, 0, damped).sum(axis=1) for phase in at]
        return (states * ends).sum() / states.sum()

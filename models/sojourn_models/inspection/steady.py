"""The long run of a tested unit, in which every interval is like the last.

The tests taken form a Markov chain on good and failed. With p the probability that a failure follows a good test and
g that none follows a repair, good and failed tests come in the ratio g : p. Each failure takes 1/λ of up time, on
average, and is found once. The time mean of the unavailability is the PFDavg of IEC 61508, with no term dropped.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sojourn_models.distributions import mesh_for
from sojourn_models.engines.kernel import Reward
from sojourn_models.inspection.phases import GOOD, Phases
from sojourn_models.measures.cycle_means import CycleMeans, rates_of
from sojourn_models.numerics.quadrature.correlation import correlate
from sojourn_models.numerics.quadrature.table import Table
from sojourn_models.numerics.ties import TIE
from sojourn_models.schema import Floats


class SteadyState(CycleMeans):
    """Probabilities are those of one interval of the calendar."""

    def __init__(self, phases: Phases) -> None:
        self.phases = phases
        fails, lasts = phases.found[GOOD], max(1 - phases.found[1:].sum(), 0.0)
        spanned = phases.entering[1:].sum() + phases.left_out
        self.good, self.failed = (float(share / (lasts + fails * spanned)) for share in (lasts, fails))
        """That the interval begins with a test that finds nothing, and with one that finds a failure."""
        self.weights: Floats = np.append(self.good, np.full(phases.columns - 1, self.failed))
        """That of each column of the phases."""
        self._unbroken = self.failed * float(phases.unbroken.sum())
        self._stopped = max(self.good - self._unbroken, 0.0) * (phases.duration > 0)
        # Where nearly every repair is followed by a failure, g is a small difference.
        self.relative_error = phases.error * float(4 + min(phases.rate * phases.interval, 1) / (lasts + fails))
        self.rewards = rates_of(self._earned())

    @cached_property
    def back(self) -> Table:
        """The probability that the unit has been put to work since a test last fell due, by phase."""
        return self.phases.back.mixed(self.weights[:, None])

    @cached_property
    def hidden(self) -> Table:
        """The probability of a hidden failure, by phase."""
        return self.phases.hidden.mixed(self.weights[:, None])

    @cached_property
    def up(self) -> Table:
        """The probability of being up, by phase."""
        return replace(self.back, values=self.back.values - self.hidden.values)

    @property
    def outages(self) -> float:
        """The down periods in an interval: hidden failures, and tests that stop a unit that works."""
        return self.failed + self._stopped

    def _earned(self) -> list[float]:
        """Each reward, per interval."""
        phases, tests = self.phases, self.good + self.failed
        earned = np.zeros(len(Reward))
        earned[[Reward.PMS, Reward.VISITS]], earned[Reward.REPAIRS] = tests, self.failed
        earned[[Reward.FAILURES, Reward.RECOVERIES]] = self.outages
        earned[Reward.PM_TIME], earned[Reward.REPAIR_TIME] = tests * phases.duration, self.failed * phases.repair_time
        earned[Reward.UP] = self.failed / phases.rate
        earned[Reward.DOWN] = earned[Reward.PM_TIME] + earned[Reward.REPAIR_TIME] + self.hidden.totals()[0]
        return [float(amount) for amount in earned]

    def _until_test(self, table: Table) -> float:
        """The integral of a function of the phase times the time left until the next test."""
        nodes, masses = table.rule()
        return float((self.phases.interval - nodes) @ masses[:, 0])

    def mean_square(self, *, up: bool) -> float:
        phases, d = self.phases, self.phases.duration
        if up and not d:
            return 2 / phases.rate**2
        if up:
            nodes, masses = self.back.rule()
            lasting = phases.interval - nodes
            return float(2 * (lasting * np.exp(-phases.rate * lasting)) @ masses[:, 0]) / self.outages
        # A hidden time, and independent of it the test, the repair and perhaps the test that follows at once.
        whole, ends, masses = phases.fixed_ends
        tied = masses * (ends == phases.interval)
        mean = d + phases.repair_time + d * tied.sum()
        square = (d + phases.repair_time) ** 2 + (phases.repair.variance() if phases.repair else 0.0)
        square += d * tied @ (d + 2 * (whole + 1) * phases.interval)
        hidden = 2 * self._until_test(self.hidden) + 2 * mean * self.hidden.totals()[0]
        return float(hidden + self.failed * square + self._stopped * d**2) / self.outages

    def up_survival(self, durations: Floats, *, strict: bool = False) -> Floats:
        """The probability that an up period lasts longer than each duration or, if `strict`, at least as long."""
        phases = self.phases
        lasts = np.exp(-phases.rate * durations)
        if not phases.duration:
            return lasts
        latest = phases.interval - durations + (2 if strict else -2) * TIE * phases.interval
        begun = phases.ended(latest.clip(0, phases.interval * (1 - 2 * TIE))) @ self.weights
        return np.asarray(lasts * begun * (latest > 0) / self.outages)

    def down_survival(self, durations: Floats) -> Floats:
        """The probability that a down period lasts longer than each duration."""
        phases, d = self.phases, self.phases.duration

        def hidden_longer(t: Floats) -> Floats:
            return np.where(t > 0, self.hidden.density(phases.interval - t)[:, 0], self.failed)

        if phases.repair is None:
            longer = hidden_longer(durations - d)
        else:
            # The failure came at phase r, so the repair must outlast the duration less d + τ − r.
            edges = mesh_for([phases.repair])
            shifts = np.minimum(durations - d - phases.interval, edges[-1])
            longer = phases.rate * correlate(self.up, phases.repair.sf, edges, shifts)[:, 0]
        for column in np.flatnonzero(phases.unbroken):
            left = durations - column * phases.interval
            longer += phases.unbroken[column] * (hidden_longer(left - d) - hidden_longer(left))
        return np.asarray((longer + self._stopped * (durations < d * (1 - TIE))) / self.outages)

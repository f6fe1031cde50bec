"""What one stage earns from new, in the double transform X(s, w) = E ∫ exp(−s·up time − w·down time) d(reward).

It solves X = g + K·X for the kernel K(s, w), in which a step's up time is damped by s and its down time by w. Runs of
up steps depend on s alone and runs of down steps on w alone, so they are summed first. Each pair (s, w) is left with a
small system over the states in which an up run can begin. In a step with an excess service, only the running service
earns anything after the failure: its time and its completion. The rest of that step's reward depends on s alone.

The first output is w times the down time, which is the transform of d(1 − E[exp(−w·D(u))]).
"""

from functools import cached_property

import numpy as np

from sojourn_models.engines.kernel import CROSSING, TIME, Reward
from sojourn_models.engines.kernel_measure import KernelMeasure
from sojourn_models.errors import Fault, NotAnswerable
from sojourn_models.interval.double_transform import Atomic
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.markov.gth import Elimination
from sojourn_models.plants.line.stage import Stage
from sojourn_models.schema import Complexes, Floats

_CACHED = 2048
"""The pairs (s, w) that are solved together, few enough to stay in the processor's cache."""

_SWITCHING = (
    "This stage can pass between up and down several times while one activity runs, and a line with such a stage has "
    "no availability or profit in time. Remove `times`: the long run, the MTSF and the contract risk can all be asked."
)


def _transforms(measure: KernelMeasure, series: Series, *, atoms_only: bool) -> Complexes:
    """Rows × columns × frequencies."""
    if not measure.shape[0]:
        return np.zeros((*measure.shape, series.count), dtype=np.complex128)
    return np.concatenate([block for _, block in measure.transforms(series, atoms_only=atoms_only)], axis=2)


class StageRewards:
    """`prices` is outputs × rewards, for the outputs after the first. None of them prices the up or the down time."""

    def __init__(self, stage: Stage, prices: Floats) -> None:
        self.kernel = kernel = stage.kernel
        if kernel.occupations():
            raise NotAnswerable(Fault(("system",), _SWITCHING))
        self.prices, self.excesses = prices, kernel.excesses()
        self.ups, self.downs = np.flatnonzero(kernel.up), np.flatnonzero(~kernel.up)
        size, steps, unit = kernel.size, kernel.steps(), np.eye(kernel.size + len(Reward))
        self.totals = steps.totals()
        entered = self.totals[self.downs, :size].any(axis=0) | (np.arange(size) == kernel.initial)
        for excess in self.excesses:
            entered[excess.targets] = True
        self.entries = np.flatnonzero(entered & kernel.up)
        """The states in which a run of up steps can begin."""
        priced = unit[:, size:] @ prices.T
        after = [unit[:, :size].sum(axis=1), unit[:, size + Reward.DOWN], unit[:, size + Reward.FAST_TIME]]
        self.taboo = kernel.taboo().mapped(self.ups, np.eye(size + 2))
        self.earned = steps.mapped(self.ups, np.column_stack([priced, *(after if self.excesses else [])]))
        self.down_steps = steps.mapped(self.downs, np.column_stack([unit[:, :size], after[1], priced]))

    def service_prices(self, row: int, *, fast: bool = False) -> tuple[Floats, Floats]:
        """What the service that runs in a state's step earns at its completion, and per unit of time."""
        earned = self.totals[row, self.kernel.size :]
        count = Reward.PMS if earned[Reward.PMS] > earned[Reward.REPAIRS] else Reward.REPAIRS
        time = Reward.PM_TIME if count == Reward.PMS else Reward.REPAIR_TIME
        fast = fast or (earned[Reward.FAST_TIME] > 0 and not earned[time])
        return self.prices[:, count], self.prices[:, Reward.FAST_TIME if fast else time]

    @cached_property
    def up_atoms(self) -> Floats | None:
        """The fixed up times at whose sums the stage can stop or earn; None if it never does so at a fixed time."""
        slow = Series(1e3 * self.kernel.pace, 30, 1)
        reached = np.abs(self.transform(slow, slow, Atomic(up=True, down=False)).at(slice(None))[:, 0, 0, 0])
        if not (reached > 1e-14 * np.append(1, np.abs(self.prices).max(axis=1))).any():
            return None
        return np.concatenate([self.taboo.atoms()[0], self.earned.atoms()[0]])

    @cached_property
    def down_atoms(self) -> Floats:
        """The fixed down times."""
        return np.concatenate([self.down_steps.atoms()[0], *(excess.fixed_durations() for excess in self.excesses)])

    @cached_property
    def seconds_per_point(self) -> float:
        """The counted work for one s and one w."""
        outputs, entries = 1 + len(self.prices), len(self.entries)
        columns = sum(excess.onset.columns + 2 for excess in self.excesses)
        return 1e-9 * (30 * outputs * entries + 10 * entries**3 + columns * (100 + 10 * entries * outputs))

    @cached_property
    def seconds_per_term(self) -> float:
        """The same for one frequency on either axis."""
        panels = sum(len(excess.onset.edges) * (2 + excess.onset.columns) for excess in self.excesses)
        tables = self.taboo.tabulated + self.earned.tabulated + self.down_steps.tabulated
        return 1e-9 * (2000 + 250 * tables + 300 * panels + 30 * self.kernel.size**2)

    def transform(self, up: Series, down: Series, atomic: Atomic) -> "RewardTransform":
        return RewardTransform(self, up, down, atomic)


class RewardTransform:
    """The runs of one stage at all s and all w, from which `at` makes X for some of the w."""

    def __init__(self, stage: StageRewards, up: Series, down: Series, atomic: Atomic) -> None:
        self._stage, self._up, self._down, self._atomic = stage, up, down, atomic
        self._sum_up_runs()
        self._sum_down_runs()
        self._failures = [excess.failures(up, atoms_only=atomic.up) for excess in stage.excesses]

    def _sum_up_runs(self) -> None:
        stage, size, outputs = self._stage, self._stage.kernel.size, len(self._stage.prices)
        taboo, earned = (
            _transforms(part, self._up, atoms_only=self._atomic.up) for part in (stage.taboo, stage.earned)
        )
        flows, time = taboo[:, stage.ups], self._up.frequencies * taboo[:, size + TIME]
        leaving = time + taboo[:, size + CROSSING] + taboo[:, stage.downs].sum(axis=1)
        starts = np.repeat((stage.ups[:, None] == stage.entries)[:, :, None], self._up.count, axis=2)
        self._visits = Elimination(flows, 1 - flows.sum(axis=1) if self._atomic.up else leaving).visits(starts)
        """Up states × entries × s."""
        before = earned[:, :outputs].copy()
        switching = {int(excess.rows[0]) for excess in stage.excesses if excess.is_switch}
        for row in {int(row) for excess in stage.excesses for row in excess.rows}:
            k = int(np.searchsorted(stage.ups, row))
            (at_end, per_time), (ends, down, fast) = stage.service_prices(row), earned[k, outputs:]
            before[k] -= np.outer(at_end, ends - taboo[k, :size].sum(axis=0)) + np.outer(per_time, down)
            if row in switching:
                before[k] -= np.outer(stage.service_prices(row, fast=True)[1] - per_time, fast)
        self._falls, self._before, self._up_time = (
            np.einsum("ies,ios->eos", self._visits, part) for part in (taboo[:, stage.downs], before, time[:, None])
        )

    def _sum_down_runs(self) -> None:
        """From each state, until a run of up steps begins: the flows to the entries, and then the outputs."""
        stage, size = self._stage, self._stage.kernel.size
        steps = _transforms(stage.down_steps, self._down, atoms_only=self._atomic.down)
        lost = 1 - steps[:, :size].sum(axis=1) if self._atomic.down else self._down.frequencies * steps[:, size]
        ends = np.concatenate([steps[:, stage.entries], lost[:, None], steps[:, size + 1 :]], axis=1)
        self._onward = np.zeros((size, ends.shape[1], self._down.count), dtype=np.complex128)
        self._onward[stage.entries, np.arange(len(stage.entries))] = 1
        if len(stage.downs):
            leaks = lost + steps[:, stage.entries].sum(axis=1)
            self._onward[stage.downs] = Elimination(steps[:, stage.downs], leaks).solve(ends)

    def at(self, part: slice) -> Complexes:
        """Outputs × (w, and its conjugate) × these w × s."""
        w, atomic = self._down.frequencies[part], self._atomic
        losses = [
            excess.lost(self._up, w, up_atoms=atomic.up, down_atoms=atomic.down).transpose(1, 2, 3, 0)
            for excess in self._stage.excesses
        ]
        onward = np.stack([self._onward[:, :, part], self._onward[:, :, part].conj()], axis=2)
        both, step = np.stack([w, w.conj()])[:, :, None], max(_CACHED // self._up.count, 1)
        result = np.empty((1 + len(self._stage.prices), 2, len(w), self._up.count), dtype=np.complex128)
        for some in (slice(first, first + step) for first in range(0, len(w), step)):
            own = [np.ascontiguousarray(lost[:, :, some]) for lost in losses]
            result[:, :, some] = self._solved(onward[..., some], own, both[:, some])
        return result

    def _solved(self, onward: Complexes, losses: list[Complexes], w: Complexes) -> Complexes:
        stage, entries = self._stage, len(self._stage.entries)
        # For each entry, the flows to the entries and then the outputs.
        later = onward[stage.downs].reshape(len(stage.downs), onward[0].size).T
        rows = (later @ self._falls).reshape(entries, *onward.shape[1:], self._up.count)
        rows[:, entries + 1 :] += self._before[:, :, None, None]
        for row, step in self._excess_steps(onward, losses, w).items():
            for entry, visits in enumerate(self._visits[np.searchsorted(stage.ups, row)]):
                if visits[0]:
                    rows[entry] += visits * step
        flows, outputs = rows[:, :entries], rows[:, entries:]
        leaks = 1 - flows.sum(axis=1) if any(self._atomic) else outputs[:, 0] + self._up_time[:, :, None]
        first = onward[stage.kernel.initial, :, :, :, None]
        if entries == 1:
            return np.asarray(first[1:] + outputs[0] * (first[0] / leaks[0]))
        begun = Elimination(flows, leaks).visits(np.broadcast_to(first[:entries, None], (entries, 1, *leaks.shape[1:])))
        return np.asarray(sum((begun[entry] * outputs[entry] for entry in range(entries)), first[entries:]))

    def _excess_steps(self, onward: Complexes, losses: list[Complexes], w: Complexes) -> dict[int, Complexes]:
        """For each state, what its step brings by way of an excess service, laid out as `onward`."""
        stage, entries = self._stage, len(self._stage.entries)
        steps: dict[int, Complexes] = {}
        for excess, failures, lost in zip(stage.excesses, self._failures, losses, strict=True):
            for column, (row, target) in enumerate(zip(excess.rows.tolist(), excess.targets.tolist(), strict=True)):
                if row not in steps:
                    steps[row] = np.zeros((*onward.shape[1:], self._up.count), dtype=np.complex128)
                step, ends = steps[row], failures[:, column] - lost[column]
                if stage.kernel.up[target]:
                    step[np.searchsorted(stage.entries, target)] += ends
                else:
                    step += onward[target, :, :, :, None] * ends
                step[entries] += lost[column]
                prices = zip(*stage.service_prices(row, fast=excess.is_switch), strict=True)
                for output, (at_end, per_time) in enumerate(prices, entries + 1):
                    if at_end:
                        step[output] += at_end * ends
                    if per_time and not self._atomic.down:
                        step[output] += lost[column] * (per_time / w)
        return steps

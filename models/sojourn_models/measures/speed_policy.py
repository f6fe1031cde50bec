"""The best policy of any form for `two_speed_repair`: Wartenhorst, Performance Analysis of Repairable Systems, 3.2.

For a trial average cost g, a step's cost less g times its length is least if the switch follows (3.8) and the
starting speed is chosen for each amount of work by itself, from (3.4). The average cost of that policy is the next
g. This is policy iteration, so it falls to the optimum, at Newton's rate.
"""

import math
from collections.abc import Callable

import numpy as np

from sojourn_models.distributions import mesh_for
from sojourn_models.engines.kernel import Reward
from sojourn_models.measures.long_run import LongRun
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.table import tabulate
from sojourn_models.numerics.ties import pulled_to
from sojourn_models.schema import Booleans, Floats
from sojourn_models.systems.two_speed_repair import MAX_RANGES, SpeedPolicy, TwoSpeedRepair, WorkRange

_MOST_ROUNDS = 60


def best_speed_policy(system: TwoSpeedRepair, costs: Floats) -> tuple[TwoSpeedRepair, float]:
    """The system with the policy that makes costs @ rewards least in the long run, and how far above the least that
    cost may be. No cost of using the fast speed may be negative."""
    improve = _Improver(system, costs)
    best = system.model_copy(update={"policy": SpeedPolicy()})
    cost = float(LongRun(best.kernel()).rewards @ costs)
    for _ in range(_MOST_ROUNDS):
        policy, gap = improve(cost)
        trial = system.model_copy(update={"policy": policy})
        run = LongRun(trial.kernel())
        gain, noise = cost - float(run.rewards @ costs), run.relative_error * float(run.rewards @ np.abs(costs))
        if gain >= -noise:
            best, cost = trial, cost - gain
        if gain <= noise:
            break
    return best, max(gain, 0) + noise + gap


class _Improver:
    def __init__(self, system: TwoSpeedRepair, costs: Floats) -> None:
        self._system, self._costs, life = system, costs, system.lifetime
        self._stopped = tabulate(lambda t: np.column_stack([life.cdf(t), life.sf(t)]), mesh_for([life]))
        self._work = tabulate(lambda t: system.work.pdf(t)[:, None], mesh_for([system.work]))

    def _late(self, times: Floats) -> Floats:
        """P(life < t)."""
        life = self._system.lifetime
        times = pulled_to(times, life.atoms().times)
        return np.asarray(life.cdf(times) - life.masses_at(times))

    def _excess(self, times: Floats) -> Floats:
        """E[(t − life)⁺]."""
        return np.asarray(self._stopped.integral(times)[:, 0] + np.maximum(times - self._stopped.edges[-1], 0))

    def __call__(self, average: float) -> tuple[SpeedPolicy, float]:
        """The best policy against this average cost, and what a limit on its ranges may cost per unit of time."""
        system, costs = self._system, self._costs
        slow, fast, fee = system.slow_speed, system.fast_speed, costs[Reward.FAST_REPAIRS]
        down = costs[Reward.DOWN] - average
        failure = costs[Reward.FAILURES] - costs[Reward.VISITS]
        saving = (costs[Reward.REPAIR_TIME] + down) / slow - (costs[Reward.FAST_TIME] + down) / fast
        switch = float(fee / saving) if saving > 0 and fee < 1e100 * saving else None

        def advantage(work: Floats) -> Floats:
            """What a fast start saves."""
            slowly, quickly = work / slow, work / fast
            saved = costs[Reward.REPAIR_TIME] * slowly - costs[Reward.FAST_TIME] * quickly - fee
            saved += failure * (self._late(slowly) - self._late(quickly))
            saved += down * (self._excess(slowly) - self._excess(quickly))
            return np.asarray(saved - (0 if switch is None else saving * slow * self._excess(slowly - switch / slow)))

        amounts, chances = self._amounts(switch or 0.0)
        gains = advantage(amounts)
        choice, lost = _fewest_changes(gains * chances, gains > 0)
        life = self._stopped.totals()[1]
        limits = pulled_to(_borders(amounts, choice, advantage), self._marks())
        return _policy(np.concatenate([[0.0] if choice[0] else [], limits]), switch), lost / life

    def _marks(self) -> Floats:
        """The amounts of work at which the advantage jumps."""
        system = self._system
        return np.unique(np.outer(system.lifetime.atoms().times, [system.slow_speed, system.fast_speed]))

    def _amounts(self, switch: float) -> tuple[Floats, Floats]:
        """Amounts of work that can occur, close enough to see every change of speed, and their probabilities."""
        system, (atoms, masses) = self._system, self._system.work.atoms()
        scaled = np.outer(self._stopped.edges, [system.slow_speed, system.fast_speed]).ravel()
        edges = np.unique(np.concatenate([self._work.edges, scaled, scaled + switch]).clip(0, self._work.reach()))
        nodes, weights = gauss.rule(edges)
        amounts, chances = np.append(nodes, atoms), np.append(weights * system.work.pdf(nodes), masses)
        order = np.argsort(amounts)
        order = order[chances[order] > 1e-22]
        return amounts[order], chances[order]


def _fewest_changes(gains: Floats, choice: Booleans) -> tuple[Booleans, float]:
    """The choice without runs that gain only rounding, or that are past the limit on ranges; and what that loses."""
    choice, lost, rounding = choice.copy(), 0.0, 1e-14 * np.abs(gains).sum()
    while len(starts := np.flatnonzero(np.diff(choice, prepend=not choice[0]))) > 1:
        worth = np.add.reduceat(np.abs(gains), starts)
        least = int(np.argmin(worth))
        if worth[least] > rounding and len(starts) < 2 * MAX_RANGES:
            break
        choice[starts[least] : np.append(starts, len(choice))[least + 1]] ^= True
        lost += float(worth[least])
    return choice, lost


def _borders(amounts: Floats, choice: Booleans, advantage: Callable[[Floats], Floats]) -> Floats:
    """The last amount of each run but the final one, by bisection."""
    changes = np.flatnonzero(np.diff(choice))
    low, high = amounts[changes], amounts[changes + 1]
    for _ in range(60 if len(changes) else 0):
        middle = (low + high) / 2
        same = (advantage(middle) > 0) == choice[changes]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return np.minimum(low, amounts[changes + 1] * (1 - 1e-11))


def _policy(limits: Floats, switch: float | None) -> SpeedPolicy:
    """The policy that starts slow up to the first limit, fast up to the second, and so on."""
    if len(limits) < 2:
        return SpeedPolicy(start_fast_above=float(limits[0]) if len(limits) else None, switch_fast_above=switch)
    highs = [*limits[1::2], math.inf][: len(limits[::2])]
    ranges = [
        WorkRange(low=low, high=high if high < math.inf else None) for low, high in zip(limits[::2], highs, strict=True)
    ]
    return SpeedPolicy(start_fast_within=tuple(ranges), switch_fast_above=switch)

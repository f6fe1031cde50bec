"""A system whose times are of phase type, as one dense Markov chain.

Linear systems are solved with 80 digits, so that an unavailability of 1e-30 keeps all of its own. Large chains use
floats.
"""

from decimal import Decimal, localcontext
from functools import cached_property

import numpy as np
from scipy import linalg, sparse, special, stats

from tests.reference.diagrams import diagram
from tests.reference.laws import expm, phases
from tests.reference.paths import LONG_RUN, prices

MOST_STATES_IN_DECIMALS = 150


def stay(rates, inside, right, transpose=False):
    """Solve −Q·x = right on the states `inside`, where Q has these rates off its diagonal and rows that sum to 0."""
    exact = len(rates) <= MOST_STATES_IN_DECIMALS
    with localcontext(prec=80):
        number = np.frompyfunc(Decimal, 1, 1) if exact else np.array
        rows, x = number(rates[inside]), number(np.asarray(right, float))
        matrix = np.diag(rows.sum(axis=1)) - rows[:, inside]
        matrix = matrix.T if transpose else matrix
        if not exact:
            return linalg.solve(matrix, x)
        for k in range(len(x)):
            for i in k + 1 + np.flatnonzero(matrix[k + 1 :, k]):
                factor = matrix[i, k] / matrix[k, k]
                matrix[i, k:] -= factor * matrix[k, k:]
                x[i] -= factor * x[k]
        for k in reversed(range(len(x))):
            x[k] = (x[k] - matrix[k, k + 1 :] @ x[k + 1 :]) / matrix[k, k]
        return x.astype(float)


def generator(rates):
    return rates - np.diag(rates.sum(axis=1))


def evolve(start, rates, time, gains=(), discount_rate=0):
    """The state's distribution at the time, and the discounted integral of each gain up to it.

    A short step is doubled up to the time. Rows are scaled to sum to 1 each time, or rounding would double too.
    """
    size, doublings = len(start), int(np.log2(1 + time * rates.sum(axis=1).max()))
    step, matrix = time / 2**doublings, np.zeros((size + len(gains),) * 2)
    matrix[:size] = np.column_stack([generator(rates) - discount_rate * np.eye(size), *gains])
    moves, earned = np.hsplit(expm(matrix * step)[:size], [size])
    for k in range(doublings):
        moves = moves / moves.sum(axis=1, keepdims=True)
        moves, earned = moves @ moves, earned + np.exp(-discount_rate * step * 2**k) * moves @ earned
    return start @ (moves / moves.sum(axis=1, keepdims=True)), start @ earned


class Chain:
    """`rates` joins the pairs (state, phase of its service). `gains` gives the rate of each kind of time or event."""

    def __init__(self, system):
        start, rules = diagram(system)
        clocks = {
            state: phases(rule.duration) if rule.kind else (np.ones(1), np.zeros((1, 1)), np.zeros(1))
            for state, rule in rules.items()
        }
        edges = np.cumsum([0, *(len(clock[0]) for clock in clocks.values())])
        place = dict(zip(rules, map(slice, edges[:-1], edges[1:]), strict=True))
        self.rates, self.new = np.zeros((edges[-1], edges[-1])), np.zeros(edges[-1])
        self.gains = gains = {name: np.zeros(edges[-1]) for name in LONG_RUN.values()}
        for probability, state in start:
            self.new[place[state]] += probability * clocks[state][0]
        for state, rule in rules.items():
            here, (_, moves, exits) = place[state], clocks[state]
            self.rates[here, here] += moves
            gains["up" if rule.up else "down"][here] = 1
            if rule.kind:
                gains[rule.kind][here], gains[rule.kind + "s"][here] = 1, exits
                gains["visits"][here] = exits * rule.visit_follows
            for rate, target in rule.moves:
                runs_on = rules[target].service == rule.service
                self.rates[here, place[target]] += rate * (np.eye(len(exits)) if runs_on else clocks[target][0])
                gains["visits"][here] += rate * bool(rules[target].kind and not rule.kind)
            for probability, target in rule.then:
                self.rates[here, place[target]] += probability * np.outer(exits, clocks[target][0])
        np.fill_diagonal(self.rates, 0)
        self.up = gains["up"] > 0
        gains["failures"] = self.up * (self.rates @ ~self.up)

    @staticmethod
    def _reach(rates):
        return np.isfinite(sparse.csgraph.shortest_path(sparse.csr_array(rates > 0), unweighted=True))

    @cached_property
    def stationary(self):
        """The long-run shares of time: each closed class's own, weighted by the chance of ending in it."""
        reach = self._reach(self.rates)
        closed = (reach <= reach.T).all(axis=1)
        entered = self.new + stay(self.rates, ~closed, self.new[~closed], transpose=True) @ self.rates[~closed]
        shares = np.zeros(len(reach))
        for first in np.unique(reach[closed].argmax(axis=1)):
            others = reach[first] & (np.arange(len(reach)) != first)
            times = np.eye(len(reach))[first]
            times[others] = stay(self.rates, others, self.rates[first, others], transpose=True)
            shares += entered[reach[first]].sum() * times / times.sum()
        return shares

    def _entry(self, inside):
        flow = (self.stationary * ~inside) @ self.rates * inside
        return flow / flow.sum()

    def _passage(self, start, inside):
        """The mean and scv of the time until the chain leaves the states `inside`; None if it may never."""
        reach = self._reach(self.rates * inside[:, None])
        seen = reach[start > 0].any(axis=0) & inside
        if not reach[seen][:, ~inside].any(axis=1).all():
            return None, None
        first = stay(self.rates, seen, np.ones(seen.sum()))
        mean = start[seen] @ first
        return mean, (2 * start[seen] @ stay(self.rates, seen, first) / mean**2 - 1 if mean else None)

    def _survival(self, start, inside, times):
        return [evolve(start, self.rates * inside[:, None], time)[0] @ inside for time in times]

    def long_run(self):
        result = {name: self.stationary @ self.gains[gain] for name, gain in LONG_RUN.items() if "fast" not in name}
        if result["failure_frequency"] > 0:
            for kind, inside in (("up", self.up), ("down", ~self.up)):
                result[f"mean_{kind}_time"], result[f"{kind}_time_scv"] = self._passage(self._entry(inside), inside)
        return result

    def mtsf(self):
        return self._passage(self.new, self.up)[0]

    def reliability(self, times):
        return self._survival(self.new, self.up, times)

    def periods(self, durations):
        sides = {"up_survival": self.up, "down_survival": ~self.up}
        return {name: self._survival(self._entry(inside), inside, durations) for name, inside in sides.items()}

    def curve(self, times):
        rows, gains = [], [self.gains[name] for name in ("up", "failures", "repairs")]
        for time in times:
            now, (up, *counts) = evolve(self.new, self.rates, time, gains)
            rows.append((now @ self.up, up / time if time else now @ self.up, *counts))
        names = ("availability", "mean_availability", "expected_failures", "expected_repairs")
        return dict(zip(names, np.transpose(rows), strict=True))

    def profit(self, economics, times, discount_rate=0):
        gain = sum(price * self.gains[name] for name, price in prices(economics).items())
        return [evolve(self.new, self.rates, time, [gain], discount_rate)[1][0] for time in times]

    def risks(self, horizon, levels, start="new"):
        """By uniformization: if k of the n stays between Poisson events are up, IA has the law Beta(k, n − k)."""
        begin = self.new if start == "new" else self.stationary if start == "stationary" else self._entry(self.up)
        pace = self.rates.sum(axis=1).max() or 1
        step = (np.eye(len(begin)) + generator(self.rates) / pace).clip(0)
        z, events = np.array(levels, float)[:, None], pace * horizon
        missed, shortfall, mean = np.zeros(len(z)), np.zeros(len(z)), 0
        counts = begin[None]
        for n, weight in enumerate(stats.poisson.pmf(np.arange(int(events + 8 * events**0.5 + 20)), events), 1):
            counts = np.pad(counts * ~self.up, [(0, 1), (0, 0)]) + np.pad(counts * self.up, [(1, 0), (0, 0)])
            if weight > 1e-18:
                chances, k = weight * counts.sum(axis=1), np.arange(1, n)
                below = special.betainc(k, n - k, z)
                missed += below @ chances[1:-1] + chances[0] * (z[:, 0] > 0)
                shortfall += (z * below - k / n * special.betainc(k + 1, n - k, z)) @ chances[1:-1]
                shortfall += chances[0] * z[:, 0]
                mean += chances @ np.arange(n + 1) / n
            counts = counts @ step
        return {"probability_missed": missed, "expected_shortfall": shortfall, "mean": mean}

"""Simulated paths, and the service's measures estimated from them, each with its standard error."""

from typing import NamedTuple

import numpy as np

LONG_RUN = {
    "availability": "up",
    "unavailability": "down",
    "repair_fraction": "repair",
    "pm_fraction": "pm",
    "fast_repair_fraction": "fast",
    "failure_frequency": "failures",
    "repair_frequency": "repairs",
    "pm_frequency": "pms",
    "visit_frequency": "visits",
    "fast_repair_frequency": "fast_repairs",
}
DURING = ("up", "down", "repair", "pm", "fast")


def prices(economics):
    """What is earned for a unit of each kind of time, and for each kind of event."""
    cost = {
        "down": "downtime_cost_rate",
        "repair": "repair_cost_rate",
        "pm": "pm_cost_rate",
        "fast": "fast_repair_cost_rate",
        "failures": "cost_per_system_failure",
        "repairs": "cost_per_repair",
        "pms": "cost_per_pm",
        "visits": "cost_per_visit",
        "fast_repairs": "cost_per_fast_repair",
    }
    earned = {name: -economics.get(field, 0) for name, field in cost.items()}
    return earned | {"up": economics.get("up_revenue_rate", 0), "fast": earned["fast"] - earned["repair"]}


class Estimate(NamedTuple):
    value: float
    error: float


def ratio(top, bottom=1.0):
    """The ratio of two means over independent paths."""
    top, bottom = np.broadcast_arrays(np.asarray(top, float), np.asarray(bottom, float))
    value = top.sum() / bottom.sum()
    return Estimate(value, np.sqrt(((top - value * bottom) ** 2).sum()) / bottom.sum())


def chance(hits, tries=1.0):
    """A probability. Its error is never below that of two events, so that seeing none proves little."""
    value, error = ratio(hits, tries)
    return Estimate(value, max(error, 2 / np.broadcast_to(tries, np.shape(hits)).sum()))


class Paths:
    """Arrays with a row for each path and a column for each step."""

    def __init__(self, steps, horizon):
        self.horizon = horizon
        self.end = np.column_stack([step["end"] for step in steps])
        self.size = len(self.end)
        self.start = np.column_stack([np.zeros(self.size), self.end[:, :-1]])
        self.flags = {
            name: np.column_stack([np.broadcast_to(step.get(name, False), self.size) for step in steps])
            for name in LONG_RUN.values()
        }
        up = self.flags["up"]
        self.flags["down"] = ~up
        self.flags["failures"][:, :-1] = up[:, :-1] & ~up[:, 1:]
        self.restarts = np.column_stack([~up[:, :-1] & up[:, 1:], np.full(self.size, False)])

    def total(self, name, time, discount_rate=0):
        """For each path, the time so spent or the events in (0, time]."""
        if name not in DURING:
            counted = self.flags[name] & (self.end <= time)
            return (counted * np.exp(-discount_rate * self.end) if discount_rate else counted).sum(axis=1)
        edges = np.minimum(self.end, time)
        if discount_rate:
            edges = -np.expm1(-discount_rate * edges) / discount_rate
        return (np.diff(edges, prepend=0) * self.flags[name]).sum(axis=1)

    def first_failure(self):
        return np.where(self.flags["down"], self.start, np.inf).min(axis=1)

    def curve(self, time):
        current = (self.start <= time) & (time < self.end)
        return {
            "availability": chance((current & self.flags["up"]).any(axis=1)),
            "mean_availability": ratio(self.total("up", time) / time),
            "expected_failures": ratio(self.total("failures", time)),
            "expected_repairs": ratio(self.total("repairs", time)),
            "reliability": chance(self.first_failure() > time),
        }

    def profit(self, economics, time, discount_rate=0):
        """For each path, the profit over (0, time]."""
        return sum(price * self.total(name, time, discount_rate) for name, price in prices(economics).items() if price)

    def long_run(self, warm_up, economics):
        span = self.horizon - warm_up
        totals = {name: self.total(name, self.horizon) - self.total(name, warm_up) for name in LONG_RUN.values()}
        return {measure: ratio(totals[name], span) for measure, name in LONG_RUN.items()} | {
            "mean_up_time": ratio(totals["up"], totals["failures"]),
            "mean_down_time": ratio(totals["down"], totals["failures"]),
            "profit_rate": ratio(sum(price * totals[name] for name, price in prices(economics).items()), span),
        }

    def period_survival(self, kind, warm_up, duration):
        """The share of the up or down periods begun after the warm-up that last longer than the duration."""
        begins, ends = self.restarts, self.flags["failures"]
        if kind == "down":
            begins, ends = ends, begins
        counted = begins & (self.end > warm_up) & (self.end <= self.horizon - duration)
        over = np.minimum.accumulate(np.where(ends, self.end, np.inf)[:, ::-1], axis=1)[:, ::-1]
        return chance((counted & (over - self.end > duration + 1e-10)).sum(axis=1), counted.sum(axis=1))

    def interval(self, horizon, start, warm_up):
        """The path and the interval availability of each window that begins in the way asked."""
        rows = np.arange(self.size)
        if start == "new":
            begin = np.zeros(self.size)
        elif start == "stationary":
            rows = np.repeat(rows, 4)
            begin = np.random.default_rng(0).uniform(warm_up, self.horizon - horizon, len(rows))
        else:
            rows, columns = np.nonzero(self.restarts & (self.end > warm_up) & (self.end <= self.horizon - horizon))
            begin = self.end[rows, columns]
        down = np.cumsum((self.end - self.start) * self.flags["down"], axis=1).ravel()
        stride = self.end.max() + self.horizon
        line = (self.end + stride * np.arange(self.size)[:, None]).ravel()

        def down_until(times):
            step = np.searchsorted(line, times + stride * rows)
            return down[step] - (self.end.ravel()[step] - times) * self.flags["down"].ravel()[step]

        return rows, 1 - (down_until(begin + horizon) - down_until(begin)) / horizon

    def risks(self, horizon, levels, start, warm_up):
        rows, share = self.interval(horizon, start, warm_up)

        def by_path(values):
            return np.bincount(rows, values, self.size)

        windows = by_path(None)
        return {
            "mean": ratio(by_path(share), windows),
            "probability_missed": [chance(by_path(share < level - 1e-11), windows) for level in levels],
            "expected_shortfall": [chance(by_path((level - share).clip(0)), windows) for level in levels],
        }

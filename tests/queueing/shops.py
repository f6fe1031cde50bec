"""Shops for the tests, and the comparison of two results."""

import numpy as np

from sojourn_models.queueing import MachineRepairModel, Shop
from sojourn_service.questions.queue import QueueRequest, solve

VIEWS = ("length", "at_breakdown", "at_restart")
SCALARS = ("availability", "mean_down_time", "effective_load", "mean_sojourn_time")


def ask(shop, max_length=5, **options):
    return solve(QueueRequest(shop=shop, max_length=max_length, **options)).model_dump()


def at_load(load, **shop):
    """The shop with the arrival rate that gives this effective load."""
    availability = MachineRepairModel(Shop(**shop, arrival_rate=shop["service_rate"])).availability
    return shop | {"arrival_rate": load * availability * shop["service_rate"]}


def random_shop(seed, *, most_machines, decades, loads=(0.05, 0.5, 0.9, 0.99)):
    """A shop with any kind of crew, whose failure and service rates lie within so many decades of the repair rate."""
    random = np.random.default_rng(seed)
    n = int(random.integers(2, most_machines + 1))
    crews = random.integers(0, n + 1, n)
    crews[-1] += 1
    crew = [{"repairers": int(random.integers(1, n + 1))}, {"repairers": 1}]
    crew += [{"repairers_by_broken": sizes.tolist()} for sizes in (np.sort(crews), crews)]
    repair = [{"repair_rate": 1.0}, {"repair_rate_by_broken": (10 ** random.uniform(-0.5, 0.5, n)).tolist()}]
    failure, service = (10 ** random.uniform(-decades, decades, 2)).tolist()
    shop = {"machines": n, "failure_rate": failure / n, "service_rate": service}
    return at_load(float(random.choice(loads)), **shop, **crew[seed % 4], **repair[seed // 4 % 2])


def moments(result):
    return np.array([result[name] for name in SCALARS] + [result[v][m] for v in VIEWS for m in ("mean", "scv")])


def probabilities(result):
    return np.concatenate([result[view]["pmf"] for view in VIEWS] + [result["broken"]])


def distance(result, truth):
    """The largest relative error of a moment, or error of a probability."""
    relative = np.abs(moments(result) / moments(truth) - 1)
    return max(relative.max(), np.abs(probabilities(result) - probabilities(truth)).max())

"""The thesis's own method as a check: the whole generator, the dense matrix R, and x_k = π(I − R)Rᵏ.

It shares no code with the product. With `digits` it works in decimals, which shows the product's true error.
"""

from decimal import Decimal, localcontext

import numpy as np

UP = 0


def environment(shop, number=float):
    """The states (broken, place in line or UP) of one machine, and the generator among them."""
    n = shop["machines"]
    crews = [0, *(shop.get("repairers_by_broken") or [shop["repairers"]] * n)]
    rates = [0, *map(number, shop.get("repair_rate_by_broken") or [shop["repair_rate"]] * n)]
    failure = number(shop["failure_rate"])
    states = [(broken, UP) for broken in range(n)] + [(b, p) for b in range(1, n + 1) for p in range(1, b + 1)]
    index = {state: k for k, state in enumerate(states)}
    generator = np.full((len(states), len(states)), number(0))
    for (broken, place), k in index.items():
        moves = [((broken + 1, place), failure)] * (n - broken - (place == UP))
        if place == UP:
            moves.append(((broken + 1, broken + 1), failure))
        for served in range(1, min(broken, crews[broken]) + 1):
            moves.append(((broken - 1, UP if served == place else place - (served < place)), rates[broken]))
        for target, rate in moves:
            generator[k, index[target]] += rate
            generator[k, k] -= rate
    return states, generator


def solve(shop, *, max_length=5, digits=None, independent=False):
    """The result of /queue. With `independent`, the shop is drawn afresh at each breakdown, as in the approximation."""
    number = Decimal if digits else float
    with localcontext(prec=digits or 28):
        states, generator = environment(shop, number)
        n, pi = shop["machines"], _stationary(generator)
        broken = [float(sum(p for p, state in zip(pi, states, strict=True) if state[0] == b)) for b in range(n + 1)]
        if independent:
            generator, n = _merge_up_states(generator, pi, n), 1
            pi = _stationary(generator)
        up = np.array([number(k < n) for k in range(len(pi))])
        arrival, service = number(shop["arrival_rate"]), number(shop["service_rate"])
        rate_matrix = _rate_matrix(generator, arrival, service * up, number(10) ** -(digits or 16))
        restart = (generator @ up) * (1 - up)
        weights = {"length": up * 0 + 1, "at_breakdown": up, "at_restart": restart}
        result = {name: _lengths(pi, rate_matrix, weight, max_length) for name, weight in weights.items()}
        return result | {
            "availability": float(pi @ up),
            "mean_down_time": float(pi @ (1 - up) / (pi @ restart)),
            "effective_load": float(arrival / service / (pi @ up)),
            "mean_sojourn_time": result["length"]["mean"] / float(arrival),
            "broken": broken,
        }


def _identity(like):
    return np.eye(len(like), dtype=int).astype(like.dtype)


def _inverse(matrix):
    if matrix.dtype != object:
        return np.linalg.inv(matrix)
    size = len(matrix)
    rows = np.hstack([matrix, _identity(matrix)]) + Decimal(0)
    for k in range(size):
        best = k + np.argmax(np.abs(rows[k:, k]))
        rows[[k, best]] = rows[[best, k]]
        pivot = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], pivot)
        rows[k] = pivot
    return rows[:, size:]


def _stationary(generator):
    balance = generator.copy()
    balance[:, 0] = 1
    return _inverse(balance)[0]


def _merge_up_states(generator, pi, n):
    merged = generator[n - 1 :, n - 1 :].copy()
    merged[0] = pi[:n] @ generator[:n, n - 1 :] / pi[:n].sum()
    merged[0, 0] = -merged[0, 1:].sum()
    merged[1:, 0] = generator[n:, :n].sum(axis=1)
    return merged


def _rate_matrix(generator, arrival, services, precision):
    """R, from G by logarithmic reduction."""
    identity = _identity(generator)
    local = np.diag(arrival + services) - generator
    stay = _inverse(local)
    rise, fall = stay * arrival, stay * services
    passage, path = fall, rise
    while np.abs(path).max() > precision:
        stay = _inverse(identity - rise @ fall - fall @ rise)
        rise, fall = stay @ rise @ rise, stay @ fall @ fall
        passage, path = passage + path @ fall, path @ rise
    return arrival * _inverse(local - arrival * passage)


def _lengths(pi, rate_matrix, weight, max_length):
    identity = _identity(rate_matrix)
    total = _inverse(identity - rate_matrix)
    first = pi @ rate_matrix @ total
    mean = first @ weight / (pi @ weight)
    square = first @ total @ (identity + rate_matrix) @ weight / (pi @ weight)
    level, pmf = pi @ (identity - rate_matrix), []
    for _ in range(max_length + 1):
        pmf.append(float(level @ weight / (pi @ weight)))
        level = level @ rate_matrix
    return {"mean": float(mean), "scv": float(square / mean**2 - 1), "pmf": pmf}

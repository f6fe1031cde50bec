"""Exact curves of a `standby` system with a fixed PM age, a phase-type life and exponential services.

The state probabilities p(t) obey a delay equation: the units installed at t − T and still working are recalled at t.
On the k-th stretch of length T it is linear in the stretches before, so one block-triangular exponential solves it.
"""

from itertools import product

import numpy as np

from tests.reference.laws import expm, phases

SERVICES = ("repair", "pm")


def _matrices(system, stop_at_failure):
    """Rates that keep the working unit or install one, and where a recall leads. The last state counts failures."""
    fresh, moves, fails = phases(system["lifetime"])
    working = list(product((None, *SERVICES), range(len(fresh))))
    states = [*working, *product(SERVICES, SERVICES), "failures"]
    keep, install, recall = np.zeros((3, len(states), len(states)))

    def installed(service):
        return slice(first := states.index((service, 0)), first + len(fresh))

    for i, (service, phase) in enumerate(working):
        keep[i, installed(service)] = moves[phase]
        keep[i, i] = -moves[phase].sum() - fails[phase]
        if service is None:
            install[i, installed("repair")], recall[i, installed("pm")] = fails[phase] * fresh, fresh
        else:
            rate = phases(system[service])[2].item()
            keep[i, i] -= rate
            keep[i, states.index((None, phase))] = rate
            keep[i, [states.index((service, "repair")), -1]] = fails[phase]
            recall[i, [states.index((service, "pm")), -1]] = 1
    for service, waiting in [] if stop_at_failure else product(SERVICES, SERVICES):
        i, rate = states.index((service, waiting)), phases(system[service])[2].item()
        keep[i, i], install[i, installed(waiting)] = -rate, rate * fresh
    return np.pad(fresh, (0, len(states) - len(fresh))), np.arange(len(states)) < len(working), keep, install, recall


def _probabilities(system, time, stop_at_failure):
    new, up, keep, install, recall = _matrices(system, stop_at_failure)
    age, size = system["recall"]["value"], len(new)
    stretches = int(time // age) + 1
    survive = expm(keep * age) * up
    # What installing a unit changes 1, 2, ... ages later, through an unbroken run of recalls.
    echoes = [
        np.linalg.matrix_power(survive @ (recall * up), k) @ survive @ (recall - np.eye(size)) for k in range(stretches)
    ]
    blocks = [keep + install, *(install @ echo for echo in echoes)]
    matrix = sum(np.kron(np.eye(stretches, k=k), blocks[k]) for k in range(stretches))
    whole, starts = expm(matrix * age), np.zeros((stretches, size))
    starts[0] = new
    for k in range(1, stretches):
        starts[k] = (starts.ravel() @ whole).reshape(starts.shape)[k - 1] + new @ echoes[k - 1]
    now = (starts.ravel() @ expm(matrix * (time % age)))[-size:]
    return now @ up, now[-1]


def curve(system, times):
    up, failures = np.transpose([_probabilities(system, time, False) for time in times])
    reliability = [_probabilities(system, time, True)[0] for time in times]
    return {"availability": up, "expected_failures": failures, "reliability": reliability}

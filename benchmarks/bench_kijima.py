"""A curve of 50 points under imperfect repair, computed to 1e-7, against surpyval's simulation of it to 1e-3.

Both accuracies are |error| / max(1, |value|), and for the simulation it is one standard error. That takes some hundred
thousand parts, so surpyval is timed on fewer and its time scaled in proportion, which ignores the growth of its sort.
"""

import json
import sys

import numpy as np
from surpyval.recurrent import GeneralizedRenewal

from benchmarks.harness import answered, fresh_seconds, nudged, report
from sojourn_service.questions import rocof

TIMES = np.linspace(120, 6000, 50)
STANDARD_ERROR = 1e-3
TIMED_PARTS = 20_000


def compare(model, shape, age_kept):
    def ours(run, **asked):
        part = {
            "name": "pump",
            "lifetime": {"type": "weibull", "shape": shape, "scale": nudged(1000, run)},
            "policy": {"type": "imperfect_repair", "model": f"kijima_{model}", "age_kept": age_kept},
        }
        return answered(rocof.QUESTION, {"components": [part], **(asked or {"times": TIMES.tolist()})})

    def simulated(run):
        process = GeneralizedRenewal.from_params([nudged(1000, run), shape], q=age_kept, kijima="i" * model)
        return process.mcf(TIMES, items=TIMED_PARTS, random_state=run)

    periods = [json.loads(ours(0, periods=[0, end]))["periods"][0] for end in TIMES[3:20:4].tolist()]
    parts = max(period["variance"] / max(1, period["mean"]) ** 2 for period in periods) / STANDARD_ERROR**2
    answer = json.loads(ours(0))
    curve, error = np.array(answer["curve"]["expected_failures"]), answer["diagnostics"]["error"]
    noise = STANDARD_ERROR * np.sqrt(parts / TIMED_PARTS)
    gap = float(np.max(np.abs(simulated(0) - curve) / np.maximum(1, curve))) / noise
    own, theirs = fresh_seconds(ours, repeats=7), fresh_seconds(simulated, repeats=3) * parts / TIMED_PARTS
    name = f"Kijima {'I' * model}, shape {shape}"
    note = f"{own * 1e3:.0f} ms against {theirs:.1f} s for {parts:,.0f} parts"
    return all(
        [
            report(f"{name}, stated error", error, at_most=1e-7, note="scaled"),
            report(f"{name}, gap to the simulation", gap, at_most=5, note="standard errors"),
            report(f"{name}, times faster than surpyval", theirs / own, at_least=10, note=note),
        ]
    )


def main():
    met = [compare(model, *life) for model in (1, 2) for life in ((2.5, 0.4), (0.7, 0.3))]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())

"""`/fit` and `/fit/events` against SciPy, relife and surpyval, and the growth of `/fit/events` with its size.

Sojourn answers the whole request, up to its JSON and with its profile bounds. Each peer is given arrays, is asked for
the estimate alone, and must reach the same one.
"""

import json
import sys
import warnings

import numpy as np
import surpyval
from relife.lifetime_models import Weibull
from scipy import stats
from surpyval.recurrent import GeneralizedRenewal

from benchmarks.harness import answered, fresh_seconds, nudged, report
from sojourn_service.questions import fit, fit_events
from tests.fitting.fleets import simulate

RUNS = 7
WEIBULL_PEERS = {
    "SciPy": lambda times, failed: stats.weibull_min.fit(stats.CensoredData.right_censored(times, ~failed), floc=0)[0],
    "relife": lambda times, failed: Weibull().fit(times, event=failed).get_params()[0],
    "surpyval": lambda times, failed: surpyval.Weibull.fit(times, c=(~failed).astype(int)).params[1],
}


def weibull_fits(size: int) -> bool:
    lives = 2500 * np.random.default_rng(2).weibull(2.2, size)
    failed = lives < 2000
    times = [nudged(1, run) * np.minimum(lives, 2000) for run in range(RUNS + 1)]
    requests = [
        {
            "observations": [{"time": t, "failed": f} for t, f in zip(own.tolist(), failed.tolist(), strict=True)],
            "families": ["weibull"],
        }
        for own in times
    ]
    shape = json.loads(answered(fit.QUESTION, requests[0]))["fits"][0]["distribution"]["shape"]
    ours = fresh_seconds(lambda run: answered(fit.QUESTION, requests[run]), repeats=RUNS)
    met = True
    for name, peer in WEIBULL_PEERS.items():
        gap = abs(peer(times[0], failed) / shape - 1)
        theirs = fresh_seconds(lambda run, peer=peer: peer(times[run], failed), repeats=RUNS)
        title = f"speed of a censored Weibull fit to {size:,} units over {name}'s"
        note = f"{1000 * ours:.1f} ms with bounds, {1000 * theirs:.1f} ms with none; the shapes differ by {gap:.0e}"
        if name == "SciPy" and size == 1000:
            met = report(title, theirs / ours, at_least=1, note=note)
        else:
            print(f"       {title}: {theirs / ours:.4g} (no target; {note})", flush=True)
    return met


def scaled(records: list[dict], run: int) -> list[dict]:
    unit = nudged(1000, run)
    return [{"failures": [unit * age for age in one["failures"]], "end": unit * one["end"]} for one in records]


def as_columns(assets: list[dict]) -> dict[str, np.ndarray]:
    rows = [(age, i, age == one["end"]) for i, one in enumerate(assets) for age in (*one["failures"], one["end"])]
    ages, owners, censored = np.array(rows).T
    return {"x": ages, "i": owners.astype(int), "c": censored.astype(int)}


def kijima_fit(model: str, assets: int) -> bool:
    end = {"kijima_1": 5.5, "kijima_2": 8.0}[model]
    records = simulate(np.random.default_rng(3), assets, end, 2.2, age_kept=0.5, model=model)
    requests = [{"assets": scaled(records, run), "models": [model]} for run in range(RUNS + 1)]
    columns = [as_columns(request["assets"]) for request in requests]

    def peer(run: int) -> float:
        return float(GeneralizedRenewal.fit(**columns[run], kijima="i" * int(model[-1])).q)

    gap = abs(peer(0) - json.loads(answered(fit_events.QUESTION, requests[0]))["fits"][0]["policy"]["age_kept"])
    ours = fresh_seconds(lambda run: answered(fit_events.QUESTION, requests[run]), repeats=RUNS)
    theirs = fresh_seconds(peer, repeats=RUNS)
    note = f"{1000 * ours:.0f} ms with bounds, {1000 * theirs:.0f} ms with none; age_kept differs by {gap:.0e}"
    failures = len(columns[0]["x"]) - assets
    return report(f"speed of {model} on {failures:,} failures over surpyval's", theirs / ours, at_least=1, note=note)


def growth() -> bool:
    records = simulate(np.random.default_rng(4), 6000, 5.5, 2.2, age_kept=0.5)
    requests = [[{"assets": scaled(records[:size], run)} for run in range(4)] for size in (600, 6000)]
    few, many = (
        fresh_seconds(lambda run, own=own: answered(fit_events.QUESTION, own[run]), repeats=3) for own in requests
    )
    note = f"{many:.2f} s for {sum(len(one['failures']) for one in records):,} failures, {few:.2f} s"
    return report("time of all five models on 6,000 assets over 600", many / few, at_most=12, note=note)


def main() -> int:
    warnings.simplefilter("ignore")
    met = [weibull_fits(size) for size in (30, 1000)]
    met += [kijima_fit(model, assets) for model in ("kijima_1", "kijima_2") for assets in (8, 100)]
    return not all([*met, growth()])


if __name__ == "__main__":
    sys.exit(main())

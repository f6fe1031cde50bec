"""Seeded experiments: how often the warning `trend` is false or missing, and how often the B10 bounds hold the truth.

Nothing here is timed, so every machine gives the same figures.
"""

import math
import sys

import numpy as np
from scipy import stats
from scipy.optimize import elementwise

from benchmarks.harness import report
from sojourn_models.fitting.events import AssetAges, Events
from sojourn_models.fitting.ranking import fit_families
from sojourn_models.fitting.sample import Sample
from sojourn_models.fitting.trend import TREND_LEVEL, laplace, log_rank
from tests.fitting.fleets import simulate

FLEETS = 2000
SHAPES = (0.6, 1, 2, 4)
DESIGNS = {
    "1 asset": (1, 12, 0),
    "3 assets": (3, 6, 0),
    "8 assets": (8, 10, 0),
    "30 assets": (30, 1, 0),
    "overhauls": (4, 9, 3),
}
"""The assets, the mean lives for which each is watched, and the mean lives between overhauls."""
SAMPLES, MANY_SAMPLES = 1000, 20_000
TRUE_B10 = stats.weibull_min(2).ppf(0.1)


def warned(rng: np.random.Generator, fleets: int, *design: float, **options: object) -> tuple[float, float]:
    """The percentage of fleets that get the warning, and that Laplace's test at 5% would give."""
    events = [Events.of(AssetAges(**one) for one in simulate(rng, *design, **options)) for _ in range(fleets)]
    tests = [(log_rank(one).p_value < TREND_LEVEL, laplace(one).p_value < 0.05) for one in events]
    ours, plain = 100 * np.mean(tests, axis=0)
    return ours, plain


def false_trends() -> bool:
    rng, met = np.random.default_rng(1), True
    for name, (assets, lives, between) in DESIGNS.items():
        means = {shape: math.gamma(1 + 1 / shape) for shape in SHAPES}
        rates = [warned(rng, FLEETS, assets, lives * mean, k, overhaul=between * mean) for k, mean in means.items()]
        ours, plain = zip(*rates, strict=True)
        note = f"shapes {SHAPES}: {np.round(ours, 1)}; Laplace's test alone: {np.round(plain, 1)}"
        met &= report(f"% of false trends, {name}", max(ours), at_most=6, note=note)
    lognormal, _ = warned(rng, FLEETS, 8, 16.5, 1, life=rng.lognormal)
    return report("% of false trends, 8 assets with lognormal lives", lognormal, at_most=6, note="sigma 1") and met


def true_trends() -> None:
    rng = np.random.default_rng(2)
    for assets, failures in ((1, 20), (3, 7), (3, 16)):
        found = [warned(rng, 500, assets, failures ** (1 / shape), shape, age_kept=1)[0] for shape in (1.5, 2, 3)]
        print(
            f"       % of trends found, {assets} × {failures} failures, shapes 1.5, 2, 3: {np.round(found)}", flush=True
        )


def likelihood_ratio_accepts(lives: np.ndarray, units: int) -> np.ndarray:
    """Whether the true B10 life passes the test that the bounds invert, for rows of the first ten lives."""
    logs, counts = np.log(lives / TRUE_B10), np.append(np.ones(9), units - 9)

    def highest(held: bool) -> np.ndarray:
        def depth(log_shape: np.ndarray, rows: np.ndarray) -> np.ndarray:
            shape = np.exp(log_shape)
            exposure = np.exp(shape[:, None] * logs[rows]) @ counts
            rate = -math.log(0.9) if held else 10 / exposure
            return rate * exposure - 10 * np.log(shape * rate) - shape * logs[rows].sum(axis=1)

        return -elementwise.find_minimum(
            depth, (-9, 0.7, 5), args=(np.arange(len(logs)),), tolerances={"xatol": 1e-5}
        ).f_x

    fall = highest(held=False) - highest(held=True)
    assert np.isfinite(fall).all()
    return 2 * fall <= stats.chi2.ppf(0.95, 1)


def b10_coverage(units: int, seed: int) -> bool:
    """Units run until the tenth failure. The coverage is then the same for every shape and scale.

    Fits are too dear for a precise figure, so the test that they invert is checked against them and run on more.
    """
    rng, covered = np.random.default_rng(seed), []
    lives = np.sort(rng.weibull(2, (MANY_SAMPLES, units)))
    for own in lives[:SAMPLES]:
        sample = Sample(np.minimum(own, own[9]), own <= own[9], np.zeros(units), np.ones(units))
        b10 = fit_families(sample, ["weibull"], fractions=[0.1])[0][0].quantiles[0]
        covered.append(b10.lower <= TRUE_B10 <= b10.upper)
    accepted = likelihood_ratio_accepts(lives[:, :10], units)
    title = f"% coverage of the 95% B10 bounds, 10 failures among {units} units"
    note = (
        f"{SAMPLES:,} fits; the likelihood-ratio test differs from them in {np.sum(accepted[:SAMPLES] != covered)}, "
        f"and gives {100 * accepted.mean():.1f} on {MANY_SAMPLES:,} samples"
    )
    return report(title, 100 * np.mean(covered), at_least=92, note=note)


def main() -> int:
    met = [false_trends()]
    true_trends()
    return not all([*met, *(b10_coverage(units, seed) for seed, units in enumerate((10, 30, 100)))])


if __name__ == "__main__":
    sys.exit(main())

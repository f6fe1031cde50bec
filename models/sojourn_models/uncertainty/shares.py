"""Each input's part in the spread of an output: its total effect, as a share of the sum of them all.

The total effect is half the mean square by which the output changes when that input alone is drawn again: Jansen,
Analysis of variance designs for model output (1999). It is taken of the output's normal score, since a mean time
under a posterior from few failures need not have a variance.
"""

import numpy as np

from sojourn_models.numerics.estimate import Estimate
from sojourn_models.schema import Floats
from sojourn_models.uncertainty.design import Design, sobol_points
from sojourn_models.uncertainty.propagation import MOST_FITTED
from sojourn_models.uncertainty.quantiles import SAME, is_smooth
from sojourn_models.uncertainty.surrogate import FEWEST_POINTS, Surrogate, normal_scores

_POWER, _RUNS = 12, 8


def shares(design: Design, values: Floats) -> Estimate[Floats]:
    """From the output at the design's first draws. All are 0 if it does not vary, or if too few draws were valid."""
    count, values = len(design.inputs), values[:MOST_FITTED]
    usable = np.isfinite(values) if is_smooth(values) else ~np.isnan(values)
    if usable.sum() < FEWEST_POINTS or np.allclose(values[usable], values[usable][0], rtol=SAME, atol=0):
        return Estimate(np.zeros(count), np.zeros(count))
    if count == 1:
        return Estimate(np.ones(1), np.zeros(1))
    fitted = values[usable] if is_smooth(values) else normal_scores(values[usable])
    surrogate = Surrogate(design.scores(len(values))[usable], fitted)
    first, second = map(design.scores_of, np.hsplit(sobol_points(2 * design.dimensions, _POWER), 2))
    mixed = [first.copy() for _ in range(count + 1)]
    for scores, columns in zip(mixed[1:], design.columns, strict=True):
        scores[:, columns] = second[:, columns]
    predicted = normal_scores(surrogate.value(surrogate.predict(np.vstack(mixed)))).reshape(count + 1, _RUNS, -1)
    effects = ((predicted[1:] - predicted[0]) ** 2).mean(axis=2) + 1e-300
    sampling = 2 * (effects / effects.sum(axis=0)).std(axis=1, ddof=1) / np.sqrt(_RUNS)
    unexplained = min(float(np.mean(surrogate.residuals**2) / surrogate.levels.var()), 1.0)
    return Estimate(effects.sum(axis=1) / effects.sum(), sampling + unexplained)

"""`/fit/history` on 100,000 rows against 10,000, and `/fit` against SciPy's censored fit."""

import sys
from datetime import datetime, timedelta
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.harness import peak_bytes, report, seconds
from sojourn_service.questions import fit, fit_history

FORMS = {
    "ISO": ("asset,type,start,end", "%Y-%m-%d %H:%M:%S", "utf-8"),
    "SAP": ("EQUNR,AUART,AUSVN,AUZTV,AUSBS,AUZTB", "%d.%m.%Y,%H%M%S", "utf-16"),
}


def export(rows: int, header: str, stamp: str, encoding: str) -> bytes:
    """Shuffled orders, 50 for each asset: Weibull lives, lognormal stops, and PM at 3,000 hours."""
    rng = np.random.default_rng(1)
    lives = 2500 * rng.weibull(2.2, (rows // 50, 50))
    stops = rng.lognormal(2, 0.7, lives.shape)
    ends = np.cumsum(np.minimum(lives, 3000) + stops, axis=1)
    lines = []
    for at in np.ndindex(lives.shape):
        start, end = (datetime(2008, 1, 1) + timedelta(hours=hours) for hours in (ends[at] - stops[at], ends[at]))
        lines.append(f"P-{at[0]},{'PM01' if lives[at] < 3000 else 'PM02'},{start:{stamp}},{end:{stamp}}")
    rng.shuffle(lines)
    return "\n".join([header, *lines]).encode(encoding)


def answer(content: bytes, families: str = "exponential,weibull,gamma,lognormal,inverse_gaussian") -> str:
    request = fit_history.HistoryRequest.model_validate({"content": content, "families": families})
    return fit_history.solve(request).model_dump_json()


def growth(name: str, small: bytes, large: bytes, **options: str) -> bool:
    """The two sizes take turns, and the small file is timed ten times over, so that both meet the same disturbances."""
    few = many = float("inf")
    for _ in range(3):
        few = min(few, seconds(lambda: [answer(small, **options) for _ in range(10)], repeats=1) / 10)
        many = min(many, seconds(partial(answer, large, **options), repeats=1))
    return report(
        f"time of 100,000 rows over 10,000, {name}", many / few, at_most=12, note=f"{many:.2f} s, {few:.2f} s"
    )


def against_scipy() -> bool:
    lives = 2500 * np.random.default_rng(2).weibull(2.2, 1000)
    times, failed = np.minimum(lives, 2000), lives < 2000
    records = [{"time": time, "failed": ended} for time, ended in zip(times.tolist(), failed.tolist(), strict=True)]
    ours = seconds(lambda: fit.solve(fit.FitRequest.model_validate({"observations": records, "families": ["weibull"]})))
    theirs = seconds(lambda: stats.weibull_min.fit(stats.CensoredData.right_censored(times, ~failed), floc=0))
    note = f"{1000 * ours:.0f} ms with profile intervals, {1000 * theirs:.0f} ms with none"
    return report("speed of a censored Weibull fit over SciPy's", theirs / ours, at_least=1, note=note)


def main() -> int:
    iso, sap = ([export(rows, *form) for rows in (10_000, 100_000)] for form in FORMS.values())
    met = [
        growth("ISO dates, five families", *iso),
        growth("SAP columns in UTF-16, exponential only", *sap, families="exponential"),
    ]
    few, many = (peak_bytes(partial(answer, content, "exponential")) for content in iso)
    note = f"{many / 1e6:.0f} MB, {few / 1e6:.0f} MB"
    met += [report("memory of 100,000 rows over 10,000", many / few, at_most=12, note=note), against_scipy()]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())

"""Simulated fleets, and a likelihood of their events that shares no code with the fitter."""

import math

import numpy as np

from sojourn_service.questions.fit_events import EventsRequest, solve


def simulate(rng, assets, end, shape, *, age_kept=0.0, model="kijima_1", overhaul=None, life=None):
    """Records of assets with Weibull lives of scale 1, or with renewals that `life` draws."""
    records = []
    for _ in range(assets):
        preventive = np.arange(overhaul, end, overhaul).tolist() if overhaul else []
        failures = []
        for age, stop in zip([0, *preventive], [*preventive, end], strict=True):
            virtual = 0.0
            while True:
                gap = life() if life else (virtual**shape + rng.exponential()) ** (1 / shape) - virtual
                if (age := age + gap) > stop:
                    break
                failures.append(age)
                virtual = virtual + age_kept * gap if model == "kijima_1" else age_kept * (virtual + gap)
        records.append({"failures": failures, "preventive": preventive, "start": 0.0, "end": end})
    return records


def fit_events(records, **options):
    return solve(EventsRequest(assets=records, **options)).model_dump(exclude_unset=True)


def by_model(result):
    return {found["model"]: found for found in result["fits"]}


def log_likelihood(records, model, shape, scale, age_kept=None):
    """Event by event. The parameters may be arrays."""
    age_kept = {"renewal": 0, "poisson": 0, "power_law": 1}.get(model, age_kept)
    total = 0.0
    for record in records:
        virtual = now = record["start"]
        stops = [(age, 0) for age in record["failures"]] + [(age, 1) for age in [*record["preventive"], record["end"]]]
        for age, renews in sorted(stops):
            gap, now = age - now, age
            total = total + (virtual / scale) ** shape - ((virtual + gap) / scale) ** shape
            if renews:
                virtual = 0.0
                continue
            total = total + np.log(shape / scale) + (shape - 1) * np.log((virtual + gap) / scale)
            virtual = age_kept * (virtual + gap) if model == "kijima_2" else virtual + age_kept * gap
    return np.where(np.isfinite(total), total, -math.inf)

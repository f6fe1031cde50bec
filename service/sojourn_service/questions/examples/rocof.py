"""Worked requests for `/rocof`."""

from sojourn_service.questions.base import Example

EXAMPLES = {
    "pump_station": Example(
        "Forty pumps, in years and euros: seals changed at a fixed age, bearings every other year, old motors patched",
        {
            "components": [
                {
                    "name": "seal",
                    "count": 40,
                    "lifetime": {"type": "weibull", "shape": 2.5, "scale": 3},
                    "policy": {"type": "age", "interval": 1.5},
                    "costs": {"failure": 2500, "preventive": 500, "growth_rate": 0.02},
                },
                {
                    "name": "bearing",
                    "count": 80,
                    "lifetime": {"type": "weibull", "shape": 3, "scale": 5},
                    "policy": {"type": "block", "interval": 2},
                    "costs": {"failure": 4000, "preventive": 300, "growth_rate": 0.02},
                },
                {
                    "name": "motor",
                    "count": 40,
                    "age": 6,
                    "lifetime": {"type": "gamma", "shape": 4, "mean": 15},
                    "policy": {"type": "minimal_repair"},
                    "costs": {"failure": 1800, "growth_rate": 0.02},
                },
            ],
            "times": [step / 10 for step in range(81)],
            "periods": list(range(9)),
            "discount_rate": 0.06,
        },
    ),
    "light_bulbs": Example(
        "A thousand new bulbs, replaced as they fail, in years: the spares for each year (Wartenhorst, section 6.5.6)",
        {
            "components": [{"name": "bulb", "count": 1000, "lifetime": {"type": "erlang", "stages": 10, "mean": 5}}],
            "times": [step / 4 for step in range(1, 81)],
            "periods": list(range(21)),
        },
    ),
    "imperfect_repair": Example(
        "Three compressors, in hours: a repair takes back 60% of the ageing since the last, and an overhaul all of it",
        {
            "components": [
                {
                    "name": "compressor",
                    "count": 3,
                    "lifetime": {"type": "weibull", "shape": 2.5, "scale": 4000},
                    "policy": {"type": "imperfect_repair", "model": "kijima_1", "age_kept": 0.4, "interval": 17520},
                    "costs": {"failure": 6000, "preventive": 30000},
                }
            ],
            "times": list(range(365, 26280, 730)),
            "periods": [0, 8760, 17520, 26280],
        },
    ),
    "workload": Example(
        "The man-hours that 120 valves need, in months, if each is overhauled at 24 months",
        {
            "components": [
                {
                    "name": "valve",
                    "count": 120,
                    "age": 10,
                    "lifetime": {"type": "lognormal", "mean": 40, "sd": 18},
                    "policy": {"type": "age", "interval": 24},
                    "costs": {"failure": 14, "preventive": 5},
                }
            ],
            "times": list(range(73)),
            "periods": list(range(0, 73, 6)),
            "confidence": 0.9,
        },
    ),
}

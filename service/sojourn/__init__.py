"""Sojourn as a library: the models, and one function for each question. It loads no web server and no Redis.

>>> import sojourn as sj
>>> pump = sj.Alternating(up=sj.Weibull(shape=2, mean=990), down=sj.Lognormal(mean=10, sd=5))
>>> round(sj.availability(pump).availability, 9)
0.99

A function takes the fields of its endpoint's request, as objects or dicts, lists or arrays, and returns the endpoint's
result as an object. Whatever Sojourn raises on purpose is a `SojournError`; `sojourn_models.errors` draws the tree.
"""

# Each module lists its own names, and a test pins the whole.
from sojourn._errors import *
from sojourn._fitting import *
from sojourn._fleets import *
from sojourn._history import *
from sojourn._measures import *
from sojourn._plants import *
from sojourn._queues import *
from sojourn._studies import *
from sojourn._systems import *

"""What one evaluation of a subject costs, in the nominal seconds of `sojourn_models.work`."""

from collections.abc import Collection, Sequence

from sojourn_models.errors import Location
from sojourn_models.parameters import Slot, children
from sojourn_models.systems import Measurable
from sojourn_service.studies import shop, system
from sojourn_service.studies.scales import own_part
from sojourn_service.studies.study import Study

STUDY_SECONDS = 30.0
"""For all the evaluations of one request. The clock is only a backstop, for subjects that are dearer than they look."""

_SYSTEM, _CONTRACT, _COMPONENT, _SHOP = 2e-3, 0.1, 1e-3, 3e-4
"""The long run of one system, its contract risk, one component, and a shop without its queue."""
_PART, _VALIDATION = 5e-5, 3e-6
"""For each part of a plant and each component of a fleet, whether or not it has changed."""


def _systems_in(node: object) -> int:
    within = sum(map(_systems_in, children(node).values()))
    return max(within, isinstance(node, Measurable))


def evaluation_seconds(study: Study, measures: Collection[str], changed: Sequence[Slot | Location]) -> float:
    """Roughly what these measures cost once more, when only these places have changed."""
    locations = [place.location if isinstance(place, Slot) else place for place in changed]
    if study.system is not None:
        solved = len({own_part(study, location) for location in locations}) or 1
        return solved * _SYSTEM + _systems_in(study.system) * (_PART + _CONTRACT * (system.RISK in measures))
    if study.shop is not None:
        queued = {"mean_sojourn_time", "mean_length"} & set(measures)
        return _SHOP + (shop.estimated_seconds(study.shop, method=study.queue_method) if queued else 0.0)
    count = len(study.components or ())
    parts = {location[:2] for location in locations}
    return _COMPONENT * (count if ("discount_rate",) in parts else len(parts)) + _VALIDATION * count

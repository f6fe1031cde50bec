"""Plants, and which of their parts matter."""

from sojourn._asking import Given, ask
from sojourn_models.plants import Block, Diagram, Group, Line, NetworkLink, Part
from sojourn_service.questions.importance import QUESTION as IMPORTANCE
from sojourn_service.questions.importance import ImportanceResult

__all__ = ["Block", "Diagram", "Group", "ImportanceResult", "Line", "NetworkLink", "Part", "importance"]


def importance(system: Given[Line | Diagram], *, max_cut_sets: int = 20) -> ImportanceResult:
    """Each part's share of a plant's down time and failures; for a diagram, also its likeliest minimal cut sets.

    >>> import sojourn as sj
    >>> blocks = [sj.Block(name="pump", unavailability=0.1, count=2), sj.Block(name="grid", unavailability=0.002)]
    >>> pumps = sj.Group(name="pumps", members=["pump"], required=1)
    >>> plant = sj.Group(name="plant", members=["pumps", "grid"])
    >>> result = sj.importance(sj.Diagram(blocks=blocks, groups=[pumps, plant], top="plant"))
    >>> [(part.name, round(part.criticality, 3)) for part in result.parts]
    [('pump', 0.833), ('grid', 0.165)]
    >>> [cut.blocks for cut in result.cut_sets]
    [['pump', 'pump'], ['grid']]
    """
    return ask(IMPORTANCE, system=system, max_cut_sets=max_cut_sets)

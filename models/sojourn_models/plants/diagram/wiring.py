"""How a diagram's names refer to one another: the checks, and the graph of gates that they make."""

import difflib
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from sojourn_models.errors import Fault, Location, TooLarge, refuse
from sojourn_models.plants.diagram.graph import IN, OUT, Arcs, Gate, Gates, postorder
from sojourn_models.schema import Count, Model, Name

MAX_BLOCKS = MAX_GROUPS = 20_000
MAX_LINKS = 20_000
MAX_MEMBERS = 200_000
"""Over all groups, where a block stands for as many as its count."""
_MOST_FAULTS = 20
"""Each unknown name is compared with every known one, so a wholly wrong list must not be gone through."""
_ENDS = {"in": IN, "out": OUT}


class NetworkLink(Model):
    """A way from one point of a network to another. A point is a member, a junction, `in` or `out`."""

    source: Name
    """Where the link begins."""
    target: Name
    """Where it ends."""
    both_ways: bool = False
    """Whether it also leads back."""


class Group(Model):
    """A series of members; with `required`, a vote among them; with `links`, a network of them."""

    name: Name
    """A name that no other group or block has."""
    members: Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_BLOCKS)]
    """The names of blocks and of other groups. A name that stands in several groups is the same thing in each."""
    required: Count | None = None
    """The group is up while this many members are; 1 for parallel. A block with a `count` is as many members."""
    links: Annotated[tuple[NetworkLink, ...], Field(min_length=1, max_length=MAX_LINKS)] | None = None
    """The group is up while a path of up members leads from `in` to `out`."""
    junctions: Annotated[tuple[Name, ...], Field(max_length=MAX_LINKS)] = ()
    """The names of further points for `links`, which never fail."""

    @model_validator(mode="after")
    def _sound(self) -> Self:
        _refuse_some(self._faults())
        if self.links is None:
            return self
        if OUT not in _reached(self.arcs(), IN):
            message = "No path leads from in to out. Check each link's direction, or set both_ways."
            refuse([Fault(("links",), message)])
        if OUT in _reached([arc for arc in self.arcs() if not 0 <= arc[1] < len(self.members)], IN):
            message = "A path leads from in to out through no member, so the network could never fail. Remove a link."
            refuse([Fault(("links",), message)])
        return self

    def _faults(self) -> Iterator[Fault]:
        points = [(("members", index), name) for index, name in enumerate(self.members)]
        points += [(("junctions", index), name) for index, name in enumerate(self.junctions)]
        yield from _repeats(points, "Name each member and junction once; for like blocks, give the block a count.")
        if self.links is None:
            if self.junctions:
                yield Fault(("junctions",), "Only a network has junctions. Give links, or remove this.")
            return
        if self.required is not None:
            yield Fault(("required",), "Give required for a vote or links for a network, not both.")
        known, linked = {*_ENDS, *self.members, *self.junctions}, set()
        for index, link in enumerate(self.links):
            for end, name in (("source", link.source), ("target", link.target)):
                linked.add(name)
                if name not in known:
                    message = f"{name!r} is not in, out, or one of this group's members or junctions."
                    yield Fault(("links", index, end), message + _nearest(name, known))
        for location, name in points:
            if name in _ENDS:
                yield Fault(location, f"In a network, {name!r} is one of the two ends. Use another name.")
            elif name not in linked and location[0] == "members":
                yield Fault(location, f"No link leads to or from {name!r}. Link it, or remove it.")

    def arcs(self) -> Arcs:
        """The one-way links, without those that no path could need."""
        place = _ENDS | {name: index for index, name in enumerate((*self.members, *self.junctions))}
        arcs = {(place[link.source], place[link.target]) for link in self.links or ()}
        arcs |= {(place[link.target], place[link.source]) for link in self.links or () if link.both_ways}
        arcs = {(source, target) for source, target in arcs if source not in (target, OUT) and target != IN}
        useful = _reached(arcs, IN) & _reached([arc[::-1] for arc in arcs], OUT)
        return tuple(sorted(arc for arc in arcs if useful.issuperset(arc)))

    def off_the_paths(self) -> list[str]:
        """The members of a network that cannot be reached from `in`, or cannot reach `out`."""
        linked = {point for arc in self.arcs() for point in arc}
        return [name for index, name in enumerate(self.members) if self.links and index not in linked]


class Wiring(NamedTuple):
    """All that decides a diagram's structure: the blocks' names and counts, the groups, and the top."""

    names: tuple[str, ...]
    counts: tuple[int, ...]
    groups: tuple[Group, ...]
    top: str

    def check(self) -> None:
        """Refuse what is wrong, located from the diagram."""
        _refuse_some(self._naming_faults())
        _refuse_some(self._counting_faults())
        below = {group.name: group.members for group in self.groups}
        try:
            TopologicalSorter(below).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            index = list(below).index(circle[-2])
            shown = " holds ".join(circle if len(circle) < 8 else [*circle[:3], "…", *circle[-2:]])
            location = ("groups", index, "members", self.groups[index].members.index(circle[-1]))
            refuse([Fault(location, f"The groups form a circle: {shown}. Remove one of these members.")])
        used, named = set(postorder(self.top, lambda name: below.get(name, ()))), set().union(*below.values())
        _refuse_some(
            Fault(location, f"No group under {self.top!r} has {name!r} as a member. Add it to one, or remove it.")
            for location, name in self._named()
            if name not in used and name not in named
        )

    def _named(self) -> list[tuple[Location, str]]:
        blocks: list[tuple[Location, str]] = [(("blocks", i, "name"), name) for i, name in enumerate(self.names)]
        return blocks + [(("groups", index, "name"), group.name) for index, group in enumerate(self.groups)]

    def _naming_faults(self) -> Iterator[Fault]:
        yield from _repeats(self._named(), "Give each block and group a name of its own.")
        groups = {group.name for group in self.groups}
        known = groups.union(self.names)
        for index, group in enumerate(self.groups):
            for place, name in enumerate(group.members):
                if name not in known:
                    message = f"No block or group is named {name!r}.{_nearest(name, known)}"
                    yield Fault(("groups", index, "members", place), message)
        if self.top not in groups:
            advice = " It is a block: put it in a group." if self.top in known else _nearest(self.top, groups)
            yield Fault(("top",), f"No group is named {self.top!r}.{advice}")

    def _counting_faults(self) -> Iterator[Fault]:
        count, total = dict(zip(self.names, self.counts, strict=True)), 0
        for index, group in enumerate(self.groups):
            total += (members := sum(count.get(name, 1) for name in group.members))
            if (group.required or 0) > members:
                message = f"The group has {members} members, with their counts. Give at most {members}."
                yield Fault(("groups", index, "required"), message)
            for place, name in enumerate(group.members if group.links else ()):
                if count.get(name, 1) > 1:
                    message = f"A point of a network is one thing, but {name!r} has a count. Put it in a group first."
                    yield Fault(("groups", index, "members", place), message)
        if total > MAX_MEMBERS:
            message = f"The groups have {total:,} members in all, with their counts. The limit is {MAX_MEMBERS:,}."
            raise TooLarge(Fault(("groups",), message))

    def is_series(self) -> bool:
        """Whether every group needs all of its members."""
        count = dict(zip(self.names, self.counts, strict=True))
        return all(
            group.links is None and group.required in (None, sum(count.get(name, 1) for name in group.members))
            for group in self.groups
        )

    def graph(self) -> tuple[Gates, int]:
        """The gates and the top one. The leaves are the blocks' copies, in order."""
        sizes = [*self.counts, *[1] * len(self.groups)]
        names = (*self.names, *(group.name for group in self.groups))
        ends = itertools.accumulate(sizes)
        nodes = {name: range(end - size, end) for name, size, end in zip(names, sizes, ends, strict=True)}
        gates = {}
        for group in self.groups:
            members = tuple(node for name in group.members for node in nodes[name])
            arcs = group.arcs() if group.links else None
            gates[nodes[group.name][0]] = Gate(members, group.required or len(members), arcs, bool(group.required))
        return gates, nodes[self.top][0]


def _refuse_some(faults: Iterable[Fault]) -> None:
    refuse(itertools.islice(faults, _MOST_FAULTS))


def _repeats(named: Sequence[tuple[Location, str]], advice: str) -> Iterator[Fault]:
    seen = set()
    for location, name in named:
        if name in seen:
            yield Fault(location, f"The name {name!r} stands twice. {advice}")
        seen.add(name)


def _nearest(name: str, known: Collection[str]) -> str:
    """Advice on spelling. Only the names that sort next to this one are compared, since there may be thousands."""
    ranked = sorted({name, *known}, key=lambda each: (each.casefold(), each))
    place = ranked.index(name)
    near = ranked[max(0, place - 50) : place] + ranked[place + 1 : place + 51]
    return "".join(f" Did you mean {match!r}?" for match in difflib.get_close_matches(name, near, 1))


def _reached(arcs: Iterable[Sequence[int]], start: int) -> set[int]:
    following = defaultdict(list)
    for source, target in arcs:
        following[source].append(target)
    return set(postorder(start, following.__getitem__))

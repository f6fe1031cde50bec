"""Diagrams by the book: every state of the blocks is listed, in exact fractions. And random diagrams to try."""

import itertools
import json
import math
from fractions import Fraction

from sojourn_service.execution import solve_document
from sojourn_service.questions.importance import QUESTION


def importance(system, **request):
    return json.loads(solve_document(QUESTION, {"system": system, **request}))


def diagram(blocks, *groups, **more):
    """The last group is the top."""
    return {"type": "diagram", "blocks": blocks, "groups": list(groups), "top": groups[-1]["name"], **more}


def group(name, members, required=None, **more):
    return {"name": name, "members": list(members), "required": required, **more}


def machine(life, repair):
    laws = [{"type": "exponential", "mean": mean} for mean in (life, repair)]
    return {"type": "unit", "lifetime": laws[0], "repair": laws[1]}


def copies(system):
    return [(block["name"], copy) for block in system["blocks"] for copy in range(block.get("count", 1))]


def capacity(system, down):
    """With these (name, copy) down. It is 0 if the plant is down."""
    blocks, groups = ({each["name"]: each for each in system[field]} for field in ("blocks", "groups"))

    def values(name):
        if name in blocks:
            own = Fraction(str(blocks[name]["capacity"])) if blocks[name].get("capacity") else math.inf
            return [0 if (name, copy) in down else own for copy in range(blocks[name].get("count", 1))]
        one = groups[name]
        members = [value for member in one["members"] for value in values(member)]
        if one.get("links"):
            passable = {"out", *one.get("junctions", ()), *itertools.compress(one["members"], members)}
            arcs = [(link["source"], link["target"]) for link in one["links"]]
            arcs += [(link["target"], link["source"]) for link in one["links"] if link.get("both_ways")]
            reached = {"in"}
            while new := {end for start, end in arcs if start in reached and end in passable} - reached:
                reached |= new
            return [math.inf if "out" in reached else 0]
        if one.get("required"):
            return [sum(members) if sum(map(bool, members)) >= one["required"] else 0]
        return [min(members)]

    return values(system["top"])[0]


def states(system):
    """The capacity for each set of copies that are down."""
    every = copies(system)
    subsets = (frozenset(each) for size in range(len(every) + 1) for each in itertools.combinations(every, size))
    return {down: capacity(system, down) for down in subsets}


def enumerated(system):
    """The long run of a diagram of `machine`s and fixed blocks."""
    chance, rate = {}, {}
    for block in system["blocks"]:
        if "system" in block:
            life, repair = (Fraction(block["system"][law]["mean"]) for law in ("lifetime", "repair"))
            chance[block["name"]], rate[block["name"]] = repair / (life + repair), 1 / life
        else:
            chance[block["name"]], rate[block["name"]] = Fraction(block["unavailability"]), 0
    every, table = copies(system), states(system)
    weight = {
        down: math.prod(chance[each[0]] if each in down else 1 - chance[each[0]] for each in every) for down in table
    }
    lost = sum(weight[down] for down in table if not table[down])
    parts = {}
    for name, own in chance.items():
        one = (name, 0)
        without = [down for down in table if one not in down]
        if_up = sum(weight[down] for down in without if not table[down]) / (1 - own)
        if_down = sum(weight[down] for down in without if not table[down | {one}]) / (1 - own)
        parts[name] = {
            "birnbaum": if_down - if_up,
            "criticality": (if_down - if_up) * own / lost,
            "achievement_worth": if_down / lost,
            "reduction_worth": lost / if_up if if_up else None,
        }
    failures = {name: part["birnbaum"] * (1 - chance[name]) * rate[name] for name, part in parts.items()}
    frequency = sum(failures[name] for name, _ in every)
    for name, part in parts.items():
        part["failure_share"] = failures[name] / frequency if frequency else None
    levels = {}
    for down, value in table.items():
        level = min(value, Fraction(str(system.get("demand", 1))))
        levels[level] = levels.get(level, 0) + weight[down]
    cuts = {
        down: math.prod(chance[name] for name, _ in down)
        for down in table
        if not table[down] and all(table[down - {each}] for each in down)
    }
    return {"unavailability": lost, "frequency": frequency, "parts": parts, "levels": levels, "cuts": cuts}


def random_diagram(rng, *, decades):
    """Up to eight copies, in series, votes and networks that share members. Chances span so many decades."""
    blocks, left = [], 8
    while left and (len(blocks) < 3 or rng.random() < 0.85):
        count, odds = min(left, rng.choice([1, 1, 1, 1, 2, 3])), 10 ** -rng.uniform(0.1, decades)
        own = (
            {"unavailability": odds / 2}
            if rng.random() < 0.2
            else {"system": machine(life := rng.uniform(1, 99), life * odds)}
        )
        limit = {"capacity": rng.choice([0.1, 0.2, 0.3, 0.5])} if rng.random() < 0.7 else {}
        blocks.append({"name": f"b{len(blocks)}", "count": count, **own, **limit})
        left -= count
    size = {block["name"]: block["count"] for block in blocks}
    unused, groups, sharing = list(size), [], rng.choice([0, 1, 2, 3])
    while len(unused) > 1 or not groups:
        rng.shuffle(unused)
        members = [unused.pop() for _ in range(min(len(unused), rng.choice([1, 2, 2, 3, 4])))]
        members = list(dict.fromkeys(members + rng.choices(list(size), k=rng.randint(0, sharing))))
        name, total, kind = f"g{len(groups)}", sum(size[member] for member in members), rng.random()
        if kind < 0.4 and total == len(members):
            groups.append(group(name, members, **random_links(rng, members)))
        else:
            groups.append(group(name, members, None if kind > 0.7 else rng.randint(1, total)))
        size[name] = 1
        unused.append(name)
    return diagram(blocks, *groups, demand=rng.choice([0.3, 0.6, 0.8]))


def random_links(rng, members):
    """Some path from in to out, a link at every member, and more at random."""
    junctions = ["j0", "j1", "j2"][: rng.randint(0, 3)]
    points = members + junctions
    while True:
        path = ["in", *rng.sample(points, rng.randint(1, min(3, len(points)))), "out"]
        pairs = [*itertools.pairwise(path), *((rng.choice(["in", *points]), member) for member in members)]
        pairs += [(rng.choice(points), rng.choice([*points, "out"])) for _ in range(rng.randint(0, len(points) + 1))]
        links = [{"source": start, "target": end, "both_ways": rng.random() < 0.4} for start, end in pairs]
        blocks = [{"name": member} for member in members]
        network = {"links": links, "junctions": junctions}
        if not capacity(diagram(blocks, group("net", members, **network)), {(member, 0) for member in members}):
            return network

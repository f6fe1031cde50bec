// Drawings of plants and of state models that the service has accepted.

import { number, percent } from "../format.js";
import { partsOf } from "../study/parts.js";
import { drawGraph, MOST_NODES } from "./graph.js";

function kindText({ system, count = 1 }) {
  const kinds = {
    standby: "pair",
    k_out_of_n: `${system?.required} of ${system?.units}`,
    line: "line",
    inspected: "tested",
  };
  return [count > 1 && `× ${count}`, kinds[system?.type]].filter(Boolean).join(" ");
}

/** A block diagram from in to out. `shares` maps each part's name to its share of the down time. */
export function plantDrawing(plant, shares) {
  const [nodes, edges] = [[], []];
  const parts = new Map(partsOf(plant).map((part) => [part.name, part]));
  const groups = new Map((plant.groups ?? []).map((group) => [group.name, group]));
  const largest = Math.max(...shares.values()) || 1;
  const node = (fields = {}) => Array(2).fill(nodes.push(fields) - 1);
  // Each piece is [the node where it begins, the node where it ends].
  const join = (from, to, more) => edges.push({ from: from[1], to: to[0], plain: !nodes[to[0]].lines, ...more });
  const series = (pieces) => {
    pieces.slice(1).forEach((piece, index) => join(pieces[index], piece));
    return [pieces[0][0], pieces.at(-1)[1]];
  };
  const size = (names) => names.reduce((sum, name) => sum + Number(parts.get(name)?.count ?? 1), 0);

  function piece(name) {
    if (nodes.length > MOST_NODES) return node();
    if (parts.has(name)) {
      const share = shares.get(name);
      const note = [kindText(parts.get(name)), share != null && percent(Number(share.toPrecision(2)))]
        .filter(Boolean)
        .join(" · ");
      return node({ lines: [name, note].filter(Boolean), shade: (share ?? 0) / largest, kind: "part" });
    }
    const { members, required, links, junctions } = groups.get(name);
    if (links) {
      const points = new Map([
        ...members.map((member) => [member, piece(member)]),
        ...["in", "out", ...(junctions ?? [])].map((point) => [point, node()]),
      ]);
      for (const { source, target, both_ways } of links)
        join(points.get(source), points.get(target), { bothWays: both_ways });
      return [points.get("in")[0], points.get("out")[1]];
    }
    if (required == null) return series(members.map(piece));
    const gate = node({
      lines: [`${required} of ${size(members)}`],
      kind: "gate",
      title: `${name}: ${required} needed`,
    });
    if (members.length === 1) return series([piece(members[0]), gate]);
    const fork = node();
    for (const member of members) series([fork, piece(member), gate]);
    return [fork[0], gate[1]];
  }

  series([node(), ...(plant.type === "line" ? [...parts.keys()] : [plant.top]).map(piece), node()]);
  return drawGraph(nodes, edges, "The plant's block diagram");
}

/** `shares` holds each state's {name, probability}. A dashed arrow is the end of a repair or a PM. */
export function stateDrawing({ states, transitions, completions, initial }, shares, units) {
  const place = new Map(states.map(({ name }, index) => [name, index]));
  const nodes = states.map(({ name, up }) => {
    const share = shares?.find((state) => state.name === name)?.probability;
    const note = [up ? "up" : "down", name === initial && "first", share != null && percent(share)];
    return { lines: [name, note.filter(Boolean).join(" · ")], kind: up ? "up" : "down" };
  });
  const edge = ({ source, target }, more) => ({ from: place.get(source), to: place.get(target), ...more });
  const ending = ({ source, probability = 1 }) =>
    `${states[place.get(source)].activity} ends${probability < 1 ? `, ${percent(Number(probability))}` : ""}`;
  const edges = [
    ...(transitions ?? []).map((move) =>
      edge(move, { text: `${number(Number(move.rate), 3)} ${units.of("rate")}`.trim() }),
    ),
    ...(completions ?? []).map((move) => edge(move, { text: ending(move), dashed: true })),
  ];
  return drawGraph(nodes, edges, "The states and the moves between them");
}

// Draws boxes and arrows as SVG, laid out by dagre. Every name is a text node.

import { Graph, layout } from "../../vendor/dagre.esm.js";
import { h, newId, svg } from "../dom.js";

const [CHARACTER, LINE, LONGEST] = [7, 15, 24]; // Pixels, pixels and characters.
const WIDEST_ACROSS = 1150; // Beyond this, a drawing that runs downward may be easier to read.
export const MOST_NODES = 250;

const short = (text) => ([...text].length > LONGEST ? `${[...text].slice(0, LONGEST - 1).join("")}…` : text);
const widthOf = (lines) => CHARACTER * Math.max(...lines.map((line) => short(line).length));

function laidOut(nodes, edges, rankdir) {
  const graph = new Graph({ multigraph: true });
  const isLabelled = edges.some(({ text }) => text);
  graph.setGraph({ rankdir, nodesep: isLabelled ? 30 : 14, ranksep: isLabelled ? 36 : 22, marginx: 6, marginy: 6 });
  nodes.forEach(({ lines }, id) =>
    graph.setNode(
      `n${id}`,
      lines ? { width: widthOf(lines) + 18, height: LINE * lines.length + 12 } : { width: 7, height: 7 },
    ),
  );
  edges.forEach(({ from, to, text }, id) =>
    graph.setEdge(`n${from}`, `n${to}`, text ? { width: widthOf([text]), height: LINE, labelpos: "c" } : {}, `e${id}`),
  );
  layout(graph);
  return graph;
}

function box({ lines, kind = "", shade, title }, { x, y, width, height }) {
  if (!lines) return svg("circle", { cx: x, cy: y, r: 3.5 });
  const text = lines.map((line, index) =>
    svg("text", { x, y: y + LINE * (index - (lines.length - 1) / 2) + 4, class: index ? null : "name" }, short(line)),
  );
  const fill = shade == null ? null : `fill: color-mix(in srgb, #f08a4b ${Math.round(100 * shade)}%, #fff)`;
  const frame = svg("rect", {
    x: x - width / 2,
    y: y - height / 2,
    width,
    height,
    rx: kind === "gate" ? 13 : 5,
    style: fill,
  });
  return svg("g", { class: `node ${kind}` }, svg("title", {}, title ?? lines.join(", ")), frame, text);
}

function arrow({ text, dashed, bothWays, plain }, { points, x, y }, marker) {
  const bends = points.slice(1, -1).map((point, index, all) => {
    const next =
      index + 1 < all.length
        ? { x: (point.x + all[index + 1].x) / 2, y: (point.y + all[index + 1].y) / 2 }
        : points.at(-1);
    return `Q${point.x},${point.y} ${next.x},${next.y}`;
  });
  const d = `M${points[0].x},${points[0].y} ${bends.join(" ") || `L${points.at(-1).x},${points.at(-1).y}`}`;
  const path = svg("path", {
    d,
    class: dashed ? "edge dashed" : "edge",
    "marker-end": plain ? null : marker,
    "marker-start": bothWays ? marker : null,
  });
  return [path, text && svg("text", { x, y: y + 4, class: "caption" }, svg("title", {}, text), short(text))];
}

/** Nodes are {lines?, kind?, shade?, title?}, and one with no lines is a dot. Edges are {from, to, text?, …}. */
export function drawGraph(nodes, edges, title) {
  if (nodes.length > MOST_NODES || edges.length > 3 * MOST_NODES) return h("p.hint", {}, "This is too large to draw.");
  let graph = laidOut(nodes, edges, "LR");
  if (graph.graph().width > (innerWidth < 600 ? 480 : WIDEST_ACROSS)) {
    const downward = laidOut(nodes, edges, "TB");
    if (downward.graph().width < graph.graph().width) graph = downward;
  }
  const [{ width, height }, id] = [graph.graph(), newId()];
  const head = svg(
    "marker",
    { id, viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto-start-reverse" },
    svg("path", { d: "M0,0 8,4 0,8z" }),
  );
  const picture = svg(
    "svg",
    {
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": title,
      style: `max-width: ${width}px; min-width: ${0.55 * width}px`,
    },
    svg("defs", {}, head),
    edges.map((edge, index) => arrow(edge, graph.edge(`n${edge.from}`, `n${edge.to}`, `e${index}`), `url(#${id})`)),
    nodes.map((node, index) => box(node, graph.node(`n${index}`))),
  );
  return h("div.drawing", { tabindex: 0 }, picture);
}

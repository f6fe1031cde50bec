// The answer of /importance: the drawing, the Pareto chart and the cut sets. Also a plant's production.

import { h } from "../dom.js";
import { plantDrawing } from "../drawing/models.js";
import { number, percent } from "../format.js";
import { card, hint, table, tiles, verdict } from "../results/parts.js";
import { bars, line, ORANGE, plain, plot, rowAxis } from "../results/plot.js";
import { partsOf } from "../study/parts.js";

const BARS = 15;

const roughly = (share) => percent(share == null ? null : Number(share.toPrecision(3)));
export const downTime = (fraction, units) =>
  units.known ? `${number(fraction * units.hoursAYear, 3)} hours a year` : `${percent(fraction)} of the time`;

/** The parts, the worst first. In a line the shares add up, so a stage has those of all its copies. */
function ranked({ parts }, plant) {
  const copies = (index) => (plant.type === "line" ? Number(partsOf(plant)[index].count ?? 1) : 1);
  return parts
    .map((part, index) => ({
      ...part,
      share: (part.down_time_share ?? part.criticality ?? 0) * copies(index),
      stops: part.failure_share == null ? null : part.failure_share * copies(index),
    }))
    .sort((a, b) => b.share - a.share);
}

function pareto(parts, isLine) {
  const shown = parts.slice(0, BARS);
  const [rows, shares] = [shown.map((_, index) => index), shown.map(({ share }) => share)];
  const sums = shares.map((_, index) => shares.slice(0, index + 1).reduce((a, b) => a + b));
  const hover = {
    customdata: shown.map(({ name }) => plain(name)),
    hovertemplate: "%{customdata}: %{x:.1%}<extra></extra>",
  };
  const traces = [
    bars("Share of down time", shares, rows, { orientation: "h", ...hover }),
    isLine && line("Added up", sums, rows, { colour: ORANGE, mode: "lines+markers", ...hover }),
  ];
  return plot(traces, {
    x: { title: "Share of the down time", tickformat: ".0%", rangemode: "tozero" },
    y: rowAxis(shown.map(({ name }) => name)),
    height: 110 + 28 * shown.length,
    hovermode: "closest",
  });
}

function cutSets({ cut_sets: sets, cut_set_count: total }, plant, units) {
  const several = new Set(
    partsOf(plant)
      .filter(({ count }) => count > 1)
      .map(({ name }) => name),
  );
  const names = ({ blocks, copies }) =>
    blocks.map((name, index) => (several.has(name) ? `${name} no. ${copies[index]}` : name)).join(" + ");
  return card(
    "What stops the plant (minimal cut sets)",
    hint(
      `The plant is down while all the parts of a row are. ${total > sets.length ? `These are the likeliest ${sets.length} of ${number(total)}.` : ""}`,
    ),
    table(
      ["Down together", "For"],
      sets.map((set) => [names(set), downTime(set.unavailability, units)]),
    ),
  );
}

export function worstPart(result, plant, units) {
  const [worst] = ranked(result, plant);
  if (!(worst.share > 0)) return null;
  const isOneOfSeveral = plant.type === "diagram" && partsOf(plant).find(({ name }) => name === worst.name).count > 1;
  return verdict([
    h("b", {}, worst.name),
    ` is the worst part: ${isOneOfSeveral ? "each of its units" : "it"} accounts for ${roughly(worst.share)} of the down time, or ${downTime(worst.share * result.unavailability, units)}.`,
  ]);
}

export function plantCards(result, plant, units) {
  const [parts, isLine] = [ranked(result, plant), plant.type === "line"];
  const rows = parts.map(({ name, share, stops, unavailability }) => [
    name,
    roughly(share),
    downTime(share * result.unavailability, units),
    roughly(stops),
    percent(1 - unavailability, unavailability),
  ]);
  const overlap =
    "A share is the down time that one perfect unit of that part would save. Parts that back each other up share the same hours, so the shares may add to more than 100%.";
  return [
    card(
      "The plant",
      hint("The darker a part, the larger its share of the down time."),
      plantDrawing(plant, new Map(parts.map(({ name, share }) => [name, share]))),
    ),
    card(
      "Where the down time comes from",
      !isLine && hint(overlap),
      parts.length > BARS && hint(`The worst ${BARS} are plotted.`),
      pareto(parts, isLine),
    ),
    card("Every part", table(["Part", "Share of down time", "Plant down", "Share of stops", "Own availability"], rows)),
    result.cut_sets?.length > 0 && cutSets(result, plant, units),
  ];
}

export function productionCard(
  { availability, shortage_probability: short, levels, probabilities },
  { demand },
  units,
) {
  const rows = levels.map((level, index) => [
    number(level),
    percent(probabilities[index]),
    units.known ? number(probabilities[index] * units.hoursAYear, 4) : "—",
  ]);
  return card(
    "Production",
    h(
      "p",
      {},
      `The plant delivers ${percent(availability)} of a demand of ${number(Number(demand))}, and falls short of it for ${downTime(short, units)}.`,
    ),
    table(["Output", "Share of the time", "Hours a year"], rows.reverse()),
  );
}

export const importance = (result, { request: { system }, units }) => [
  worstPart(result, system, units),
  tiles({
    title: "Availability",
    text: percent(1 - result.unavailability, result.unavailability),
    note: `Down ${downTime(result.unavailability, units)}.`,
  }),
  plantCards(result, system, units),
];

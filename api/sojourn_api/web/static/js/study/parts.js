// Finds the pieces of equipment in a system, and says in plain words what a model takes for granted.

import { number, percent } from "../format.js";
import { isObject } from "../pointer.js";
import { component, variantsOf } from "../spec.js";
import { inSentence, label, plainHelp } from "../words.js";

export const isPlant = (system) => ["line", "diagram"].includes(system?.type);
export const listOf = (value) => (Array.isArray(value) ? value.filter(isObject) : []);
export const partsOf = (plant) => listOf(plant.stages ?? plant.blocks);

/** Every system that is no plant, as {pointer, name, system, count, economics}. A lone one has no name. */
export function piecesOf(system, pointer = "/system", outer = { count: 1 }) {
  if (!isObject(system)) return [];
  if (!isPlant(system)) return [{ ...outer, pointer, system }];
  const key = system.type === "line" ? "stages" : "blocks";
  return (Array.isArray(system[key]) ? system[key] : []).flatMap((part, index) =>
    piecesOf(part?.system, `${pointer}/${key}/${index}/system`, {
      name: [outer.name, part?.name].filter(Boolean).join(": "),
      count: outer.count * Number(part?.count ?? 1),
      economics: part?.economics ?? outer.economics,
    }),
  );
}

export const takesPm = ({ system }) => ["standby", "unit"].includes(system.type);
export const pmAge = (system) => (system.recall?.type === "deterministic" ? system.recall.value : undefined);

/** A distribution in a few words, such as "Weibull: shape 2.5, scale 1,000 hours". */
export function distributionText(distribution, units) {
  if (distribution.type === "deterministic") return `Always ${units.duration(Number(distribution.value), 5)}`;
  const numbers = Object.entries(distribution)
    .filter(([, value]) => typeof value === "number")
    .map(([key, value]) => `${inSentence(label(key))} ${number(value, 4)} ${units.of(key, distribution)}`.trim());
  return [label(distribution.type), numbers.join(", ")].filter(Boolean).join(": ");
}

function pairAssumptions(pair, units) {
  const [start, dormant, common] = ["start_failure_probability", "dormant_failure_rate", "common_cause_fraction"].map(
    (key) => Number(pair[key] ?? 0),
  );
  return [
    "Of the pair, one unit runs and the other waits. They swap at every stop, and one crew serves both.",
    start ? `The spare fails to start on ${percent(start)} of calls.` : "A sound spare always starts.",
    dormant
      ? `A waiting spare fails unseen at a rate of ${number(dormant)} per ${units.one}.`
      : "A waiting spare neither ages nor fails.",
    common ? `${percent(common)} of failures take out the spare too.` : "No failure takes out both units at once.",
    pair.recall &&
      (pair.recall_waits
        ? "A PM that falls due while the other unit is in the shop waits for it."
        : "A PM starts when it is due, even if the other unit is in the shop and the plant stops for it."),
  ];
}

const ARRANGEMENTS = {
  unit: "There is no spare: the machine is down during every repair and every PM.",
  line: "The line needs every stage. While one is down, the others stand still and do not age.",
  diagram: "The parts run, fail and are repaired on their own, whatever the others do.",
};

export function systemAssumptions(system, units) {
  const pieces = piecesOf(system);
  const isConstant = ({ system }) => system.lifetime?.type === "exponential" || system.failure_rate != null;
  const constant = pieces.filter(isConstant).map(({ name }) => name);
  return [
    system.type === "standby"
      ? pairAssumptions(system, units)
      : (ARRANGEMENTS[system.type] ?? plainHelp(variantsOf(component("System")).get(system.type)?.description)),
    isPlant(system) &&
      pieces
        .filter((piece) => piece.system.type === "standby")
        .map(({ name, system }) => `${name}: ${pairAssumptions(system, units).filter(Boolean).join(" ")}`),
    pieces
      .filter((piece) => piece.system.type === "k_out_of_n")
      .map(
        ({ name, system: set }) =>
          `${name ?? "The set"}: ${set.required} of ${set.units} units are needed, the spare ones ${Number(set.standby_failure_rate) ? "can fail too" : "do not fail and always start"}, and ${set.repairers ?? 1} can be repaired at once.`,
      ),
    pieces.some(takesPm) && "Every repair and every PM makes a unit as good as new. Ages count running time only.",
    takesPm({ system }) && !system.recall && "No PM is planned: a unit runs until it fails.",
    constant.length > 0 &&
      (isPlant(system)
        ? `These fail at random, and do not wear out: ${constant.join(", ")}.`
        : "Failures come at random, with no wear."),
    units.known &&
      `A year is ${number(units.hoursAYear)} operating hours. Yearly figures are long-run averages, and one year can differ much.`,
  ]
    .flat()
    .filter(Boolean);
}

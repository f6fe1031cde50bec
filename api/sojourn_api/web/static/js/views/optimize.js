// The answer of /optimize.

import { h } from "../dom.js";
import { measure, NONE, number } from "../format.js";
import { valueAt } from "../pointer.js";
import { card, hint, table, tiles } from "../results/parts.js";
import { inSentence, label, pathLabel } from "../words.js";
import { meets, slices } from "./slices.js";

function variableTile({ path, value, at_bound: bound }, request) {
  const atBound = bound ? ` This is the ${bound === "low" ? "lower" : "upper"} bound of the search.` : "";
  const note = `As entered: ${number(Number(valueAt(request, path)))}.${atBound}`;
  return value !== null && { title: `Best ${inSentence(pathLabel(path, request))}`, text: number(value), note };
}

function measureTile({ measures, baseline }, name) {
  const note = baseline ? `As entered: ${measure(name, baseline)}.` : "At the optimum.";
  return { title: label(name), text: measure(name, measures), note };
}

/** The objective and its gain; or, when the objective is a variable, the measures that hold it back. */
function objectiveTiles(result, { minimize, maximize, constraints }) {
  const [{ measures, baseline }, name] = [result, minimize ?? maximize];
  if (!(name in measures))
    return [...new Set(constraints?.map(({ measure }) => measure))].map((held) => measureTile(result, held));
  const [best, sent] = [measures[name], baseline?.[name]];
  const change = best !== null && sent ? (best - sent) / Math.abs(sent) : null;
  return [
    measureTile(result, name),
    change !== null && {
      title: `Change in ${inSentence(label(name))}`,
      text: Math.abs(change) < 1e-9 ? "None" : `${change < 0 ? "−" : "+"}${number(100 * Math.abs(change), 3)}%`,
      note: `Relative to the values entered${meets(baseline, constraints) ? "" : ", which break a constraint"}.`,
    },
  ];
}

function speedPolicy({ start_fast_above: above, start_fast_within: within, switch_fast_above: late }) {
  const ranges = above != null ? [{ low: above }] : (within ?? []);
  const span = ({ low, high }) =>
    high == null ? `above ${number(low)}` : `between ${number(low)} and ${number(high)}`;
  const rules = [
    ranges.length
      ? `Start a repair fast when its work is ${ranges.map(span).join(", or ")}.`
      : "Start every repair slowly.",
    late == null
      ? "When the system fails, do not switch speed."
      : `When the system fails, switch to fast if the work left is above ${number(late)}.`,
  ];
  return card(
    "The best policy",
    h(
      "ul",
      {},
      rules.map((rule) => h("li", {}, rule)),
    ),
  );
}

function comparison({ measures, baseline }) {
  const cell = (name, values) => (values ? measure(name, values) : NONE);
  const rows = Object.keys(measures ?? baseline ?? {}).map((name) => [
    label(name),
    cell(name, measures),
    cell(name, baseline),
  ]);
  const note = !baseline && hint("The values entered are unstable or cannot be solved.");
  return rows.length > 0 && card("Every measure", note, table(["Measure", "At the optimum", "As entered"], rows));
}

export function optimize(result, context) {
  const { request } = context;
  const isOptimal = result.status === "optimal";
  return [
    isOptimal
      ? tiles(
          result.variables.map((variable) => variableTile(variable, request)),
          objectiveTiles(result, request),
        )
      : tiles({ title: "Result", text: "Nothing is feasible", note: "Widen the bounds, or relax a constraint." }),
    isOptimal && result.variables.some(({ path }) => path === "/system/policy") && speedPolicy(result.system.policy),
    slices(result, context),
    comparison(result),
  ];
}

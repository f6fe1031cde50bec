// The answer of /optimize.

import { button, h } from "../dom.js";
import { measure, NONE, number } from "../format.js";
import { keysOf, valueAt } from "../pointer.js";
import { buttons, card, hint, table, tiles } from "../results/parts.js";
import { changeStudy } from "../study/bar.js";
import { keepRequest } from "../study/requests.js";
import { inSentence, label, pathLabel } from "../words.js";
import { meets, slices } from "./slices.js";

function variableTile({ path, value, at_bound: bound, near_best: near }, request, units) {
  const atBound = bound ? ` This is the ${bound === "low" ? "lower" : "upper"} bound of the search.` : "";
  const entered = valueAt(request, path);
  const note = [
    entered != null && `As entered: ${number(Number(entered))}.`,
    near && `Within 1% of the best: ${number(near.low, 3)} to ${number(near.high, 3)}.`,
    atBound,
  ]
    .filter(Boolean)
    .join(" ");
  return (
    value !== null && {
      title: `Best ${inSentence(pathLabel(path, request))}`,
      text: `${number(value)} ${units.at(path, request)}`.trim(),
      note,
    }
  );
}

function measureTile({ measures, baseline }, name, units) {
  const note = baseline ? `As entered: ${measure(name, baseline, units)}.` : "At the optimum.";
  return { title: label(name), text: measure(name, measures, units), note };
}

/** The objective and its gain; or, when the objective is a variable, the measures that hold it back. */
function objectiveTiles(result, { minimize, maximize, constraints }, units) {
  const [{ measures, baseline }, name] = [result, minimize ?? maximize];
  if (!(name in measures))
    return [...new Set(constraints?.map(({ measure }) => measure))].map((held) => measureTile(result, held, units));
  const [best, sent] = [measures[name], baseline?.[name]];
  const change = best !== null && sent ? (best - sent) / Math.abs(sent) : null;
  return [
    measureTile(result, name, units),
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

function comparison({ measures, baseline }, units) {
  const cell = (name, values) => (values ? measure(name, values, units) : NONE);
  const rows = Object.keys(measures ?? baseline ?? {}).map((name) => [
    label(name),
    cell(name, measures),
    cell(name, baseline),
  ]);
  const note = !baseline && hint("The values entered are unstable or cannot be solved.");
  return rows.length > 0 && card("Every measure", note, table(["Measure", "At the optimum", "As entered"], rows));
}

/** Puts the best values into the study, if that is what was asked about. */
export function applyButton(result, { request, question, isStudy }) {
  const apply = () => {
    const best = structuredClone(request);
    for (const { path, value } of result.variables) {
      const keys = keysOf(path);
      const owner = keys.slice(0, -1).reduce((outer, key) => (outer[key] ??= {}), best);
      owner[keys.at(-1)] = value ?? valueAt(result, path);
    }
    keepRequest(question, best);
    return question.name;
  };
  return (
    isStudy && buttons(button("Apply it to the study", () => changeStudy(apply, "The study now has the best values.")))
  );
}

export function optimize(result, context) {
  const { request, units } = context;
  const isOptimal = result.status === "optimal";
  return [
    isOptimal
      ? tiles(
          result.variables.map((variable) => variableTile(variable, request, units)),
          objectiveTiles(result, request, units),
        )
      : tiles({ title: "Result", text: "Nothing is feasible", note: "Widen the bounds, or relax a constraint." }),
    isOptimal && result.variables.some(({ path }) => path === "/system/policy") && speedPolicy(result.system.policy),
    isOptimal && applyButton(result, context),
    slices(result, context),
    comparison(result, units),
  ];
}

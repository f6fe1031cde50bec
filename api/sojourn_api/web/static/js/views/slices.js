// The curves around an optimum: /sweep moves one variable between its bounds, with the others held at their best.

import { prose } from "../dom.js";
import { tidy } from "../form/numbers.js";
import { number } from "../format.js";
import { valueAt } from "../pointer.js";
import { warnings } from "../results/notices.js";
import { card, hint } from "../results/parts.js";
import { BLUE, GREY, least, level, line, most, ORANGE, plot, points, RED } from "../results/plot.js";
import { component, schemaAt } from "../spec.js";
import { inSentence, label, pathLabel } from "../words.js";
import { measureAxis, withUnit } from "./sweep.js";

const MOST_VARIABLES = 4;
const POINTS = 48;
const POINTS_WITH_A_CONTRACT = 16; // Each one solves for a whole distribution.
const STEEP = 4;

const isWide = (low, high) => low > 0 && high / low > 100;

function grid(low, high, size, isWhole) {
  const even = (share) => low + (high - low) * share;
  const geometric = (share) => (low > 0 ? low * (high / low) ** share : even(share));
  // Costs change fastest at short intervals, so even a linear axis gets more points there.
  const at = (share) => (isWide(low, high) ? geometric(share) : (even(share) + 2 * geometric(share)) / 3);
  if (isWhole && high - low <= size)
    return Array.from({ length: Math.floor(high) - Math.ceil(low) + 1 }, (_, index) => Math.ceil(low) + index);
  const values = Array.from({ length: size + 1 }, (_, index) => (isWhole ? Math.round : tidy)(at(index / size)));
  return values.filter((value) => value >= low && value <= high);
}

/** The subject as /sweep takes it: the best one, or else the one sent. */
function subjectOf(result, request) {
  const keys = Object.keys(component("SweepRequest").properties).filter((key) => key !== "variables");
  return Object.fromEntries(keys.map((key) => [key, result[key] ?? request[key]]).filter(([, value]) => value != null));
}

const limitsOf = (constraint) => [constraint.at_least, constraint.at_most].filter((limit) => limit != null).map(Number);

export const meets = (measures, constraints) =>
  (constraints ?? []).every(({ measure, at_least: floor, at_most: ceiling }) => {
    const value = measures[measure] ?? Infinity;
    return value >= (floor ?? -Infinity) && value <= (ceiling ?? Infinity);
  });

/** A cost that soars at one bound would flatten the valley, so the plot opens on the part around the marks. */
function valley(y, marks) {
  const sorted = y.filter((value) => value !== null).sort((a, b) => a - b);
  const top = most([sorted[Math.floor(0.75 * sorted.length)], ...marks]);
  const bottom = least([sorted[0], ...marks]);
  const depth = top - bottom;
  return depth > 0 && sorted.at(-1) - bottom > STEEP * depth ? [bottom - 0.15 * depth, top + 1.5 * depth] : undefined;
}

function curve(name, rows, { result, request, variable, best, xAxis, isWhole, isObjective, units }) {
  const [x, y] = [rows.map((row) => row.values[0]), rows.map((row) => row.measures[name])];
  const constraints = request.constraints ?? [];
  const limits = constraints.filter(({ measure }) => measure === name).flatMap(limitsOf);
  const isAllowed = rows.map((row) => row.values[0] === best || meets(row.measures, constraints));
  const mode = isWhole ? "lines+markers" : "lines";
  // With several variables, the point sent does not lie on this curve.
  const sent = request.variables.length === 1 && result.baseline && Number(valueAt(request, variable.path));
  const showsSent = sent !== false && sent !== null && sent >= least(x) && sent <= most(x);
  const marks = [result.measures?.[name] ?? null, showsSent ? result.baseline[name] : null, ...limits];
  const traces = [
    isAllowed.includes(false) &&
      line("Breaks a constraint", x, y, { colour: GREY, dash: "dot", width: 1.6, mode, hoverinfo: "skip" }),
    isAllowed.includes(true) &&
      line(
        label(name),
        x,
        y.map((value, index) => (isAllowed[index] ? value : null)),
        { colour: BLUE, mode },
      ),
    limits.map((limit) => level("Limit", x, limit, RED)),
    showsSent &&
      points("As entered", [sent], [marks[1]], { color: "#fff", size: 10, line: { color: GREY, width: 2.5 } }),
    best !== null && points("Optimum", [best], [marks[0]], { color: ORANGE, size: 14, symbol: "diamond" }),
  ];
  const range = request.maximize === name ? undefined : valley(y, marks);
  return plot(traces, {
    x: xAxis,
    y: { ...measureAxis(name, range ?? y, units), range },
    height: isObjective ? 340 : 260,
  });
}

async function slice(result, request, index, ask, units) {
  const variable = request.variables[index];
  const [low, high, best] = [Number(variable.low), Number(variable.high), result.variables[index]?.value ?? null];
  const subject = subjectOf(result, request);
  const isWhole = schemaAt(component("SweepRequest"), subject, variable.path).type === "integer";
  const spread = grid(low, high, subject.contract ? POINTS_WITH_A_CONTRACT : POINTS, isWhole);
  const values = [...new Set(best === null ? spread : [...spread, best])].sort((a, b) => a - b);
  const isMeasure = (name) => !name.startsWith("/");
  const objective = request.minimize ?? request.maximize;
  const constrained = (request.constraints ?? []).map(({ measure }) => measure);
  const measures = [...new Set([objective, ...constrained])].filter(isMeasure);
  if (!measures.length || values.length < 2) return null;

  const { rows, diagnostics } = await ask("/sweep", {
    ...subject,
    variables: [{ path: variable.path, values }],
    measures,
  });
  const title = pathLabel(variable.path, request);
  const xAxis = {
    title: withUnit(title, units.at(variable.path, request)),
    type: isWide(low, high) ? "log" : "linear",
    dtick: isWhole && high - low <= 15 ? 1 : undefined,
  };
  if (xAxis.type === "log") xAxis.dtick = high / low > 1e5 ? 1 : "D2";
  const isSingle = request.variables.length === 1;
  const gaps = rows.filter(({ problem }) => problem);
  const reason = gaps[0]?.problem.errors[0]?.message ?? gaps[0]?.problem.detail;
  // A row's own warnings are listed on it. The rest are about the gaps.
  const cautions = diagnostics.warnings.filter(({ code }) =>
    rows.some((row) => !row.problem && row.warnings?.includes(code)),
  );
  const plots = (isSingle ? measures : measures.slice(0, 1)).map((name) =>
    card(
      `${label(name)} against ${inSentence(title)}`,
      !isSingle && hint(`The other variables stay ${best === null ? "as entered" : "at their best values"}.`),
      curve(name, rows, { result, request, variable, best, xAxis, isWhole, units, isObjective: name === objective }),
      gaps.length > 0 &&
        hint(`${gaps.length} of ${rows.length} points have no value. At ${number(gaps[0].values[0])}: `, prose(reason)),
    ),
  );
  return [plots, warnings(cautions, `About the curve against ${inSentence(title)}`)];
}

export function slices(result, { request, later, units }) {
  const bounded = request.variables.flatMap(({ low, high }, index) => (low != null && high != null ? [index] : []));
  return [
    bounded
      .slice(0, MOST_VARIABLES)
      .map((index) => later("Tracing the curve…", (ask) => slice(result, request, index, ask, units))),
    bounded.length > MOST_VARIABLES && hint(`Only the first ${MOST_VARIABLES} variables are plotted.`),
  ];
}

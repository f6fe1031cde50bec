// The answers of /sensitivity and /uncertainty, and the tornado chart.

import { chance, measure, number, percent } from "../format.js";
import { card, folded, hint, table, tiles } from "../results/parts.js";
import { band, bars, BLUE, line, ORANGE, plain, plot, rowAxis } from "../results/plot.js";
import { inSentence, label, pathLabel } from "../words.js";
import { applyButton } from "./optimize.js";
import { measureAxis } from "./sweep.js";

const BARS = 12;
const STEP = 0.1;

/** Each row is {name, low, high}: the change in the answer when that input is lower, and when it is higher. */
export function tornado(rows, { title, step, tickformat }) {
  const swing = ({ low, high }) => Math.max(Math.abs(low), Math.abs(high));
  const shown = rows.toSorted((a, b) => swing(b) - swing(a)).slice(0, BARS);
  const hover = { customdata: shown.map(({ name }) => plain(name)), hovertemplate: "%{customdata}: %{x}" };
  const side = (name, key, colour) =>
    bars(
      name,
      shown.map((row) => row[key]),
      shown.map((_, index) => index),
      { orientation: "h", colour, ...hover },
    );
  return plot([side(`${percent(step)} less`, "low", BLUE), side(`${percent(step)} more`, "high", ORANGE)], {
    x: { title, tickformat, hoverformat: tickformat ?? ",.3~r", zeroline: true },
    y: rowAxis(shown.map(({ name }) => name)),
    barmode: "overlay",
    hovermode: "closest",
    height: 120 + 28 * shown.length,
  });
}

export function sensitivity({ rows, measures }, { request, units }) {
  const names = Object.keys(measures);
  const charts = names.map((name) => {
    const index = request.measures.indexOf(name);
    const changes = rows.map(({ path, derivatives, elasticities }) => {
      // A lognormal's μ is a logarithm: a step in it is a share of the duration, whatever the time unit.
      const isLog = path.endsWith("/mu");
      const slope = isLog && measures[name] ? derivatives[index] / measures[name] : elasticities[index];
      return {
        name: pathLabel(isLog ? path.replace(/mu$/, "median") : path, request),
        low: -STEP * slope,
        high: STEP * slope,
      };
    });
    const title = `Change in ${inSentence(label(name))}`;
    return card(
      `What moves ${inSentence(label(name))}`,
      hint("Each input is moved alone, along the slope at its present value."),
      tornado(
        changes.filter(({ high }) => high),
        { title, step: STEP, tickformat: "+.1~%" },
      ),
    );
  });
  const cells = rows.map(({ path, value, elasticities }) => [
    pathLabel(path, request),
    `${number(value)} ${units.at(path, request)}`,
    ...elasticities.map((each) => number(each, 3)),
  ]);
  return [
    tiles(names.map((name) => ({ title: label(name), text: measure(name, measures, units) }))),
    charts,
    folded(
      "The change in percent for 1% more of each input",
      table(["Input", "Value", ...request.measures.map(label)], cells),
    ),
  ];
}

export function uncertainty(result, context) {
  const { request, question, units } = context;
  const level = percent(Number(request.confidence ?? question.schema.properties.confidence.default));
  const tile = (title, { value, lower, upper }, write) => ({
    title,
    text: write(value),
    note: `${level} interval: ${write(lower)} to ${write(upper)}.`,
  });
  const writer = (name) => (value) =>
    measure(
      name,
      { [name]: value == null ? null : Number(value.toPrecision(/availability/.test(name) ? 9 : 3)) },
      units,
    );
  const objective = request.minimize ?? request.maximize;
  const curves = (result.curves ?? []).map(({ path, values, objective: y, lower, upper }) =>
    card(
      label(objective),
      plot([band(`${level} interval`, values, lower, upper), line("At the fits", values, y, { colour: BLUE })], {
        x: { title: pathLabel(path, request) },
        y: measureAxis(objective, y, units),
      }),
    ),
  );
  const { contributions } = result;
  const shares = bars(
    "Share",
    contributions.map(({ share }) => share),
    contributions.map((_, index) => index),
    { orientation: "h" },
  );
  const axes = {
    x: { title: "Share of the spread", tickformat: ".0%" },
    y: rowAxis(contributions.map(({ path }) => pathLabel(path, request))),
  };
  return [
    tiles(
      (result.variables ?? []).map((each) =>
        tile(`Best ${inSentence(pathLabel(each.path, request))}`, each, (value) =>
          `${number(value, 3)} ${units.at(each.path, request)}`.trim(),
        ),
      ),
      result.measures.map((each) => tile(label(each.name), each, writer(each.name))),
      result.saving && tile("Gain", result.saving, writer(result.saving.name)),
      result.chance_better != null && {
        title: "Chance that it is better",
        text: chance(result.chance_better),
        note: "Than the values entered.",
      },
      result.chance_feasible != null && {
        title: "Chance that it meets the limits",
        text: chance(result.chance_feasible),
      },
    ),
    result.variables && applyButton(result, context),
    curves,
    card(
      "Where the doubt comes from",
      hint("Better data on the largest helps most."),
      plot([shares], { ...axes, height: 110 + 28 * contributions.length, hovermode: "closest" }),
    ),
  ];
}

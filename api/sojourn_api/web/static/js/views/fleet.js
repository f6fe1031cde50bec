// The answer of /rocof.

import { fill, h } from "../dom.js";
import { labelled } from "../form/inputs.js";
import { number, percent } from "../format.js";
import { card, folded, hint, table, tiles } from "../results/parts.js";
import {
  BAND,
  bars,
  BLUE,
  COLOURS,
  GREEN,
  least,
  level,
  line,
  most,
  ORANGE,
  plot,
  releasePlots,
} from "../results/plot.js";

const NAMED_COMPONENTS = 6;
const TIME = { title: "Time" };

function failureRates({ curve, components, long_run: longRun }) {
  const failures = (component) => most(component.curve.expected_failures);
  const named =
    components.length > 1 ? components.toSorted((a, b) => failures(b) - failures(a)).slice(0, NAMED_COMPONENTS) : [];
  const traces = [
    line(named.length ? "All components" : "ROCOF", curve.times, curve.rocof, { width: 2.8 }),
    named.map(({ name, curve }, index) =>
      line(name, curve.times, curve.rocof, { colour: COLOURS[index + 1], width: 1.4 }),
    ),
    longRun.rocof !== null && level("Long run", curve.times, longRun.rocof),
  ];
  return card(
    "Rate of failures (ROCOF)",
    components.length > NAMED_COMPONENTS &&
      hint(`Beside the total, the ${NAMED_COMPONENTS} components that fail most.`),
    plot(traces, { x: TIME, y: { title: "Failures per unit of time", rangemode: "tozero" }, height: 290 }),
  );
}

function sparesPlot(periods, confidence) {
  const x = periods.flatMap(({ start, end }) => [start, end]);
  const steps = (name, key, look) => ({
    name,
    x,
    y: periods.flatMap((period) => [period[key], period[key]]),
    mode: "lines",
    ...look,
  });
  const traces = [
    steps("Lower end", "lower", { line: { width: 0 }, showlegend: false }),
    steps(`${confidence} interval`, "upper", { line: { width: 0 }, fill: "tonexty", fillcolor: BAND }),
    steps("Expected failures", "mean", { line: { color: BLUE, width: 2.2 } }),
    steps(`Spares for ${confidence}`, "spares", { line: { color: ORANGE, width: 2, dash: "dot" } }),
  ];
  return plot(traces, { x: TIME, y: { title: "Parts", rangemode: "tozero" }, height: 290 });
}

/** One kind of part is no spare for another, so each component's own periods can be chosen. */
function spares(result, confidence) {
  const body = h("div");
  const draw = ({ periods }) => {
    releasePlots(body);
    return fill(body, sparesPlot(periods, confidence), periodTable(periods, confidence));
  };
  const select = h(
    "select",
    { onchange: () => draw(result.components[select.selectedIndex - 1] ?? result) },
    ["All components, as if they shared one kind of spare", ...result.components.map(({ name }) => name)].map((name) =>
      h("option", {}, name),
    ),
  );
  const chooser = result.components.length > 1 && labelled(select, { title: "Spares for" });
  return card("Failures and spares in each period", chooser, draw(result));
}

function plannedWork({ planned, curve }) {
  const hasRate = curve && most(curve.preventive_rate) > 0;
  if (!planned.length && !hasRate) return null;
  const times = planned.map(({ time }) => time);
  const span = [least(curve?.times ?? [0]), most([...(curve?.times ?? []), ...times])];
  const width = (span[1] - span[0]) / 90 || undefined;
  const x = { ...TIME, range: width && [Math.min(span[0], least(times) - width), span[1] + width] };
  const stems = bars(
    "Planned",
    times,
    planned.map(({ expected }) => expected),
    { colour: GREEN, width },
  );
  const rate = hasRate && line("Preventive rate", curve.times, curve.preventive_rate, { colour: GREEN });
  return card(
    "Planned replacements",
    planned.length > 0 && [
      hint("The parts that fall due at a fixed time."),
      plot([stems], { x, y: { title: "Parts" }, height: 220 }),
    ],
    hasRate && [
      hint("The parts whose age was reset by a failure fall due one by one."),
      plot([rate], { x, y: { title: "Parts per unit of time" }, height: 220 }),
    ],
  );
}

function periodTable(periods, confidence) {
  const rows = periods.map((period) => [
    `${number(period.start)} to ${number(period.end)}`,
    number(period.mean),
    `${number(period.lower)} to ${number(period.upper)}`,
    number(period.spares),
    number(period.expected_preventive),
  ]);
  const headings = [
    "Period",
    "Expected failures",
    `${confidence} interval`,
    "Spares for failures",
    "Preventive replacements",
  ];
  return h("details", {}, h("summary", {}, "Every period"), table(headings, rows));
}

export function fleet(result, { request, question }) {
  const { curve, periods, components, long_run: longRun } = result;
  const confidence = percent(Number(request.confidence ?? question.schema.properties.confidence.default));
  const rates = ({ rocof, preventive_rate, cost_rate }) =>
    [rocof, preventive_rate, cost_rate].map((value) => number(value));
  const [failures, preventive, cost] = rates(longRun);
  const hasCosts = longRun.cost_rate !== 0 || (curve && most(curve.expected_cost) > 0);
  const stocks = components.map((component) => component.periods?.[0]?.spares ?? null);
  const rows = components.map((component) => [component.name, ...rates(component.long_run)]);
  return [
    tiles(
      { title: "Failures", text: failures, note: "Per unit of time, in the long run." },
      { title: "Preventive replacements", text: preventive, note: "Per unit of time, in the long run." },
      hasCosts && { title: "Cost", text: cost, note: "Per unit of time, in the long run, at today's prices." },
      periods?.length > 0 && {
        title: "Spares for the first period",
        text: number(stocks.includes(null) ? null : stocks.reduce((a, b) => a + b)),
        note:
          components.length > 1
            ? `The components' own stocks added up, each enough with a chance of ${confidence}.`
            : `They cover its failures with a chance of ${confidence}.`,
      },
    ),
    curve ? failureRates(result) : hint("Fill in “Times” to see the rate of failures over time."),
    periods ? spares(result, confidence) : hint("Fill in “Periods” to see the spares to stock."),
    plannedWork(result),
    curve &&
      hasCosts &&
      card(
        "Cost so far",
        plot([line("Cost", curve.times, curve.expected_cost)], { x: TIME, y: { title: "Expected cost" }, height: 240 }),
      ),
    folded(
      "Each component in the long run",
      table(["Component", "Failure rate", "Preventive rate", "Cost rate"], rows),
    ),
  ];
}

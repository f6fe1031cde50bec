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
import { sparesCard, stockOf } from "./spares.js";

const NAMED_COMPONENTS = 6;
const timeAxis = (units) => ({ title: units.axis("Time") });

function failureRates({ curve, components, long_run: longRun }, units) {
  const failures = (component) => most(component.curve.expected_failures);
  const named =
    components.length > 1 ? components.toSorted((a, b) => failures(b) - failures(a)).slice(0, NAMED_COMPONENTS) : [];
  const traces = [
    line(named.length ? "All components" : "Failures", curve.times, curve.rocof, { width: 2.8 }),
    named.map(({ name, curve }, index) =>
      line(name, curve.times, curve.rocof, { colour: COLOURS[index + 1], width: 1.4 }),
    ),
    longRun.rocof !== null && level("Long run", curve.times, longRun.rocof),
  ];
  return card(
    "Rate of failures",
    components.length > NAMED_COMPONENTS &&
      hint(`Beside the total, the ${NAMED_COMPONENTS} components that fail most.`),
    plot(traces, { x: timeAxis(units), y: { title: `Failures per ${units.one}`, rangemode: "tozero" }, height: 290 }),
  );
}

function sparesPlot(periods, confidence, units) {
  const x = periods.flatMap(({ start, end }) => [start, end]);
  const steps = (name, key, look) => ({
    name,
    x,
    y: periods.flatMap((period) => Array(2).fill(key ? period[key] : stockOf(period))),
    mode: "lines",
    ...look,
  });
  const traces = [
    steps("Lower end", "lower", { line: { width: 0 }, showlegend: false }),
    steps(`${confidence} interval`, "upper", { line: { width: 0 }, fill: "tonexty", fillcolor: BAND }),
    steps("Expected failures", "mean", { line: { color: BLUE, width: 2.2 } }),
    steps("Stock, with planned work", null, { line: { color: ORANGE, width: 2, dash: "dot" } }),
  ];
  return plot(traces, { x: timeAxis(units), y: { title: "Parts", rangemode: "tozero" }, height: 290 });
}

/** One kind of part at a time, since none is a spare for another. */
export function periodsCard(components, confidence, units) {
  const body = h("div");
  const draw = ({ name, periods }) => {
    releasePlots(body);
    return fill(body, h("p.hint.on-paper", {}, name), sparesPlot(periods, confidence, units));
  };
  const select = h(
    "select",
    { onchange: () => draw(components[select.selectedIndex]) },
    components.map(({ name }) => h("option", {}, name)),
  );
  const chooser = components.length > 1 && labelled(select, { title: "Spares for" });
  return card("Failures and stock in each period", chooser, draw(components[0]));
}

function plannedWork({ planned, curve }, units) {
  const hasRate = curve && most(curve.preventive_rate) > 0;
  if (!planned.length && !hasRate) return null;
  const times = planned.map(({ time }) => time);
  const span = [least(curve?.times ?? [0]), most([...(curve?.times ?? []), ...times])];
  const width = (span[1] - span[0]) / 90 || undefined;
  const x = { ...timeAxis(units), range: width && [Math.min(span[0], least(times) - width), span[1] + width] };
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
      plot([rate], { x, y: { title: `Parts per ${units.one}` }, height: 220 }),
    ],
  );
}

export function fleet(result, { request, question, units }) {
  const { curve, periods, components, long_run: longRun } = result;
  const confidence = percent(Number(request.confidence ?? question.schema.properties.confidence.default));
  const rates = ({ rocof, preventive_rate, cost_rate }) =>
    [rocof, preventive_rate, cost_rate].map((value) => number(value));
  const [failures, preventive, cost] = rates(longRun);
  const hasCosts = longRun.cost_rate !== 0 || (curve && most(curve.expected_cost) > 0);
  const rows = components.map((component) => [component.name, ...rates(component.long_run)]);
  return [
    tiles(
      { title: "Failures", text: failures, note: `Per ${units.one}, in the long run.` },
      { title: "Preventive replacements", text: preventive, note: `Per ${units.one}, in the long run.` },
      hasCosts && { title: "Cost", text: cost, note: `Per ${units.one}, in the long run, at today's prices.` },
    ),
    curve ? failureRates(result, units) : hint("Fill in “Times” to see the rate of failures over time."),
    periods?.length
      ? [sparesCard(components, confidence, units), periodsCard(components, confidence, units)]
      : hint("Fill in “Periods” to see the spares to stock."),
    plannedWork(result, units),
    curve &&
      hasCosts &&
      card(
        "Cost so far",
        plot([line("Cost", curve.times, curve.expected_cost)], {
          x: timeAxis(units),
          y: { title: "Expected cost" },
          height: 240,
        }),
      ),
    folded(
      "Each component in the long run",
      table(["Component", "Failure rate", "Preventive rate", "Cost rate"], rows),
    ),
  ];
}

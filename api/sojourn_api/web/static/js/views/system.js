// The answers of /availability, /mtsf and /profit.

import { prose } from "../dom.js";
import { stateDrawing } from "../drawing/models.js";
import { measure, number, percent, rough } from "../format.js";
import { card, folded, hint, measureTable, measureTiles, table, tiles } from "../results/parts.js";
import { least, level, line, most, ORANGE, percentAxis, plot } from "../results/plot.js";
import { label } from "../words.js";
import { downTime, productionCard } from "./plant.js";

const sinceNew = (units) => ({ title: units.axis("Time since new") });
const noCurve = (name) => hint(prose(`Fill in “Times” to see ${name}.`));

/** A plot stretches any range to its full height, so say when all that it shows may be numerical error. */
function precisionNote(values, { error }) {
  if (most(values) - least(values) > 3 * error || most(values) === least(values)) return null;
  return hint(
    `This curve moves little more than its numerical error of ${number(error, 2)}, so do not read its shape. A lower “Tolerance” may help.`,
  );
}

function availabilityCurves({ curve, availability: longRun, diagnostics }, units) {
  const { times } = curve;
  const course = [
    line("At that time, A(t)", times, curve.availability),
    line("Mean so far", times, curve.mean_availability),
    level("Long run", times, longRun),
  ];
  const counts = [
    line("Repairs", times, curve.expected_repairs),
    line("System failures", times, curve.expected_failures),
  ];
  return [
    card(
      "Availability over time",
      precisionNote(curve.availability, diagnostics),
      plot(course, { x: sinceNew(units), y: percentAxis("Availability", [...curve.availability, longRun]) }),
    ),
    card(
      "Failures and repairs so far",
      plot(counts, { x: sinceNew(units), y: { title: "Expected number" }, height: 260 }),
    ),
  ];
}

function periodCurves({ durations, up_survival, down_survival }, units) {
  const traces = [
    line("Up period", durations, up_survival),
    line("Down period", durations, down_survival, { colour: ORANGE }),
  ];
  const y = percentAxis("Chance of lasting longer", [0, 1]);
  return card("How long periods last", plot(traces, { x: { title: units.axis("Duration") }, y, height: 260 }));
}

/** What only some kinds of equipment have: production, or states to draw. */
export const systemExtras = ({ production, states }, system, units) => [
  production && productionCard(production, system, units),
  system.type === "state_model" &&
    card(
      "The states",
      hint("Each with its share of the time. A dashed arrow is the end of a service."),
      stateDrawing(system, states, units),
    ),
];

const COSTS = {
  downtime_cost_rate: "Down time",
  repair_cost_rate: "Time spent on repairs",
  pm_cost_rate: "Time spent on PM",
  cost_per_system_failure: "Stops",
  cost_per_repair: "Repairs",
  cost_per_pm: "PMs",
  cost_per_visit: "Visits",
};

export function costTable({ costs, cost_rate: total }, units) {
  const rows = costs.map(({ name, rate }) => [
    COSTS[name] ?? label(name),
    units.money(rough(rate * (units.year ?? 1))),
    percent(total > 0 ? rough(rate / total) : null),
  ]);
  return (
    rows.length > 0 &&
    card("Where the cost comes from", table(["Cost", units.known ? "A year" : "Per time unit", "Share"], rows))
  );
}

export function availability(result, { question: { resultSchema }, request, units }) {
  return [
    tiles(
      measureTiles(
        result,
        resultSchema,
        ["availability", "mean_up_time", "mean_down_time", "failure_frequency"],
        units,
      ),
    ),
    units.known && hint(`It is down ${downTime(result.unavailability, units)}.`),
    systemExtras(result, request.system, units),
    result.curve ? availabilityCurves(result, units) : noCurve("the availability over time"),
    result.periods && periodCurves(result.periods, units),
    (result.curve ? folded : card)("All long-run measures", measureTable(result, resultSchema, units)),
  ];
}

export function mtsf({ mtsf: mean, curve, diagnostics }, { units }) {
  const last = curve?.times.reduce((best, time, index) => (time > curve.times[best] ? index : best), 0);
  return [
    tiles(
      { title: label("mtsf"), text: measure("mtsf", { mtsf: mean }, units), note: "From new." },
      curve?.times.length > 0 && {
        title: `Reliability at ${number(curve.times[last])}`,
        text: percent(curve.reliability[last]),
        note: "The chance of no system failure by then.",
      },
    ),
    curve
      ? card(
          "Chance of no system failure yet",
          precisionNote(curve.reliability, diagnostics),
          plot([line("R(t)", curve.times, curve.reliability)], {
            x: sinceNew(units),
            y: percentAxis("Reliability, R(t)", curve.reliability),
            height: 380,
          }),
        )
      : noCurve("the reliability over time"),
  ];
}

export function profit(result, { question: { resultSchema }, request, units }) {
  const { curve } = result;
  const y = { title: Number(request.discount_rate) ? "Expected discounted profit" : "Expected profit" };
  return [
    tiles(measureTiles(result, resultSchema, ["profit_rate", "revenue_rate", "cost_rate"], units)),
    hint("Only the prices that were entered are counted."),
    curve
      ? card("Profit so far", plot([line("Profit", curve.times, curve.profit)], { x: sinceNew(units), y }))
      : noCurve("the profit over time"),
    costTable(result, units),
  ];
}

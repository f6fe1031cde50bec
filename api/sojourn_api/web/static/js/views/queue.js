// The answer of /queue.

import { number, percent } from "../format.js";
import { card, hint, measureTiles, table, tiles } from "../results/parts.js";
import { bars, GREEN, line, most, ORANGE, percentAxis, plot } from "../results/plot.js";

const MOMENTS = { length: "At a random time", at_breakdown: "At a breakdown", at_restart: "At a restart" };
const counts = (pmf) => pmf.map((_, index) => index);
const countAxis = (title, length) => ({ title, dtick: length <= 15 ? 1 : undefined });
const beyond = (pmf) => Math.max(0, 1 - pmf.reduce((a, b) => a + b, 0));

function jobs(result) {
  const { length, at_breakdown, at_restart } = result;
  const x = counts(length.pmf);
  const traces = [
    bars(MOMENTS.length, x, length.pmf),
    line(MOMENTS.at_breakdown, x, at_breakdown.pmf, { colour: GREEN, width: 1.8 }),
    line(MOMENTS.at_restart, x, at_restart.pmf, { colour: ORANGE, width: 1.8 }),
  ];
  const rows = Object.entries(MOMENTS).map(([key, name]) => {
    const { mean, scv, pmf } = result[key];
    return [
      name,
      number(mean),
      number(mean * Math.sqrt(scv)),
      beyond(pmf) < 1e-6 ? "under 0.0001%" : percent(beyond(pmf)),
    ];
  });
  return card(
    "Jobs at one machine",
    plot(traces, { x: countAxis("Jobs present", x.length), y: percentAxis("Probability", length.pmf) }),
    table(["When", "Mean", "Standard deviation", `Chance of more than ${x.at(-1)}`], rows),
  );
}

function brokenMachines(pmf) {
  const peak = most(pmf);
  const shown = counts(pmf).filter((index) => pmf.length <= 30 || pmf[index] >= peak * 1e-5);
  const traces = [
    bars(
      "Probability",
      shown,
      shown.map((index) => pmf[index]),
    ),
  ];
  return card(
    "Machines broken at once",
    shown.length < pmf.length && hint("Numbers that are too unlikely to see are left out."),
    plot(traces, { x: countAxis("Machines broken", shown.length), y: percentAxis("Probability", pmf), height: 240 }),
  );
}

export function queue(result, { question, units }) {
  const names = ["mean_sojourn_time", "effective_load", "availability", "mean_down_time"];
  return [
    tiles(measureTiles(result, question.resultSchema, names, units)),
    jobs(result),
    brokenMachines(result.broken),
  ];
}

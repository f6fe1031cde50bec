// A PM decision as it is read: the sentence, the cost curve with its band, the tornado and the assumptions.

import { h } from "../dom.js";
import { chance, count, number, percent, rough } from "../format.js";
import { warnings, warningsOf, withLabels } from "../results/notices.js";
import { bullets, card, hint, table, verdict } from "../results/parts.js";
import { band, BLUE, GREY, least, level, line, most, ORANGE, plot, points } from "../results/plot.js";
import { systemAssumptions } from "../study/parts.js";
import { unitsOf } from "../study/units.js";
import { tornado } from "../views/doubt.js";
import { inSentence, label } from "../words.js";
import { CONFIDENCE, SWING } from "./solve.js";

const LEVEL = percent(CONFIDENCE);
/** The search's own remarks, which the sentence puts in other words. */
const RESTATED = ["at_bound", "objective_flat", "not_finite"];

/** The objective as a planner counts it: money or hours down, in a year. */
function scaleOf(measure, units) {
  if (measure === "cost_rate") {
    const period = units.known ? "a year" : "per time unit";
    const factor = units.year ?? 1;
    return {
      factor,
      noun: "cost",
      period,
      title: `Cost ${period}${units.currency && ` (${units.currency})`}`,
      write: (value) => units.money(rough(value * factor)),
    };
  }
  return {
    factor: units.hoursAYear,
    noun: "down time",
    period: "a year",
    title: "Hours down a year",
    write: (value) => `${number(value * units.hoursAYear, 3)} hours`,
  };
}

function sentences(found, doubt, scale, units) {
  const { piece, measure, age, near, pays, outcome, today, todayAge } = found;
  const [of, ages] = [
    piece.name ? ` ${piece.name}` : "",
    (low, high) => `${number(rough(low))} to ${units.duration(rough(high))}`,
  ];
  const practice = todayAge ? `today's ${units.duration(todayAge, 5)}` : "running to failure, as today";
  const gain = today && today[measure] - outcome[measure];
  const saves = `${scale.write(gain)} ${scale.noun === "cost" ? "" : "of down time "}${scale.period}`;
  const isNil = today && gain < 1e-3 * today[measure];
  if (!pays)
    return [
      [
        h("b", {}, `Run${of} to failure`),
        `: no PM age lowers the ${scale.noun} by as much as 0.5%.`,
        todayAge && !isNil && ` That saves ${saves} against ${practice}.`,
      ],
      "This holds at the best estimates. If few failures are behind them, look again as more come in.",
    ];
  const [interval, saving] = [doubt?.variables[0], doubt?.saving];
  const lead = [
    h("b", {}, `Do PM${of && ` on${of}`} at ${units.duration(age, 5)} of running.`),
    today &&
      (isNil
        ? ` That is no better than ${practice}, so nothing need change.`
        : ` That saves ${saves} against ${practice}`),
    today &&
      !isNil &&
      saving?.lower != null &&
      ` (${LEVEL} interval: ${scale.write(saving.lower)} to ${scale.write(saving.upper)})`,
    today &&
      !isNil &&
      (doubt?.chance_better != null
        ? `, and the chance that it beats today's practice is ${chance(doubt.chance_better)}.`
        : "."),
  ];
  const more = [
    near && `Any age from ${ages(near.low, near.high)} comes within 1% of the least ${scale.noun}.`,
    interval?.lower != null &&
      `The true best age lies from ${ages(interval.lower, interval.upper)}, with a chance of ${LEVEL}.`,
    !today &&
      (piece.system.recall
        ? "Today's PM has no fixed age, so no saving is given."
        : "Today's practice was not entered, so no saving is given."),
    !piece.name && `The figures are for one ${piece.system.type === "standby" ? "pair" : "machine"}.`,
    !found.doubt && "No records stand behind these inputs, so they are taken as exact and there is no interval.",
  ];
  return [lead, more.filter(Boolean).join(" ")];
}

function cautionsOf({ fitted, own, age, pays, bound }, input, units) {
  const life = fitted.find(({ key }) => key === "lifetime")?.fit;
  const oldest = life?.observations && most(life.observations.map(({ time }) => time));
  return [
    fitted.some(({ fit }) => input.reading && fit.reading !== input.reading) &&
      "The data step has changed since these fits were taken from it. Press “Use these fits” there to bring them up to date.",
    own.type === "standby" &&
      life &&
      !life.in_running_time &&
      "The lives were read in calendar time. For a pair that includes the time on standby, so the age may be twice too long. Give the pair's column, or a meter, in the data step.",
    pays &&
      age > oldest &&
      `No unit in the records ran longer than ${units.duration(oldest)}, so this age rests on the fitted curve alone.`,
    pays &&
      bound === "low" &&
      "This is the shortest age that was searched. Check the price and the time of a PM, which look too small.",
    fitted.map(({ fit }) => fit.cautions),
  ]
    .flat(2)
    .filter(Boolean);
}

function curveCard(
  { curve: { ages, values }, measure, age, near, pays, outcome, withoutPm, today, todayAge },
  doubt,
  scale,
  units,
) {
  const scaled = (list) => list.map((value) => (value === null ? null : value * scale.factor));
  const edges = doubt?.curves?.[0];
  const showsToday = today && todayAge >= ages[0] && todayAge <= ages.at(-1);
  const traces = [
    edges &&
      band(`${LEVEL} interval`, edges.values, scaled(edges.lower), scaled(edges.upper)).map((trace) => ({
        ...trace,
        line: { ...trace.line, shape: "spline" },
      })),
    line("Best estimate", ages, scaled(values), { colour: BLUE }),
    level("No PM", ages, withoutPm[measure] * scale.factor),
    showsToday &&
      points("Today", [todayAge], scaled([today[measure]]), {
        color: "#fff",
        size: 10,
        line: { color: GREY, width: 2.5 },
      }),
    pays && points("Best age", [age], scaled([outcome[measure]]), { color: ORANGE, size: 14, symbol: "diamond" }),
  ];
  const top = Math.min(
    1.25 * most([...values, withoutPm[measure]]),
    Math.max(3 * least(values), showsToday ? 1.2 * today[measure] : 0),
  );
  const shapes =
    pays && near
      ? [
          {
            type: "rect",
            x0: near.low,
            x1: near.high,
            yref: "paper",
            y0: 0,
            y1: 1,
            fillcolor: "rgba(217, 115, 13, 0.1)",
            line: { width: 0 },
            layer: "below",
          },
        ]
      : [];
  const axes = {
    x: { title: units.axis("PM age"), range: [ages[0], ages.at(-1)] },
    y: { title: scale.title, range: [0, top * scale.factor] },
  };
  return card(
    `${label(scale.noun)} against the PM age`,
    shapes.length > 0 && hint("The upright strip holds the ages within 1% of the best."),
    plot(traces, { ...axes, shapes, height: 330 }),
  );
}

function comparison({ measure, age, pays, outcome, withoutPm, today, todayAge }, scale, units) {
  const cases = [
    pays && [`PM at ${units.duration(age, 5)}`, outcome],
    today && todayAge && [`Today: PM at ${units.duration(todayAge, 5)}`, today],
    [today && !todayAge ? "Today: no PM" : "No PM", withoutPm],
  ];
  const yearly = (rate) => number(rate * units.year, 3);
  const isCost = measure === "cost_rate";
  const rows = cases
    .filter(Boolean)
    .map(([name, values]) => [
      name,
      ...(isCost ? [scale.write(values.cost_rate)] : []),
      number(values.unavailability * units.hoursAYear, 3),
      yearly(values.repair_frequency),
      yearly(values.pm_frequency),
    ]);
  return (
    units.known &&
    card("In an average year", table(["Practice", ...(isCost ? ["Cost"] : []), "Hours down", "Repairs", "PMs"], rows))
  );
}

function assumptions({ piece, own, measure, fitted, doubted, doubt }, input, units) {
  const sources = ["lifetime", "repair", "pm"].map((key) => {
    const fit = fitted.find((each) => each.key === key)?.fit;
    if (!fit) return `The ${inSentence(label(key))} is as entered, and is taken as exact.`;
    const weight = !doubt
      ? ""
      : doubted.some((each) => each.key === key)
        ? " Its doubt is in the intervals."
        : " Its doubt hardly matters here, and is left out.";
    return `The ${inSentence(label(key))} (${inSentence(label(fit.distribution.type))}) is fitted to ${count(fit.failures, key === "lifetime" ? "failure" : "job")} in ${fit.source}.${weight}`;
  });
  const prices = Object.entries(input.economics).map(([key, price]) =>
    `${inSentence(label(key))} ${number(Number(price), 7)} ${units.of(key)}`.trim(),
  );
  const { price_doubt: share } = input.decision;
  return [
    systemAssumptions(piece.name ? input.system : own, units),
    piece.name && `Only the PM age of ${piece.name} changes. The figures are for the whole plant.`,
    sources,
    doubted.length > 0 && "The intervals take the family of each fit as right. Another family can give another age.",
    measure === "cost_rate" &&
      `The prices are: ${prices.join("; ")}. ${piece.economics ? "This part's services have prices of their own" : "Nothing else is counted"}. ${share ? `Each may be off by up to ${share}%.` : "They are taken as exact."}`,
  ]
    .flat()
    .filter(Boolean);
}

/** `doubt` is the result of /uncertainty, once it has come. `action` stands under the sentence. */
export function decisionCards(found, doubt, input, action) {
  const units = unitsOf(input);
  const scale = scaleOf(found.measure, units);
  const [lead, more] = sentences(found, doubt, scale, units);
  const change = (value) => (value - found.outcome[found.measure]) * scale.factor;
  const rows = found.moves
    .filter(({ key }) => found.pays || !/pm/.test(key))
    .map(({ name, low, high }) => ({ name, low: change(low), high: change(high) }));
  const remarks = found.best.diagnostics.warnings.filter(({ code }) => !RESTATED.includes(code));
  return [
    verdict(lead, h("p", {}, more), action),
    warnings(
      cautionsOf(found, input, units).map((message) => ({ message })),
      "Bear in mind",
    ),
    warningsOf(withLabels({ diagnostics: { warnings: remarks } }, input), withLabels(doubt, input)),
    curveCard(found, doubt, scale, units),
    comparison(found, scale, units),
    card(
      `What moves the ${scale.noun}`,
      hint("Each input is changed alone, with the decision kept."),
      tornado(rows, { title: `Change in ${inSentence(scale.title)}`, step: SWING }),
    ),
    card("What this takes for granted", bullets(assumptions(found, input, units))),
  ];
}

// The answer of /fit, and the cards of a fit, which the data step shares.

import { h, newId } from "../dom.js";
import { count, number, percent } from "../format.js";
import { card, hint, table, tiles } from "../results/parts.js";
import { COLOURS, least, line, most, plot } from "../results/plot.js";
import { inSentence, label } from "../words.js";
import { FRACTIONS, weibullCard } from "./weibull.js";

const POINTS = 120;
/** Fits whose AICc is within this of the best are about as well supported (Burnham and Anderson). */
const AS_GOOD = 2;

/** The family that was picked, or else the best. For a life, the customary Weibull wins if it is about as good. */
export function chosenFit({ fits }, family, part) {
  const of = (type) => fits.find(({ distribution }) => distribution.type === type);
  const weibull = part === "lifetime" && of("weibull");
  return of(family) ?? (weibull && weibull.aicc !== null && weibull.aicc - fits[0].aicc < AS_GOOD ? weibull : fits[0]);
}

const range = ({ lower, upper }) => `${number(lower, 4)} to ${upper === null ? "no limit" : number(upper, 4)}`;

export const estimates = ({ parameters }) =>
  parameters.map((each) =>
    h("span.estimate", {}, `${inSentence(label(each.name))} `, h("b", {}, number(each.value, 4)), ` (${range(each)}) `),
  );

export const aiccBehind = (fit, [best]) =>
  fit === best
    ? "best"
    : number(fit.aicc === null || best.aicc === null ? null : Number((fit.aicc - best.aicc).toFixed(1)));

export function lifeTiles({ failures, censored }, fit, unit, confidence) {
  const tile = (title, life, meaning) =>
    life && {
      title,
      text: `${number(life.value, 4)} ${unit}`.trim(),
      note: `${meaning}${percent(confidence)} interval: ${range(life)}.`,
    };
  return tiles(
    {
      title: "Life",
      text: label(fit.distribution.type),
      note: `From ${count(failures, "failure")}, and ${number(censored)} that had not failed.`,
    },
    tile(
      "B10 life",
      fit.quantiles?.find(({ fraction }) => fraction === 0.1),
      "One in ten fails by then. ",
    ),
    tile("Mean life", fit.mean_life, ""),
  );
}

/** Six digits are far more than data can settle, and they fit in a field. */
export const shortened = (distribution) =>
  Object.fromEntries(
    Object.entries(distribution).map(([name, value]) => [
      name,
      typeof value === "number" ? Number(value.toPrecision(6)) : value,
    ]),
  );

/** The service gives each survival curve: it is the reliability of a lone unit with that life. */
async function survivalCurves(fits, times, ask) {
  const lone = (life) => ({ type: "alternating", up: life, down: { type: "exponential", mean: times.at(-1) } });
  const items = fits.map(({ distribution }, id) => ({
    id,
    mtsf: { system: lone(distribution), times, tolerance: 1e-5 },
  }));
  return (await ask("/batch", { items })).items.map((item) => item.mtsf?.curve.reliability);
}

/** `from` is the first age watched. The Kaplan-Meier curve is survival given that age, so the fits are drawn so too. */
async function overlay({ fits, kaplan_meier: steps }, { from = 0, until = steps.times.at(-1), axis, chosen }, ask) {
  const times = Array.from({ length: POINTS + 1 }, (_, index) => from + ((until - from) * 1.05 * index) / POINTS);
  const curves = await survivalCurves(fits, times, ask);
  const isDrawn = (index) => curves[index]?.[0] > 1e-3;
  const fitted = fits.map(({ distribution }, index) => {
    const look = {
      colour: COLOURS[index],
      width: fits[index] === chosen ? 2.8 : 1.2,
      visible: index < 3 || fits[index] === chosen || "legendonly",
    };
    return (
      isDrawn(index) &&
      line(
        label(distribution.type),
        times,
        curves[index].map((value) => value / curves[index][0]),
        look,
      )
    );
  });
  const [x, y] = [
    [from, ...steps.times, until],
    [1, ...steps.survival, steps.survival.at(-1)],
  ];
  const observed = line("Kaplan-Meier", x, y, { colour: "#1b2633", shape: "hv", width: 1.5 });
  const title = from > 0 ? `Share lasting, given age ${number(from)}` : "Share lasting longer";
  const missing = fits.filter((_, index) => !isDrawn(index)).map(({ distribution }) => label(distribution.type));
  return [
    plot([observed, fitted], {
      x: { title: axis },
      y: { title, tickformat: ".0%", hoverformat: ".4~%", range: [-0.02, 1.03] },
      height: 300,
    }),
    missing.length > 0 && hint(`No curve could be drawn for: ${missing.join(", ")}.`),
  ];
}

/** The plot and the ranking of one fit. With `onchoose`, a family can be picked in place of the `chosen` fit. */
export function fitCard(result, { title, confidence, unit, onchoose, ...rest }, later) {
  const group = newId();
  const rows = result.fits.map((fit) => {
    const { type } = fit.distribution;
    const radio =
      onchoose &&
      h("input", { type: "radio", name: group, checked: fit === rest.chosen, onchange: () => onchoose(type) });
    return [
      h("label", {}, radio, label(type)),
      estimates(fit),
      `${number(fit.mean_life?.value, 4)} ${unit}`,
      aiccBehind(fit, result.fits),
    ];
  });
  return card(
    title,
    later("Drawing the fits…", (ask) => overlay(result, rest, ask)),
    table(["Family", `Parameters, with ${percent(confidence)} intervals`, "Mean", "AICc above the best"], rows, {
      words: [1],
    }),
    hint(`The data cannot tell apart families within about ${AS_GOOD} of the best.`),
  );
}

export function fit(result, { request, question, later }) {
  const confidence = Number(request.confidence ?? question.schema.properties.confidence.default);
  const [best] = result.fits;
  if (!best)
    return tiles({
      title: "Mean life is at least",
      text: number(result.mean_life_at_least),
      note: `With ${percent(confidence)} confidence. Nothing has failed.`,
    });
  const watched = request.observations.filter(
    ({ time, entry, count }) => Number(time) > Number(entry ?? 0) && Number(count ?? 1) > 0,
  );
  const ages = {
    from: least(watched.map(({ entry }) => Number(entry ?? 0))),
    until: most(request.observations.map(({ time }) => Number(time))),
  };
  const withBounds = async (ask) => {
    const full = await ask(question.path, { ...request, fractions: FRACTIONS });
    return [lifeTiles(full, full.fits[0], "", confidence), weibullCard(full, "", confidence)];
  };
  const asked = [
    ...(best.quantiles ?? []).map((each) => [
      `Age by which ${percent(each.fraction)} fail`,
      number(each.value, 4),
      range(each),
    ]),
    ...(best.survival ?? []).map((each) => [
      `Share that lasts ${number(each.time)}`,
      number(each.value, 4),
      range(each),
    ]),
  ];
  return [
    later("Finding the bounds…", withBounds),
    fitCard(
      result,
      { title: "The fits over the Kaplan-Meier curve", axis: "Age", unit: "", confidence, chosen: best, ...ages },
      later,
    ),
    asked.length > 0 && card("By the best fit", table(["", "Value", `${percent(confidence)} interval`], asked)),
    hint("To use a fit in the study, give its ages in the data step, which asks for their unit."),
  ];
}

// The answer of /fit, and the card of one fit, which /fit/history shares.

import { h, newId } from "../dom.js";
import { offerFit } from "../fitted.js";
import { count, number, percent } from "../format.js";
import { card, hint, table, tiles } from "../results/parts.js";
import { COLOURS, least, line, most, plot } from "../results/plot.js";
import { label } from "../words.js";

const POINTS = 120;

export const parametersText = ({ parameters }) =>
  parameters.map(({ name, value }) => `${name} ${number(value, 4)}`).join(", ");

/** Six digits are far more than data can settle, and they fit in a field. */
const shortened = (distribution) =>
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
async function overlay({ fits, kaplan_meier: steps }, { from = 0, until = steps.times.at(-1), axis }, ask) {
  const times = Array.from({ length: POINTS + 1 }, (_, index) => from + ((until - from) * 1.05 * index) / POINTS);
  const curves = await survivalCurves(fits, times, ask);
  const isDrawn = (index) => curves[index]?.[0] > 1e-3;
  const fitted = fits.map(({ distribution }, index) => {
    const look = { colour: COLOURS[index], width: index ? 1.2 : 2.8, visible: index < 3 || "legendonly" };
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

/** The plot and the ranking of one fit. `onchoose` gets the distribution picked, at first the best. */
export function fitCard(result, { title, confidence, onchoose, ...ages }, later) {
  const group = newId();
  const rows = result.fits.map(({ distribution, parameters, aicc }, index) => {
    const radio = h("input", {
      type: "radio",
      name: group,
      checked: index === 0,
      onchange: () => onchoose(shortened(distribution)),
    });
    const estimates = parameters.map(({ name, value, lower, upper }) =>
      h(
        "span.estimate",
        {},
        `${name} `,
        h("b", {}, number(value, 4)),
        ` (${number(lower, 4)} to ${number(upper, 4)}) `,
      ),
    );
    const behind = aicc === null || result.fits[0].aicc === null ? null : aicc - result.fits[0].aicc;
    return [h("label", {}, radio, label(distribution.type)), estimates, index === 0 ? "best" : number(behind, 3)];
  });
  onchoose(shortened(result.fits[0].distribution));
  return card(
    title,
    later("Drawing the fits…", (ask) => overlay(result, ages, ask)),
    table(["Family to use", `Parameters, with ${percent(confidence)} intervals`, "AICc above the best"], rows, {
      words: [1],
    }),
    hint("The family chosen here is offered under “Type” in every distribution of the other questions."),
  );
}

export function fit(result, { request, question, later }) {
  const [best] = result.fits;
  const watched = request.observations.filter(
    ({ time, entry, count }) => Number(time) > Number(entry ?? 0) && Number(count ?? 1) > 0,
  );
  const options = {
    title: "The fits over the Kaplan-Meier curve",
    axis: "Age",
    confidence: Number(request.confidence ?? question.schema.properties.confidence.default),
    from: least(watched.map(({ entry }) => Number(entry ?? 0))),
    until: most(request.observations.map(({ time }) => Number(time))),
    onchoose: (distribution) => offerFit("fit", distribution, "from the Fit tab"),
  };
  return [
    tiles(
      { title: "Best fit", text: label(best.distribution.type), note: parametersText(best) },
      {
        title: "Observations",
        text: number(result.failures + result.censored),
        note: `${count(result.failures, "failure")}, ${number(result.censored)} censored.`,
      },
    ),
    fitCard(result, options, later),
  ];
}

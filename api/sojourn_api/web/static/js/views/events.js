// The answer of /fit/events: the mean cumulative function, with the models of what a repair does.

import { number, percent } from "../format.js";
import { card, hint, table, tiles } from "../results/parts.js";
import { band, COLOURS, line, plot } from "../results/plot.js";
import { label } from "../words.js";
import { aiccBehind, estimates } from "./fit.js";

const Z_95 = 1.96;
const MODELS_SHOWN = 3;

export function eventsCard({ fits, mean_cumulative: { times, mean, standard_error: error } }, unit, confidence) {
  const bound = (sign) => mean.map((value, index) => value * Math.exp((sign * Z_95 * error[index]) / value));
  const steps = (trace) => ({ ...trace, line: { ...trace.line, shape: "hv" } });
  const models = fits.map(
    ({ model, curve }, index) =>
      curve &&
      line(label(model), curve.times, curve.mean, {
        colour: COLOURS[index + 1],
        width: index ? 1.2 : 2.4,
        mode: "lines",
        visible: index < MODELS_SHOWN || "legendonly",
      }),
  );
  const traces = [
    error && band("95% interval", times, bound(-1), bound(1)).map(steps),
    line("Observed", [0, ...times], [0, ...mean], { colour: "#1b2633", shape: "hv", width: 1.5 }),
    models,
  ];
  const rows = fits.map((fit) => [label(fit.model), estimates(fit), aiccBehind(fit, fits)]);
  return card(
    "Is it getting worse?",
    hint("The mean cumulative function. A curve that keeps bending upward means that failures come ever faster."),
    plot(traces, {
      x: { title: `Age since new or overhauled${unit && ` (${unit})`}` },
      y: { title: "Failures so far, for each asset", rangemode: "tozero" },
      height: 360,
    }),
    rows.length > 0 &&
      table(["A repair leaves it", `Parameters, with ${percent(confidence)} intervals`, "AICc above the best"], rows, {
        words: [1],
      }),
  );
}

export function events(result, { request, question, later }) {
  const confidence = Number(request.confidence ?? question.schema.properties.confidence.default);
  const hasTrend = result.diagnostics.warnings.some(({ code }) => code === "trend");
  const draw = async (ask) =>
    eventsCard(request.curves ? result : await ask(question.path, { ...request, curves: true }), "", confidence);
  return [
    tiles(
      {
        title: "Trend",
        text: hasTrend ? "Yes" : "None found",
        note: `From ${number(result.failures)} failures; p = ${number(result.trend.p_value, 2)}.`,
      },
      result.fits.length > 0 && { title: "Best model of a repair", text: label(result.fits[0].model) },
    ),
    later("Drawing the models…", draw),
  ];
}

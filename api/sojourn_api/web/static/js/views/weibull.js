// A Weibull probability plot: on its axes a Weibull life is a straight line, whose slope is the shape.

import { number, percent } from "../format.js";
import { card, hint } from "../results/parts.js";
import { BAND, BLUE, least, most, plot, points } from "../results/plot.js";

/** The failed fractions at which the line and its bounds are asked for. */
export const FRACTIONS = [0.001, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99];
const TICKS = [0.0001, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99];

const height = (fraction) => Math.log(-Math.log1p(-fraction));

export function weibullCard({ fits, probability_plot: seen }, unit, confidence) {
  const fit = fits.find(({ distribution }) => distribution.type === "weibull");
  if (!fit?.quantiles || !seen?.times.length) return null;
  const lowest = Math.min(0.03, FRACTIONS.findLast((fraction) => fraction <= seen.fractions[0]) ?? 0);
  const rows = fit.quantiles.filter(({ fraction }) => fraction >= lowest);
  const hover = (fractions) => ({
    text: fractions.map((fraction) => percent(fraction)),
    hovertemplate: "%{text} by %{x:,.4~r}",
  });
  const curve = (name, key, look) => ({
    name,
    x: rows.map((row) => row[key]),
    y: rows.map(({ fraction }) => height(fraction)),
    mode: "lines",
    ...hover(rows.map(({ fraction }) => fraction)),
    ...look,
  });
  const edge = { line: { color: BLUE, width: 0.6 } };
  const isClosed = rows.every(({ lower, upper }) => lower && upper);
  const traces = [
    curve("Lower bound", "lower", { ...edge, showlegend: false }),
    curve(`${percent(confidence)} bounds`, "upper", { ...edge, fill: isClosed ? "tonextx" : "none", fillcolor: BAND }),
    curve("Weibull fit", "value", { line: { color: BLUE, width: 2.2 } }),
    {
      ...points("Failures", seen.times, seen.fractions.map(height), { color: "#1b2633", size: 6 }),
      ...hover(seen.fractions),
    },
  ];
  const ages = [...seen.times, ...rows.map(({ value }) => value)].filter((age) => age > 0);
  const range = [Math.log10(least(ages)) - 0.15, Math.log10(most(ages)) + 0.15];
  const x = {
    title: `Age${unit && ` (${unit})`}`,
    type: "log",
    range,
    dtick: range[1] - range[0] > 3 ? 1 : "D2",
    tickformat: ",~r",
  };
  const y = {
    title: "Share failed",
    tickvals: TICKS.map(height),
    ticktext: TICKS.map((fraction) => percent(fraction)),
  };
  const { value, lower, upper } = fit.parameters.find(({ name }) => name === "shape") ?? {};
  const meaning =
    lower > 1
      ? "It wears out, so PM can help."
      : upper !== null && upper < 1
        ? "It fails less as it ages, so PM would do harm."
        : "The data do not show that it wears out.";
  return card(
    "Weibull probability plot",
    value &&
      hint(
        `The shape is ${number(value, 3)} (${number(lower, 3)} to ${number(upper, 3)}). ${meaning} Points that bend away from the line speak against a Weibull.`,
      ),
    plot(traces, { x, y, height: 360, hovermode: "closest" }),
  );
}

// The answer of /interval-availability.

import { number, percent } from "../format.js";
import { card, folded, table, tiles } from "../results/parts.js";
import { BLUE, least, line, most, ORANGE, RED, percentAxis, plot, points } from "../results/plot.js";

const FEW_LEVELS = 3;

/** An axis around the levels. A single one has no range of its own, so its allowance of down time gives one. */
function levelAxis(levels) {
  const [low, high] = [least(levels), most(levels)];
  const margin = high > low ? (high - low) / 15 : (1 - low) / 2 || 0.01;
  const range = [Math.max(low - margin, 0), Math.min(high + margin, 1)];
  return { ...percentAxis("Contracted availability", [...levels, ...range]), range };
}

/** `promised` is the index of the level to mark. */
export function riskCard({ levels, probability_missed: missed, guaranteed_levels: guaranteed }, risks, promised) {
  const traces = [
    line("Chance of missing the level", levels, missed, { colour: BLUE, cliponaxis: false }),
    guaranteed?.length > 0 &&
      points("Can be guaranteed", guaranteed, risks, { color: ORANGE, size: 11, symbol: "diamond" }),
    promised !== undefined && points("Promised", [levels[promised]], [missed[promised]], { color: RED, size: 11 }),
  ];
  const top = Math.min(1, 1.2 * most([...missed, ...risks]) || 1);
  const y = { ...percentAxis("Chance of missing it", [0, top]), range: [0, top] };
  return card(
    "The risk of missing the contract",
    plot(traces, { x: levelAxis([...levels, ...(guaranteed ?? [])]), y }),
  );
}

export function contract(result, { request, units }) {
  const { levels, probability_missed: missed, probability_met: met, expected_shortfall: shortfall } = result;
  const [horizon, guaranteed, risks] = [
    Number(request.horizon),
    result.guaranteed_levels ?? [],
    (request.risks ?? []).map(Number),
  ];
  const chance = (index) => percent(missed[index], met[index]);
  const excess = shortfall.map((fraction) => fraction * horizon);
  const rows = levels.map((z, index) => [
    percent(z),
    chance(index),
    percent(met[index], missed[index]),
    number(excess[index]),
  ]);
  return [
    tiles(
      levels.length <= FEW_LEVELS &&
        levels.map((z, index) => ({
          title: `Risk of missing ${percent(z)}`,
          text: chance(index),
          note: "Over the horizon.",
        })),
      guaranteed.map((z, index) => ({
        title: `Guaranteed at ${percent(risks[index])} risk`,
        text: percent(z),
        note: "The highest level that is missed with at most that chance.",
      })),
      {
        title: "Mean availability",
        text: percent(result.mean),
        note: `Over a horizon of ${units.duration(horizon, 5)}.`,
      },
    ),
    riskCard(result, risks),
    levels.length > 1 &&
      card(
        "Down time beyond the allowance",
        plot([line("Expected excess", levels, excess)], {
          x: levelAxis(levels),
          y: { title: units.axis("Expected excess down time"), rangemode: "tozero" },
          height: 260,
        }),
      ),
    (levels.length > 1 ? folded : card)(
      "Every level",
      table(["Level", "Missed", "Met", units.axis("Expected excess down time")], rows),
    ),
  ];
}

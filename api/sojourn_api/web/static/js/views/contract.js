// The answer of /interval-availability.

import { number, percent } from "../format.js";
import { card, folded, table, tiles } from "../results/parts.js";
import { line, ORANGE, percentAxis, plot, points } from "../results/plot.js";

const FEW_LEVELS = 3;

export function contract(result, { request }) {
  const { levels, probability_missed: missed, probability_met: met, expected_shortfall: shortfall } = result;
  const [horizon, guaranteed, risks] = [
    Number(request.horizon),
    result.guaranteed_levels ?? [],
    (request.risks ?? []).map(Number),
  ];
  const chance = (index) => percent(missed[index], met[index]);
  const x = percentAxis("Contracted availability", [...levels, ...guaranteed]);
  const risk = [
    line("Chance of missing the level", levels, missed),
    guaranteed.length > 0 &&
      points("Can be guaranteed", guaranteed, risks, { color: ORANGE, size: 11, symbol: "diamond" }),
  ];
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
      { title: "Mean availability", text: percent(result.mean), note: `Over a horizon of ${number(horizon)}.` },
    ),
    card("The risk of missing the contract", plot(risk, { x, y: percentAxis("Chance of missing it", missed) })),
    card(
      "Down time beyond the allowance",
      plot([line("Expected excess", levels, excess)], { x, y: { title: "Expected excess down time" }, height: 260 }),
    ),
    folded("Every level", table(["Level", "Missed", "Met", "Expected excess down time"], rows)),
  ];
}

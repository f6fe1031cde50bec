// The fourth step: the chance of missing an availability that was promised.

import { insist } from "../api.js";
import { h } from "../dom.js";
import { properties } from "../form/blocks.js";
import { tidy } from "../form/numbers.js";
import { childSlot } from "../form/slot.js";
import { number, percent } from "../format.js";
import { details, warningsOf } from "../results/notices.js";
import { hint, verdict } from "../results/parts.js";
import { study } from "../study/study.js";
import { HOURS_IN, unitsOf } from "../study/units.js";
import { riskCard } from "../views/contract.js";
import { A_NUMBER, amount, choice, isPositive, needsEquipment, snapshot, studyEditor } from "./editor.js";

/** Enough for a chance that is read in percent, and a line takes far longer to do better. */
const TOLERANCE = 1e-4;
const RISK = 0.05;
/** The curve is drawn at these multiples of the down time that the contract allows. */
const ALLOWANCES = [2, 1.5, 1.25, 1, 0.75, 0.5];
const STARTS = { stationary: "At any moment of ordinary running", new: "With everything new" };

function fields(slot) {
  const schema = {
    properties: {
      percent: amount("Availability promised (%)"),
      horizon: amount(
        "Over a period of",
        slot.units.known ? `A year is ${slot.units.duration(slot.units.year, 5)}.` : "",
      ),
      start: choice("The period begins", STARTS, { default: "stationary" }),
    },
    required: ["percent", "horizon"],
  };
  return [
    properties(schema, childSlot(slot, "contract")),
    study.system?.type === "line" && hint("A line can take up to half a minute."),
  ];
}

const isLevel = (value) => isPositive(value) && value < 100;
export const hasContract = () =>
  Boolean(study.system) && isLevel(study.contract.percent) && isPositive(study.contract.horizon);

export async function contractRisk(input, { ask, say }) {
  const [{ system, contract }, units] = [input, unitsOf(input)];
  const { horizon, start = "stationary" } = contract;
  insist(
    !system && ["/system", "Describe the equipment first."],
    !isLevel(contract.percent) && ["/contract/percent", "Give a percentage above 0 and below 100, such as 98.5."],
    !isPositive(horizon) && ["/contract/horizon", A_NUMBER],
  );
  const allowed = 1 - contract.percent / 100;
  const multiples = ALLOWANCES.filter((multiple) => multiple * allowed < 1);
  const levels = multiples.map((multiple) => tidy(1 - multiple * allowed));
  say("Solving the contract…");
  const result = await ask("/interval-availability", {
    system,
    horizon,
    levels,
    risks: [RISK],
    start,
    tolerance: TOLERANCE,
  });
  const at = multiples.indexOf(1);
  const [missed, error] = [result.probability_missed[at], Math.max(result.diagnostics.error, TOLERANCE)];
  const odds =
    missed < error
      ? `under ${percent(Number(error.toPrecision(1)))}`
      : missed > 1 - error
        ? `over ${percent(1 - Number(error.toPrecision(1)))}`
        : percent(Number(missed.toFixed(missed > 0.01 && missed < 0.99 ? 3 : 4)));
  const down = (share) =>
    units.known ? `${number(share * horizon * HOURS_IN[input.time_unit], 3)} hours` : units.duration(share * horizon);
  const [guaranteed] = result.guaranteed_levels;
  const safe =
    guaranteed < 1
      ? `At a risk of ${percent(RISK)}, you could promise ${percent(guaranteed)}.`
      : `At least ${percent(1 - RISK)} of such periods have no stop at all.`;
  const nodes = [
    verdict(
      [`The chance of missing ${percent(levels[at])} over ${units.duration(horizon, 5)} is `, h("b", {}, odds), "."],
      h(
        "p",
        {},
        `The contract allows ${down(allowed)} of down time, and ${down(1 - result.mean)} are expected. ${safe} The period begins ${STARTS[start].toLowerCase()}, and the inputs are taken as exact.`,
      ),
    ),
    warningsOf(result),
    riskCard(result, [RISK], at),
  ];
  return { nodes, results: { Contract: result } };
}

export const contractStep = {
  name: "contract",
  title: "Contract",
  summary: "The risk of missing a contract",
  description: "A good average can hide a bad year. This is the chance that one period falls short.",
  editor: studyEditor({
    fields,
    input: () => snapshot("system", "contract"),
    isReady: () => hasContract() && study.system.type !== "line",
  }),
  async answer(input, context) {
    const { nodes, results } = await contractRisk(input, context);
    return [nodes, details(results)];
  },
  waiting: (go) => (study.system ? null : needsEquipment(go)),
};

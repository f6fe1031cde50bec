// The fifth step: the failures to come, and the parts to stock for them and for planned work.

import { insist } from "../api.js";
import { properties } from "../form/blocks.js";
import { tidy } from "../form/numbers.js";
import { childSlot } from "../form/slot.js";
import { number, percent } from "../format.js";
import { details, warningsOf } from "../results/notices.js";
import { bullets, card } from "../results/parts.js";
import { component } from "../spec.js";
import { piecesOf, pmAge, takesPm } from "../study/parts.js";
import { freeName } from "../study/plant-table.js";
import { study } from "../study/study.js";
import { unitsOf } from "../study/units.js";
import { periodsCard } from "../views/fleet.js";
import { sparesCard } from "../views/spares.js";
import { A_NUMBER, amount, isAmount, isPositive, snapshot, studyEditor } from "./editor.js";

const MOST_PERIODS = 60;
const USUAL = { period_count: 4, start: 0, percent: 95, fleet: 1 };

function fields(slot) {
  const { units } = slot;
  const plan = {
    period_length: amount("Length of a period", units.known ? `A year is ${units.duration(units.year, 5)}.` : ""),
    period_count: amount("Number of periods", "", { default: USUAL.period_count }),
    start: amount("Time since all was new", "When the first period begins.", { default: USUAL.start }),
    percent: amount("Chance of having enough (%)", "", { default: USUAL.percent }),
    ...(study.system && {
      fleet: amount("Sets of this equipment", "That share one store.", { default: USUAL.fleet }),
      without_equipment: { type: "boolean", label: "Leave the equipment's parts out" },
    }),
  };
  const components = {
    ...component("RocofRequest").properties.components,
    label: study.system ? "Other parts" : "Parts",
    description: "",
  };
  return [
    properties({ properties: plan, required: ["period_length"] }, childSlot(slot, "spares")),
    properties({ properties: { components } }, slot),
  ];
}

/** A piece of the equipment as parts that are replaced, or null. Of a pair, only the one that runs wears. */
function componentOf({ system, count }, fleet) {
  if (system.type === "alternating") return { lifetime: system.up, count: count * fleet };
  if (system.type === "k_out_of_n") {
    const rate =
      system.required * system.failure_rate + (system.units - system.required) * (system.standby_failure_rate ?? 0);
    return { lifetime: { type: "exponential", rate }, count: count * fleet };
  }
  if (!takesPm({ system }) || (system.recall && pmAge(system) === undefined)) return null;
  return {
    lifetime: system.lifetime,
    count: count * fleet,
    ...(system.recall && { policy: { type: "age", interval: pmAge(system) } }),
  };
}

const isCount = (value) => Number.isInteger(value) && value > 0;
export const hasPlan = () => isPositive(study.spares.period_length) && Boolean(study.system || study.components);

export async function sparesPlan(input, { ask, say }) {
  const [plan, units] = [{ ...USUAL, ...input.spares }, unitsOf(input)];
  insist(
    !isPositive(plan.period_length) && ["/spares/period_length", A_NUMBER],
    !(isCount(plan.period_count) && plan.period_count <= MOST_PERIODS) && [
      "/spares/period_count",
      `Give a whole number from 1 to ${MOST_PERIODS}.`,
    ],
    !isAmount(plan.start) && ["/spares/start", "Give a number of 0 or more."],
    !(plan.percent >= 50 && plan.percent < 100) && ["/spares/percent", "Give a percentage from 50 to under 100."],
    !isCount(plan.fleet) && ["/spares/fleet", "Give a whole number above 0."],
  );
  say("Counting the failures to come…");
  const pieces = plan.without_equipment ? [] : piecesOf(input.system);
  if (pieces.length) await ask("/availability", { system: input.system }); // So that an error names the equipment's own field.
  const [components, left] = [[...(input.components ?? [])], []];
  for (const piece of pieces) {
    const [made, name] = [componentOf(piece, plan.fleet), piece.name ?? "The equipment"];
    if (made)
      components.push({
        name: freeName(
          name,
          components.map((other) => other.name),
        ),
        ...made,
      });
    else left.push(name);
  }
  insist(!components.length && ["/components", "Add a part: the study has none that is replaced when it fails."]);
  const periods = Array.from({ length: plan.period_count + 1 }, (_, index) =>
    tidy(plan.start + index * plan.period_length),
  );
  const result = await ask("/rocof", { components, periods, confidence: tidy(plan.percent / 100) });
  const level = percent(plan.percent / 100);
  const repaired = components
    .filter(({ policy }) => /repair/.test(`${policy?.type} ${policy?.on_failure}`))
    .map(({ name }) => name);
  const assumptions = [
    plan.start
      ? `The first period begins ${units.duration(plan.start, 5)} after all was new.`
      : "Every part is new when the first period begins, unless it has an age of its own.",
    "Every failure and every planned replacement takes one part, and parts run all the time.",
    pieces.length > left.length &&
      `The equipment's parts${plan.fleet > 1 ? `, in ${number(plan.fleet)} sets,` : ""} have the life and the PM age entered for it. Failures of a spare that waits or does not start are not counted.`,
    repaired.length > 0 &&
      `These are repaired and not made new, so their figures count repairs: ${repaired.join(", ")}.`,
    left.length > 0 && `Left out, as its kind has no single life or fixed PM age: ${left.join(", ")}.`,
  ];
  const nodes = [
    warningsOf(result),
    sparesCard(result.components, level, units),
    periodsCard(result.components, level, units),
    card("What the plan takes for granted", bullets(assumptions)),
  ];
  return { nodes, results: { Spares: result } };
}

export const sparesStep = {
  name: "spares",
  title: "Spares",
  summary: "Failures to come, and parts to stock",
  description: "For each kind of part and each period, planned replacements included.",
  editor: studyEditor({ fields, input: () => snapshot("system", "components", "spares"), isReady: hasPlan }),
  async answer(input, context) {
    const { nodes, results } = await sparesPlan(input, context);
    return [nodes, details(results)];
  },
};

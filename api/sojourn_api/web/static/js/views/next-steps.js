// Carries the distributions fitted to a file into a question. The costs are the user's own: none is assumed.

import { button, fill, h } from "../dom.js";
import { properties } from "../form/blocks.js";
import { clearErrors, focusField, showErrors } from "../form/errors.js";
import { tidy } from "../form/numbers.js";
import { rootSlot } from "../form/slot.js";
import { card, hint } from "../results/parts.js";

const amount = (description) => ({ type: "number", description });
const SCHEMA = {
  properties: {
    arrangement: {
      enum: ["pair_with_a_standby", "single_unit"],
      default: "pair_with_a_standby",
      description: "How the units run.",
    },
    cost_per_repair: amount("After a failure."),
    cost_per_pm: amount("Done in time."),
    cost_per_hour_down: amount("While no unit works."),
    pm_age_today: amount("In hours, to compare."),
  },
};

/** What was typed outlives the answer, so fitting again does not lose it. */
const entered = {};

const rounded = (value) => Number(value.toPrecision(2));
const isPair = () => entered.arrangement !== "single_unit";
const fault = (name, message) => ({ pointer: `/${name}`, message });

function faults(fits, wantsPm) {
  const found = Object.entries(entered)
    .filter(([name, value]) => name !== "arrangement" && !(typeof value === "number" && value >= 0))
    .map(([name]) => fault(name, "Give a number of 0 or more, with a decimal point and no separators."));
  if (entered.pm_age_today === 0) found.push(fault("pm_age_today", "Give an age above 0, or leave this empty."));
  if (!fits.repair && (isPair() || !wantsPm))
    found.push(fault("arrangement", "This needs a repair time, and none could be fitted."));
  if (isPair() && !fits.pm && (wantsPm || entered.pm_age_today)) {
    found.push(
      fault("arrangement", "PM of a pair needs a PM time, and none could be fitted. A single unit needs none."),
    );
  }
  if (isPair()) return found;
  if (!wantsPm && entered.pm_age_today)
    found.push(fault("pm_age_today", "A single unit's availability is for no PM. Empty this field."));
  if (wantsPm) {
    if (entered.cost_per_hour_down)
      found.push(fault("cost_per_hour_down", "For a single unit, add this to the two other costs."));
    const missing = ["cost_per_repair", "cost_per_pm"].filter((name) => entered[name] === undefined);
    found.push(...missing.map((name) => fault(name, "The best age of a single unit depends on this cost.")));
  }
  return found;
}

const pair = ({ lifetime, repair, pm }, age) => ({
  type: "standby",
  lifetime,
  repair,
  ...(age && { recall: { type: "deterministic", value: age }, pm }),
});

function bestAge(fits, ages) {
  const { cost_per_repair, cost_per_pm, cost_per_hour_down: downtime_cost_rate } = entered;
  const age = entered.pm_age_today ?? rounded(ages.typical);
  const bounds = { low: Math.min(rounded(ages.typical / 20), age), high: Math.max(rounded(1.5 * ages.oldest), age) };
  if (!isPair()) {
    const costs = { failure: cost_per_repair, preventive: cost_per_pm };
    const components = [{ name: "Unit", lifetime: fits.lifetime, policy: { type: "age", interval: age }, costs }];
    return { components, minimize: "cost_rate", variables: [{ path: "/components/0/policy/interval", ...bounds }] };
  }
  const goal =
    cost_per_repair || cost_per_pm || downtime_cost_rate
      ? { economics: { cost_per_repair, cost_per_pm, downtime_cost_rate }, minimize: "cost_rate" }
      : { minimize: "unavailability" };
  return { system: pair(fits, age), ...goal, variables: [{ path: "/system/recall/value", ...bounds }] };
}

function course(fits, ages) {
  const system = isPair()
    ? pair(fits, entered.pm_age_today)
    : { type: "alternating", up: fits.lifetime, down: fits.repair };
  const step = Number((ages.typical / 20).toPrecision(1));
  return { system, times: Array.from({ length: 101 }, (_, index) => tidy(index * step)) };
}

export function nextSteps({ lifetime, diagnostics }, fits, fileName, carry) {
  const { times } = lifetime.kaplan_meier;
  const ages = { typical: times[Math.floor(times.length / 2)], oldest: times.at(-1) };
  const form = h("form.next", { novalidate: true });
  const go = (question, build) => {
    clearErrors(form);
    const found = faults(fits, build === bestAge);
    showErrors(form, found);
    if (found.length) return focusField(form, found[0].pointer);
    const summary = [
      `From ${fileName}, in hours`,
      diagnostics.warnings.length > 0 && "The fits came with warnings, which hold for this answer too",
      build === bestAge && !entered.pm_age_today && "The age entered is only a starting point, not today's practice",
    ];
    carry(question, summary.filter(Boolean).join(". "), JSON.parse(JSON.stringify(build(fits, ages))));
  };
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    go("optimize", bestAge);
  });
  const buttons = [
    h("button.primary", {}, "Find the best PM age"),
    button("See the availability", () => go("availability", course)),
  ];
  fill(
    form,
    properties(
      SCHEMA,
      rootSlot(entered, () => clearErrors(form)),
    ),
    h("div.buttons", {}, buttons),
  );
  return card(
    "Use these fits",
    hint(
      "The families chosen below are used. With costs, the best PM age is the cheapest. Without them, it is the one that keeps a pair down least.",
    ),
    form,
  );
}

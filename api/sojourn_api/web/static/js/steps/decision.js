// The third step: the best PM age, what it saves, and how sure that is.

import { Problem } from "../api.js";
import { byCost, candidates, decide, faultsOf, pieceOf, setPm } from "../decision/solve.js";
import { decisionCards } from "../decision/view.js";
import { button, h } from "../dom.js";
import { properties } from "../form/blocks.js";
import { childSlot } from "../form/slot.js";
import { keysOf } from "../pointer.js";
import { details } from "../results/notices.js";
import { buttons, hint } from "../results/parts.js";
import { component } from "../spec.js";
import { changeStudy } from "../study/bar.js";
import { readingStamp, records, study } from "../study/study.js";
import { amount, branching, choice, needsEquipment, section, snapshot, studyEditor } from "./editor.js";

const NO_PM_AGE =
  "A PM age is found here for one machine or a standby pair, alone or in a plant. For other equipment, use Optimize under “More questions”.";
const PRICES = {
  cost_per_repair: amount("Cost per repair", "Parts, labour and damage, after a failure."),
  cost_per_pm: amount("Cost per PM", "Parts and labour."),
  downtime_cost_rate: amount("Cost of down time", "While nothing runs."),
};
const GOAL = choice("Aim for", { cost: "The least cost", down_time: "The least down time" }, { default: "cost" });
const TODAY = choice(
  "Today's practice",
  { unknown: "Not entered: compare with nothing", none: "No PM: it runs until it fails", age: "PM at a fixed age" },
  { default: "unknown" },
);
const CLASH = choice("If PM falls due while the other unit is in the shop", {
  waits: "The PM waits",
  starts: "The PM starts, and the plant stops",
});

const only = (name, schema, slot) => properties({ properties: { [name]: schema }, required: [name] }, slot);

/** Today's PM is the equipment's own, so these fields edit the equipment. */
function practiceFields(piece, slot, redraw) {
  const [{ system }, { decision }] = [piece, study];
  const [choices, own] = [childSlot(slot, "decision"), keysOf(piece.pointer).reduce(childSlot, slot)];
  const pm = { $ref: "#/components/schemas/Distribution", label: "PM time", description: "" };
  if (system.recall && system.recall.type !== "deterministic")
    return hint("Today's PM has no fixed age. It is entered with the equipment.");
  decision.today = system.recall ? "age" : decision.today === "none" ? "none" : undefined;
  const today = branching(only("today", TODAY, choices), () => {
    setPm(system, decision, decision.today === "age" && { type: "deterministic" });
    redraw();
  });
  const isPair = system.type === "standby";
  if (system.recall)
    return [
      today,
      only("value", amount("PM age today"), childSlot(own, "recall")),
      isPair && properties({ properties: { recall_waits: { type: "boolean" } } }, own),
      only("pm", pm, own),
    ];
  decision.pm ??= { type: "deterministic" };
  return [today, isPair && only("pm_clash", CLASH, choices), only("pm", pm, choices)];
}

function fields(slot, { redraw }) {
  const [pieces, piece, choices] = [candidates(study.system), pieceOf(study), childSlot(slot, "decision")];
  if (!pieces.length) return hint(study.system ? NO_PM_AGE : "There is no equipment yet.");
  const parts = choice("Part", Object.fromEntries(pieces.map(({ name }) => [name, name])));
  const prices = childSlot(slot, "economics");
  const others = Object.keys(component("Economics").properties).filter(
    (key) => !(key in PRICES) && !key.includes("fast"),
  );
  const doubt = amount("Each price may be off by (%)", "This widens the intervals.", { blank: "exact" });
  const forgetPm = () => {
    study.decision = { ...study.decision, pm: undefined, pm_clash: undefined, today: undefined };
    redraw();
  };
  return [
    pieces.length > 1 && branching(only("part", parts, choices), forgetPm),
    branching(only("goal", GOAL, choices), redraw),
    byCost(study) &&
      section(
        "Prices",
        properties({ properties: PRICES, required: Object.keys(PRICES) }, prices),
        h(
          "details",
          { open: others.some((key) => key in study.economics) },
          h("summary", {}, "More prices"),
          properties(component("Economics"), prices, others),
          properties({ properties: { price_doubt: doubt } }, choices),
        ),
      ),
    piece && section("PM", practiceFields(piece, slot, redraw)),
  ];
}

export function decisionInput() {
  const input = snapshot("system", "economics", "decision", "fits");
  return { ...input, reading: records.file && readingStamp(study.data) };
}

export const canDecide = () => candidates(study.system).length > 0 && !faultsOf(study).length;

function applyButton({ pays, age, todayAge }, input) {
  if (pays ? age === todayAge : !todayAge) return null;
  const apply = () => {
    setPm(pieceOf(study).system, study.decision, pays && { type: "deterministic", value: age });
    study.decision.today = pays ? "age" : "none";
    return "equipment";
  };
  const onclick = () =>
    JSON.stringify(decisionInput()) === JSON.stringify(input) &&
    changeStudy(apply, "The equipment now follows the decision, which counts as today's practice.");
  return button("Apply it to the equipment", onclick);
}

async function answer(input, context) {
  if (!candidates(input.system).length) throw new Problem({ title: "There is no PM age to find", detail: NO_PM_AGE });
  const found = await decide(input, context).catch((error) => {
    // The PM time is sent as part of the equipment, but until there is PM it is entered here.
    const { pointer, system } = pieceOf(input) ?? {};
    for (const fault of (system && !system.pm && error.errors) || [])
      fault.pointer = fault.pointer.replace(`${pointer}/pm`, "/decision/pm");
    throw error;
  });
  const actions = () =>
    buttons(
      button("See the report", () => context.go("report"), { class: "primary" }),
      applyButton(found, input),
    );
  const cards = (doubt) => [
    decisionCards(found, doubt, input, actions()),
    details({ "Best age": found.best, Curve: found.sweep, Doubt: doubt }),
  ];
  return found.doubt ? context.later(null, async () => cards(await found.doubt()), cards()) : cards();
}

export const decisionStep = {
  name: "decision",
  title: "Decision",
  summary: "When to do PM",
  description: "The best PM age, what it saves, and how sure that is.",
  editor: studyEditor({ fields, input: decisionInput, isReady: canDecide }),
  answer,
  waiting: (go) => (study.system ? null : needsEquipment(go)),
};

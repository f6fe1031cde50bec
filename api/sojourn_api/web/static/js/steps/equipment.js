// The second step: the equipment and its prices, and how it does in the long run.

import { insist } from "../api.js";
import { button, h } from "../dom.js";
import { properties } from "../form/blocks.js";
import { blank } from "../form/kinds.js";
import { number, percent, rough } from "../format.js";
import { details, warningsOf } from "../results/notices.js";
import { bullets, buttons, card, folded, hint, measureTable, primary, tiles } from "../results/parts.js";
import { component, variantsOf } from "../spec.js";
import { isPlant, piecesOf, systemAssumptions, takesPm } from "../study/parts.js";
import { study } from "../study/study.js";
import { unitsOf } from "../study/units.js";
import { plantCards, worstPart } from "../views/plant.js";
import { costTable, systemExtras } from "../views/system.js";
import { inSentence, label } from "../words.js";
import { section, snapshot, studyEditor } from "./editor.js";
import { plantForms } from "./plant-form.js";

const STARTS = { unit: "One machine", standby: "A standby pair", k_out_of_n: "Another kind" };

function fields(slot, { redraw }) {
  const start = (type) => () => {
    study.system = blank(variantsOf(component("System")).get(type));
    redraw();
  };
  if (!study.system)
    return [
      section("Start with", buttons(Object.entries(STARTS).map(([type, text]) => button(text, start(type))))),
      plantForms(slot.units),
    ];
  const schema = { ...component("ProfitRequest"), required: ["system", "economics"] };
  const { economics } = schema.properties;
  const priced = {
    properties: {
      economics: {
        ...economics,
        description: "A blank price is not taken as free: an answer says what it leaves out.",
      },
    },
    required: ["economics"],
  };
  const prices = h("details", {}, h("summary", {}, "Prices"), properties(priced, slot));
  return [
    plantForms(slot.units),
    properties(
      { properties: { system: { ...schema.properties.system, description: "" } }, required: ["system"] },
      slot,
    ),
    prices,
  ];
}

/** The prices that a cost of this equipment needs, and that nobody has entered. */
export function unpriced({ system, economics }, withPm = (piece) => piece.system.pm || piece.system.pm_by_state) {
  const lacks = (prices, ...keys) => keys.every((key) => prices[key] == null);
  const pieces = piecesOf(system);
  return [
    pieces.some((piece) => lacks(piece.economics ?? economics, "cost_per_repair", "repair_cost_rate")) &&
      "cost_per_repair",
    pieces.some((piece) => withPm(piece) && lacks(piece.economics ?? economics, "cost_per_pm", "pm_cost_rate")) &&
      "cost_per_pm",
    lacks(economics, "downtime_cost_rate", "up_revenue_rate") && "downtime_cost_rate",
  ].filter(Boolean);
}

function headline(result, profit, input, units) {
  const { availability, unavailability, failure_frequency: stops, mean_down_time: down } = result;
  const missing = unpriced(input).map((key) => inSentence(label(key)));
  return tiles(
    {
      title: "Availability",
      text: percent(availability, unavailability),
      note: `In the long run${takesPm(input) && !input.system.recall ? ", with no PM" : ""}.`,
    },
    units.known && {
      title: "Down time",
      text: `${number(unavailability * units.hoursAYear, 3)} hours`,
      note: "A year.",
    },
    {
      title: "Stops",
      text: number(stops * (units.year ?? 1), 3),
      note: `${units.known ? "A year" : "In a time unit"}${down === null ? "" : `, of ${units.duration(down)} on average`}.`,
    },
    profit && {
      title: missing.length ? "Part of the cost" : "Cost",
      text: units.money(rough(profit.cost_rate * (units.year ?? 1))),
      note: `${units.known ? "A year" : "In a time unit"}.${missing.length ? ` Not priced: ${missing.join(", ")}.` : ""}`,
    },
  );
}

/** The results about the equipment as it is, and the cards that show them. */
export async function assess(input, { ask, say }) {
  const [{ system, economics }, units] = [input, unitsOf(input)];
  insist(!system && ["/system", "Describe the equipment, or paste a plant."]);
  say("Solving the equipment…");
  const [result, parts, profit] = await Promise.all([
    ask("/availability", { system }),
    isPlant(system) && ask("/importance", { system }),
    Object.keys(economics).length > 0 && ask("/profit", { system, economics }),
  ]);
  const nodes = [
    parts && worstPart(parts, system, units),
    headline(result, profit, input, units),
    warningsOf(result, parts, profit),
    parts && plantCards(parts, system, units),
    systemExtras(result, system, units),
    profit && costTable(profit, units),
  ];
  return { nodes, results: { Availability: result, Parts: parts, Cost: profit } };
}

async function answer(input, context) {
  const [{ nodes, results }, units, { go }] = [await assess(input, context), unitsOf(input), context];
  return [
    nodes,
    card("What this takes for granted", bullets(systemAssumptions(input.system, units))),
    card(
      "Next",
      hint("Curves over time are under “More questions”."),
      buttons(
        primary("Find the best PM age", () => go("decision")),
        button("Check a contract", () => go("contract")),
        button("Plan spares", () => go("spares")),
      ),
    ),
    folded("All long-run measures", measureTable(results.Availability, component("AvailabilityResult"), units)),
    details(results),
  ];
}

export const equipmentStep = {
  name: "equipment",
  title: "Equipment",
  summary: "The equipment, and how it does",
  description: "It is entered once, here, and every question is asked of it.",
  revealsAtOnce: true,
  editor: studyEditor({ fields, input: () => snapshot("system", "economics"), isReady: () => study.system }),
  answer,
};

// The two quick ways to a plant: a pasted table, and one more part.

import { button, fill, h } from "../dom.js";
import { properties } from "../form/blocks.js";
import { labelled } from "../form/inputs.js";
import { rootSlot } from "../form/slot.js";
import { buttons, hint } from "../results/parts.js";
import { changeStudy } from "../study/bar.js";
import { isPlant, partsOf } from "../study/parts.js";
import { addInSeries, partOf, plantOf } from "../study/plant-table.js";
import { study } from "../study/study.js";
import { A_NUMBER, amount, choice, isPositive } from "./editor.js";

const SAMPLE = "Name\tMTBF\tMTTR\nFiller\t400\t3\nCapper\t900\t2";
const KIND = {
  properties: {
    kind: choice("While one part is down, the others", {
      line: "Stand still, as in a production line",
      diagram: "Keep running, as in a block diagram",
    }),
  },
  required: ["kind"],
};
/** What was typed outlives the form, which is drawn again whenever the step comes into view. */
const typed = {};

const kindField = () => properties(KIND, { ...rootSlot(typed, () => {}), pointer: "/plant" });

function attempt(fault, action) {
  try {
    if (!study.time_unit) throw new Error("Choose the study's time unit first.");
    action();
  } catch (error) {
    fill(fault, error.message);
  }
}

function kind() {
  if (!typed.kind) throw new Error("Say what the other parts do while one is down.");
  return typed.kind;
}

function pasteForm({ time }) {
  const box = h("textarea.matrix", {
    rows: 5,
    wrap: "off",
    placeholder: SAMPLE,
    oninput: () => (typed.table = box.value),
  });
  box.value = typed.table ?? "";
  const fault = h("p.json-error", { role: "status" });
  const build = () => {
    const { plant, unused } = plantOf(box.value, kind(), study.time_unit);
    const note = `The plant has ${partsOf(plant).length} parts.${unused.length ? ` These columns were not used: ${unused.join(", ")}.` : ""}`;
    changeStudy(() => {
      Object.assign(study, { system: plant, decision: {} });
      return "equipment";
    }, note);
  };
  const help = `Name, MTBF and MTTR, in ${time} unless a heading says otherwise, as “MTBF (days)” does. If you have them: Shape, Count, Needed, Spare (running or standby), Group (parts in parallel), Capacity, PM age, PM time.`;
  return [
    h("div.grid", {}, labelled(box, { title: "A table of parts", help, wide: true })),
    fault,
    buttons(button("Build the plant", () => attempt(fault, build))),
  ];
}

function partForm({ time }) {
  const [part, fault] = [{}, h("p.json-error", { role: "status" })];
  const fields = {
    name: { type: "string", label: "Name of the part" },
    life: amount(`MTBF (${time})`),
    repair: amount(`MTTR (${time})`),
  };
  const add = () => {
    const plant = isPlant(study.system) ? study.system : { type: kind() };
    if (![part.life, part.repair].every(isPositive)) throw new Error(`MTBF and MTTR: ${A_NUMBER}`);
    if ([...partsOf(plant), ...(plant.groups ?? [])].some(({ name }) => name === part.name))
      throw new Error("That name is taken.");
    const made = partOf(part, plant.type).part;
    changeStudy(() => {
      // Equipment that is no plant yet becomes the first part of one.
      if (study.system && plant !== study.system)
        addInSeries(plant, { name: made.name === "Equipment" ? "First part" : "Equipment", system: study.system });
      addInSeries(plant, made);
      study.system = plant;
      typed.adding = true;
      return "equipment";
    }, `${made.name} was added in series.`);
  };
  const form = properties(
    { properties: fields, required: Object.keys(fields) },
    { ...rootSlot(part, () => fill(fault)), pointer: "/part" },
  );
  return [
    hint("Or add one part, which the plant cannot do without."),
    form,
    fault,
    buttons(button("Add the part", () => attempt(fault, add))),
  ];
}

export function plantForms(units) {
  const open = !study.system || Boolean(typed.adding);
  typed.adding = false;
  return h(
    "details.builder",
    { open },
    h("summary", {}, "Build a plant, or add a part"),
    kindField(),
    pasteForm(units),
    partForm(units),
  );
}

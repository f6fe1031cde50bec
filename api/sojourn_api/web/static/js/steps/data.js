// The first step: a file of records or a pasted column, how it was read, and what was fitted to it.

import { Problem } from "../api.js";
import { button, h, prose } from "../dom.js";
import { properties } from "../form/blocks.js";
import { labelled } from "../form/inputs.js";
import { parseNumber } from "../form/numbers.js";
import { childSlot } from "../form/slot.js";
import { count, number } from "../format.js";
import { fitCards, groupOf, historyCall, PATH } from "../records/fits.js";
import { previewCard, skippedCard } from "../records/preview.js";
import { plainWarning, refusalCard, settingText, unsettled, warningsCard } from "../records/remedies.js";
import { keepComponent, sourceOf, useCard } from "../records/use.js";
import { details } from "../results/notices.js";
import { buttons, card, folded, hint, primary, verdict } from "../results/parts.js";
import { questions, resolve } from "../spec.js";
import { changeStudy, fileInput, takeFile } from "../study/bar.js";
import { records, save, study } from "../study/study.js";
import { HOURS_IN, rescaled, TIME_UNITS } from "../study/units.js";
import { inSentence, label } from "../words.js";
import { isPositive, snapshot, studyEditor } from "./editor.js";

const OWN_OPTIONS = ["include", "preview", "fractions", "times"];
const schema = () => questions().find(({ path }) => path === PATH).schema;
const schemaOf = (name) => resolve(schema().properties[name]);
const AGE = /^([\d.,]+(?:e[+-]?\d+)?)\s*(\+|[sf])?$/i;

/** A bare column of ages gets headings. Any other table goes to the service as it was pasted. */
function pastedFile(text) {
  const ages = text
    .trim()
    .split(/\s*\n\s*/)
    .map((line) => line.match(AGE));
  const rows =
    ages.every(Boolean) && ages.map(([, age, mark]) => `${age}\t${/[+s]/i.test(mark ?? "") ? "Suspended" : "Failed"}`);
  return new File([rows ? ["Age\tState", ...rows].join("\n") : text], "pasted data");
}

function choicesMade({ redraw, run }) {
  const undo = (edit) => () => {
    edit();
    redraw();
    run();
  };
  const { options, dismissed } = study.data;
  const made = [
    ...Object.entries(options).map(([name, value]) => [settingText(name, [value].flat()), () => delete options[name]]),
    ...dismissed.map((code, index) => [`Dismissed: ${inSentence(label(code))}`, () => dismissed.splice(index, 1)]),
  ];
  const items = made.map(([text, edit]) =>
    h("li", {}, text, " ", button("Undo", undo(edit), { class: "quiet", "aria-label": `Undo: ${text}` })),
  );
  return items.length > 0 && h("div.made", {}, h("b", {}, "Your choices for this file"), h("ul", {}, items));
}

function fields(slot, hooks) {
  const note = h(
    "p.file-name",
    {},
    records.file && `${records.file.name} (${count(records.file.bytes.length, "byte")})`,
  );
  const zone = labelled(fileInput(), { title: "Drop work orders or lives here, as CSV or a workbook" }, note);
  zone.classList.add("drop");
  const box = h("textarea.matrix", { rows: 4, placeholder: "1200\n860\n2100+" });
  const help = "One age on each line, with + after it if that unit had not failed. A table with headings works too.";
  const paste = button("Fit the pasted data", () => box.value.trim() && takeFile(pastedFile(box.value)));
  const options = childSlot(childSlot(slot, "data"), "options");
  const rest = Object.keys(schema().properties).filter((name) => name !== "until" && !OWN_OPTIONS.includes(name));
  const until = {
    type: "string",
    label: "Day of the export",
    blank: "the last order",
    description: "Such as 2025-03-01. The quiet time since the last order then counts too.",
  };
  const more = h(
    "details",
    { ontoggle: () => more.children.length > 1 || more.append(properties(schema(), options, rest)) },
    h("summary", {}, "Other options"),
  );
  return [
    zone,
    h("div.grid", {}, labelled(box, { title: "Or paste a column of ages", help, wide: true })),
    buttons(paste),
    records.file && [choicesMade(hooks), properties({ properties: { until } }, options), more],
  ];
}

/** The hours in one unit of the file's ages, or undefined while that is not known. */
const hoursOf = ({ time_unit: unit }, data) =>
  HOURS_IN[unit ?? data.age_unit] ?? (isPositive(data.ages_an_hour) ? 1 / data.ages_an_hour : undefined);

function unitCard({ time_unit: unit }, data, change) {
  if (unit in HOURS_IN) return null;
  if (unit) {
    const onchange = () => change((data) => (data.ages_an_hour = parseNumber(input.value)));
    const input = h("input", { value: data.ages_an_hour, onchange });
    return card(`The ages are in ${unit}`, labelled(input, { title: `How many ${unit} in an operating hour?` }));
  }
  const choices = TIME_UNITS.map((value) => h("option", { value, selected: value === data.age_unit }, value));
  const select = h(
    "select",
    { onchange: () => change((data) => (data.age_unit = select.value || undefined)) },
    h("option", { value: "" }, "Choose…"),
    choices,
  );
  return card("The data do not name their unit", labelled(select, { title: "The ages are in" }));
}

function groupCard(groups, data, change) {
  const choices = groups.map(({ name, orders }) =>
    h("option", { selected: name === data.group }, `${name} (${count(orders, "row")})`),
  );
  const onchange = () =>
    change((data) => Object.assign(data, { group: groups[select.selectedIndex - 1]?.name, families: {} }));
  const select = h("select", { onchange }, h("option", {}, "Choose…"), choices);
  return card("Each class has its own fits", labelled(select, { title: "Class to study" }));
}

/** With a trend a repair does not renew, so there is no PM age to find: what follows is a forecast. */
function trendCard(result, warning, hours, keep) {
  const model = result.recurrence?.fits.find(({ model }) => !["renewal", "poisson"].includes(model));
  const forecast = () => {
    const { lifetime, policy, start } = rescaled(
      { ...model, start: result.recurrence.mean_cumulative.times.at(-1) },
      hours / HOURS_IN[study.time_unit],
    );
    keepComponent({ name: sourceOf(result), count: Math.max(result.assets, 1), lifetime, policy });
    Object.assign(study.spares, { start: Number(start.toPrecision(3)), without_equipment: true });
    return "spares";
  };
  return verdict(
    "Repairs do not make these assets new, so a PM age from their lives would mislead.",
    h("p", {}, prose(plainWarning(warning))),
    model &&
      h(
        "p",
        {},
        `The repair model that fits best is “${label(model.model)}”. The forecast starts at the age of the latest failure, which you can change.`,
      ),
    model &&
      hours &&
      study.time_unit &&
      buttons(primary("Forecast failures with this repair model", () => keep(forecast))),
  );
}

async function answer({ data }, { send, say, later, update }) {
  if (!records.file)
    throw new Problem({ title: "Nothing was sent", detail: "Drop a file, or paste some ages, first." });
  const change = (edit) => {
    const { options } = study.data;
    const set = (name, value) =>
      (options[name] = schemaOf(name).type === "array" ? [...new Set([...(options[name] ?? []), value])] : value);
    edit(study.data, set);
    save();
    update();
  };
  say("Reading the file and fitting…");
  let whole;
  try {
    whole = await send(historyCall(data));
  } catch (error) {
    if (!error.errors?.length) throw error;
    const preview = await send({ path: PATH, file: records.file, query: { ...data.options, preview: true } }).catch(
      () => null,
    );
    return [refusalCard(error.errors, schemaOf, change), preview && previewCard(preview.reading, change)];
  }
  const result = groupOf(whole, data);
  const top = [previewCard(whole.reading, change), whole.groups && groupCard(whole.groups, data, change)];
  if (!result) return top;

  const { warnings } = result.diagnostics;
  const [hours, trend] = [hoursOf(result.reading, data), warnings.find(({ code }) => code === "trend")];
  const keep = (action) => changeStudy(action, `The fits of ${sourceOf(result)} are in the study.`);
  const isSettled = !unsettled(warnings, data).length;
  const use = isSettled && hours && result.lifetime && study.time_unit && useCard(result, hours, keep);
  const [grave, mild] = warningsCard(result, data, change);
  return [
    grave,
    trend && isSettled && trendCard(result, trend, hours, keep),
    top,
    hint(`${number(result.orders)} rows were used`, result.assets > 0 && `, of ${count(result.assets, "asset")}`, "."),
    skippedCard(result.skipped),
    mild,
    unitCard(result.reading, data, change),
    trend ? use && folded("I have reason to think that repairs do renew", use) : use,
    fitCards(result, data, { send, later }, change),
    details({ Fits: whole }),
  ];
}

function waiting(go) {
  const lost =
    study.fits.length > 0 &&
    h("p", {}, `The study holds the fits of ${study.fits[0].source}. Drop that file again to see how it was read.`);
  return verdict(
    "When should this equipment be overhauled, and what will that save?",
    h(
      "p",
      {},
      "Drop an export of work orders anywhere on this page. You check how it was read, say how the equipment runs and what things cost, and get a decision to print and sign.",
    ),
    lost,
    h("p", {}, "A saved study, or a request's JSON, is opened in the same way."),
    buttons(button("I have no records: describe the equipment", () => go("equipment"))),
  );
}

function input() {
  const { use, ...data } = structuredClone(study.data);
  return { ...snapshot(), data, file: records.file?.serial };
}

export const dataStep = {
  name: "data",
  title: "Data",
  summary: "What the records say",
  description: "Lives, repair times and PM times, fitted to your maintenance history.",
  revealsAtOnce: true,
  editor: studyEditor({ fields, input, isReady: () => records.file }),
  answer,
  waiting,
};

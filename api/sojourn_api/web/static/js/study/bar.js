// The bar of the study: its name and units, and saving, opening and sharing it.

import { button, fill, h } from "../dom.js";
import { labelled } from "../form/inputs.js";
import { parseNumber } from "../form/numbers.js";
import { isStudy, jsonIn, linkTo, questionOf, saveStudy, studyOf, unpack } from "./sharing.js";
import { blankStudy, convertTo, open, records, save, stored, study, takeRecords } from "./study.js";
import { TIME_UNITS } from "./units.js";

const [bar, message] = ["study", "message"].map((id) => document.getElementById(id));
/** What the bar needs of the page: {go(step), refresh(), current(), print(), takeBatch(name, request)}. */
let page;

const quiet = (text, onclick) => button(text, onclick, { class: "quiet" });

export function say(...nodes) {
  const unitless = !study.time_unit && "Choose the time unit that these numbers are in, to get figures for a year.";
  const close = nodes.length > 0 && quiet("Close", () => say());
  fill(message, nodes, unitless && h("b", {}, unitless), close).hidden = !nodes.length && !unitless;
}

const hasWork = () => Boolean(study.system || study.components || records.file);

/** Puts another study in place of this one, which can be brought back. */
export function replaceStudy(document, step, note) {
  const [before, from] = [hasWork() && stored(), page.current()];
  open(document);
  drawBar();
  say(note, before && quiet("Bring back the study before", () => replaceStudy(before, from, "It is back.")));
  page.go(step, { anew: true });
}

/** Runs a change to the study that gives the step to go to, and offers to undo it. */
export function changeStudy(change, note) {
  const [before, from] = [stored(), page.current()];
  const step = change();
  save();
  say(
    note,
    quiet("Undo", () => replaceStudy(before, from, "It is undone.")),
  );
  page.go(step, { anew: true });
}

const firstStep = ({ system, components }) => (system ? "equipment" : components ? "spares" : "data");

/** A file is a study, a request, a batch, or else records. */
export async function takeFile(file) {
  try {
    const bytes = new Uint8Array(await file.arrayBuffer());
    const document = jsonIn(file.name, bytes);
    if (isStudy(document)) return replaceStudy(document, firstStep(document), `Opened ${file.name}.`);
    if (Array.isArray(document?.items)) return page.takeBatch(file.name, document);
    if (document) {
      const question = questionOf(document, file.name);
      return replaceStudy(
        studyOf(document, question, file.name.replace(/\.json$/i, "")),
        question,
        `Opened ${file.name}.`,
      );
    }
    takeRecords(file.name, bytes);
    say();
    page.go("data", { anew: true });
  } catch (error) {
    say(h("span.fault", {}, `${file.name} could not be opened. ${error.message}`));
  }
}

export async function takeLink(code, step) {
  try {
    const document = await unpack(code);
    if (!isStudy(document)) throw new Error("The link holds no study.");
    replaceStudy(document, step, "Opened the study of the link.");
  } catch (error) {
    say(h("span.fault", {}, error.message));
    page.go(step);
  }
}

export function fileInput(attributes = {}) {
  const onchange = async () => {
    if (input.files.length) await takeFile(input.files[0]);
    input.value = ""; // So that the same file can be chosen again after it was edited.
  };
  const input = h("input", { type: "file", onchange, ...attributes });
  return input;
}

async function share() {
  const link = await linkTo(page.current());
  const box = h("input", { readonly: true, value: link, "aria-label": "The link" });
  const copied = await navigator.clipboard?.writeText(link).then(
    () => true,
    () => false,
  );
  const long = link.length > 8000 && " Mail programs may cut a link this long; the file is safer.";
  say(
    copied ? "Copied." : "Copy this link.",
    " It holds the study and its fitted durations, but not the file of records.",
    long,
    box,
  );
  box.select();
}

function changeUnit(unit) {
  const before = stored();
  const relabel = () =>
    replaceStudy({ ...before, time_unit: unit }, page.current(), `The numbers now count as ${unit}.`);
  try {
    convertTo(unit);
    // Fits know their unit, so a study that holds any cannot just be relabelled.
    const undo = !study.fits.length && quiet(`No, my numbers were in ${unit} already`, relabel);
    if (before.time_unit && (study.system || study.components))
      say(`Every time and rate was converted to ${unit}.`, undo);
    else say();
  } catch (error) {
    say(h("span.fault", {}, error.message));
  }
  drawBar();
  page.refresh();
}

function setting(key, title, read, attributes) {
  const onchange = () => {
    const value = read(input.value);
    if (value === undefined) say(h("span.fault", {}, `${title}: give a number above 0 and up to 8784.`));
    input.value = study[key] = value ?? study[key];
    save();
    page.refresh();
  };
  const input = h("input", { value: study[key], onchange, autocomplete: "off", ...attributes });
  return labelled(input, { title });
}

function drawBar() {
  const unit = h(
    "select",
    { onchange: () => changeUnit(unit.value) },
    !study.time_unit && h("option", { value: "" }, "Choose…"),
    TIME_UNITS.map((value) => h("option", { value, selected: value === study.time_unit }, value)),
  );
  const hours = (text) => (parseNumber(text) > 0 && parseNumber(text) <= 8784 ? parseNumber(text) : undefined);
  const opener = fileInput({ hidden: true });
  fill(
    bar,
    setting("name", "Study", (text) => text.trim(), { placeholder: "Its name", class: "name" }),
    labelled(unit, { title: "Time unit" }),
    setting("currency", "Currency", (text) => text.trim(), { placeholder: "e.g. EUR", maxlength: 12 }),
    setting("hours_a_year", "Operating hours a year", hours),
    h(
      "div.buttons",
      {},
      button("New", () => replaceStudy(blankStudy(), "data", "This is a new study.")),
      button("Open", () => opener.click()),
      button("Save", saveStudy),
      button("Share a link", share),
      button("Print", () => page.print()),
      opener,
    ),
  );
}

export function startBar(actions) {
  page = actions;
  drawBar();
  say();
}

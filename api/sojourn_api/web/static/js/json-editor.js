// The left side of a question that takes JSON: the choice of example, and its form.
// The study stands first among the examples. Each example keeps its own edits, so choosing another loses nothing.

import { button, fill, h } from "./dom.js";
import { properties } from "./form/blocks.js";
import { labelled } from "./form/inputs.js";
import { blank } from "./form/kinds.js";
import { rootSlot } from "./form/slot.js";
import { isObject } from "./pointer.js";
import { recall, remember } from "./storage.js";
import { replaceStudy } from "./study/bar.js";
import { isQuick, keepRequest, requestOf } from "./study/requests.js";
import { studyOf, SUBJECTS } from "./study/sharing.js";
import { study, units } from "./study/study.js";
import { plainHelp } from "./words.js";

const STUDY = "study";

/** A number that overflows would be sent as null, which means absent. As text it gets an error. */
const finite = (_, value) => (typeof value === "number" && !Number.isFinite(value) ? String(value) : value);

export class JsonEditor {
  /** `onchange` follows every edit, and `onload` the choice of a whole new request. */
  constructor(question, { onchange, onload }) {
    Object.assign(this, { question, onchange, onload });
    const saved = recall(question.name);
    this.drafts = saved?.drafts ?? {};
    this.picked = saved?.picked;

    this.select = h("select", { onchange: () => this.choose(this.select.value) });
    this.caption = h("p.hint.caption");
    this.reset = button("Undo my edits", () => this.toggleEdits(), { class: "quiet" });
    this.adopt = button("Start a study from this", () => this.startStudy(), { class: "quiet" });
    this.fields = h("div");
    this.text = h("textarea.matrix", { rows: 14, spellcheck: "false", oninput: () => this.readText() });
    this.textError = h("p.json-error", { role: "status" });
    const text = labelled(this.text, { title: "The request as JSON", wide: true }, this.textError);
    const picker = labelled(this.select, { title: "Ask about", wide: true }, this.caption, this.reset);
    picker.classList.add("picker");
    this.json = h("details", { ontoggle: () => this.writeText() }, h("summary", {}, "Edit as JSON"), text);
    this.element = h("div", {}, picker, this.adopt, this.fields, this.json);
  }

  get examples() {
    const empty = { summary: "An empty form", value: blank(this.question.schema) };
    const own = this.ofStudy && { [STUDY]: { summary: "This study" } };
    return { ...own, ...this.question.examples, "empty form": empty };
  }

  get chosen() {
    return this.picked in this.examples ? this.picked : Object.keys(this.examples)[0];
  }

  get isStudy() {
    return this.chosen === STUDY;
  }

  get request() {
    if (this.isStudy) return this.ofStudy;
    return (this.drafts[this.chosen] ??= structuredClone(this.examples[this.chosen].value));
  }

  get isEdited() {
    return !this.isStudy && JSON.stringify(this.request) !== JSON.stringify(this.examples[this.chosen].value);
  }

  /** Whether there is something to answer before the user asks. */
  get isReady() {
    return this.isStudy ? isQuick(this.question, this.request) : this.chosen !== "empty form";
  }

  input() {
    const { time_unit, currency, hours_a_year } = study;
    const settings = this.isStudy ? { time_unit, currency, hours_a_year } : undefined;
    return { request: structuredClone(this.request), settings, obstacle: this.obstacle() };
  }

  /** Another study was opened, so it comes first again. */
  forget() {
    this.picked = undefined;
  }

  call() {
    return { path: this.question.path, json: structuredClone(this.request) };
  }

  /** Why the request cannot be sent, if it cannot. */
  obstacle() {
    return this.textError.textContent && "The text under “Edit as JSON” is not a JSON object. Correct it first.";
  }

  draw() {
    this.ofStudy = requestOf(this.question);
    const options = Object.entries(this.examples).map(([value, { summary }]) =>
      h("option", { value }, value in this.question.examples ? `Example: ${plainHelp(summary ?? value)}` : summary),
    );
    fill(this.select, options).value = this.chosen;
    const { text } = this.select.selectedOptions[0];
    const note = this.isStudy
      ? "A change to the equipment or the prices here changes the study."
      : "It is apart from the study, and in a time unit of its own.";
    fill(this.caption, text.length > 55 && `${text}. `, note);
    this.adopt.hidden = this.isStudy;
    this.drawFields();
    this.writeText(true);
    this.showEdits();
  }

  drawFields() {
    const onchange = () => {
      this.changed();
      this.writeText(true);
    };
    const { schema } = this.question;
    if (!this.isStudy) return fill(this.fields, properties(schema, rootSlot(this.request, onchange)));
    // The subject was entered already, so the question's own fields come first.
    const slot = rootSlot(this.request, onchange, { units: units(), fits: study.fits });
    const { true: subject, false: own = [] } = Object.groupBy(Object.keys(schema.properties), (key) =>
      SUBJECTS.includes(key),
    );
    const folded =
      subject && h("details", {}, h("summary", {}, "Equipment and prices"), properties(schema, slot, subject));
    fill(this.fields, properties(schema, slot, own), folded);
  }

  startStudy() {
    const { name } = this.question;
    replaceStudy(studyOf(this.request, name, ""), name, "This request is now the study.");
  }

  choose(name) {
    [this.picked, this.undone] = [name, null];
    this.reload();
  }

  toggleEdits() {
    [this.drafts[this.chosen], this.undone] = this.undone ? [this.undone, null] : [undefined, this.request];
    this.reload();
  }

  reload() {
    this.draw();
    this.save();
    this.onload();
  }

  changed() {
    this.undone = null;
    if (this.isStudy) keepRequest(this.question, this.request);
    this.showEdits();
    this.save();
    this.onchange();
  }

  showEdits() {
    fill(this.reset, this.undone ? "Bring my edits back" : "Undo my edits").hidden = !this.undone && !this.isEdited;
  }

  save() {
    remember(this.question.name, { drafts: this.drafts, picked: this.picked });
  }

  /** Text that does not parse yet is left alone, unless the request has since changed another way. */
  writeText(requestChanged = false) {
    if (requestChanged) fill(this.textError);
    if (this.json.open && !this.textError.textContent) this.text.value = JSON.stringify(this.request, null, 2);
  }

  readText() {
    try {
      const request = JSON.parse(this.text.value, finite);
      if (!isObject(request)) throw new SyntaxError("A request is an object, in braces.");
      if (this.isStudy) this.ofStudy = request;
      else this.drafts[this.chosen] = request;
    } catch (error) {
      return fill(this.textError, error.message);
    }
    fill(this.textError);
    this.drawFields();
    this.changed();
  }
}

// The left side of a question that takes JSON: the choice of example, and its form.
// Each example keeps its own edits, so choosing another loses nothing.

import { button, fill, h } from "./dom.js";
import { properties } from "./form/blocks.js";
import { labelled } from "./form/inputs.js";
import { blank } from "./form/kinds.js";
import { rootSlot } from "./form/slot.js";
import { isObject } from "./pointer.js";
import { recall, remember } from "./storage.js";

/** A number that overflows would be sent as null, which means absent. As text it gets an error. */
const finite = (_, value) => (typeof value === "number" && !Number.isFinite(value) ? String(value) : value);

export class JsonEditor {
  /** `onchange` follows every edit, and `onload` the choice of a whole new request. */
  constructor(question, { onchange, onload }) {
    Object.assign(this, { question, onchange, onload });
    const saved = recall(question.name);
    this.own = saved?.own ?? {};
    this.drafts = saved?.drafts ?? {};
    this.chosen = saved?.chosen in this.examples ? saved.chosen : Object.keys(this.examples)[0];

    this.select = h("select", { onchange: () => this.choose(this.select.value) });
    this.caption = h("p.hint.caption");
    this.reset = button("Undo my edits", () => this.toggleEdits(), { class: "quiet" });
    this.fields = h("div");
    this.text = h("textarea.matrix", { rows: 14, spellcheck: "false", oninput: () => this.readText() });
    this.textError = h("p.json-error", { role: "status" });
    const text = labelled(this.text, { title: "The request as JSON", wide: true }, this.textError);
    const picker = labelled(this.select, { title: "Worked example", wide: true }, this.caption, this.reset);
    picker.classList.add("picker");
    this.json = h("details", { ontoggle: () => this.writeText() }, h("summary", {}, "Edit as JSON"), text);
    this.element = h("div", {}, picker, this.fields, this.json);
  }

  get examples() {
    const empty = { summary: "An empty form", value: blank(this.question.schema) };
    return { ...this.question.examples, ...this.own, "empty form": empty };
  }

  get request() {
    return (this.drafts[this.chosen] ??= structuredClone(this.examples[this.chosen].value));
  }

  get isEdited() {
    return JSON.stringify(this.request) !== JSON.stringify(this.examples[this.chosen].value);
  }

  /** Whether there is something to answer before the user asks. */
  get isReady() {
    return this.chosen !== "empty form";
  }

  call() {
    return { path: this.question.path, json: structuredClone(this.request) };
  }

  /** Why the request cannot be sent, if it cannot. */
  obstacle() {
    return this.textError.textContent && "The text under “Edit as JSON” is not a JSON object. Correct it first.";
  }

  draw() {
    const options = Object.entries(this.examples).map(([value, { summary }]) =>
      h("option", { value }, summary ?? value),
    );
    fill(this.select, options).value = this.chosen;
    fill(this.caption, this.select.selectedOptions[0].text.length > 55 && this.select.selectedOptions[0].text);
    this.drawFields();
    this.showEdits();
  }

  drawFields() {
    const onchange = () => {
      this.changed();
      this.writeText(true);
    };
    fill(this.fields, properties(this.question.schema, rootSlot(this.request, onchange)));
  }

  /** Adds a request from elsewhere on the page to the examples, and shows it. */
  adopt(summary, value) {
    const name = `own ${Object.keys(this.own).length + 1}`;
    const repeats = Object.values(this.own).filter((example) => example.summary.startsWith(summary)).length;
    this.own[name] = { summary: repeats ? `${summary} (${repeats + 1})` : summary, value };
    this.chosen = name;
    this.changed();
    this.writeText(true);
  }

  choose(name) {
    [this.chosen, this.undone] = [name, null];
    this.reload();
  }

  toggleEdits() {
    [this.drafts[this.chosen], this.undone] = this.undone ? [this.undone, null] : [undefined, this.request];
    this.reload();
  }

  reload() {
    this.draw();
    this.writeText(true);
    this.save();
    this.onload();
  }

  changed() {
    this.undone = null;
    this.showEdits();
    this.save();
    this.onchange();
  }

  showEdits() {
    fill(this.reset, this.undone ? "Bring my edits back" : "Undo my edits").hidden = !this.undone && !this.isEdited;
  }

  save() {
    remember(this.question.name, { own: this.own, drafts: this.drafts, chosen: this.chosen });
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
      this.drafts[this.chosen] = request;
    } catch (error) {
      return fill(this.textError, error.message);
    }
    fill(this.textError);
    this.drawFields();
    this.changed();
  }
}

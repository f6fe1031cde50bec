// The left side of a question that takes a file: the drop zone, and the options that go in the query.

import { button, fill, h } from "./dom.js";
import { properties } from "./form/blocks.js";
import { labelled } from "./form/inputs.js";
import { rootSlot } from "./form/slot.js";
import { count } from "./format.js";

const PROMINENT = ["date_order", "until"];

export class FileEditor {
  constructor(question, { onchange, onload }) {
    Object.assign(this, { question, onchange, onload, options: {}, file: null, files: 0 });
    const input = h("input", {
      type: "file",
      onchange: async () => {
        if (input.files.length) await this.take(input.files[0]);
        input.value = ""; // So that the same file can be chosen again after it was edited.
      },
    });
    this.note = h("p.file-name");
    const zone = labelled(
      input,
      { pointer: "/content", title: "Drop a work-order file here, or choose one" },
      this.note,
    );
    zone.classList.add("drop");
    const samples = Object.entries(question.examples).map(([name, { summary, value }]) =>
      button(`Try a sample: ${summary}`, () => this.take(new File([value], `${name}.csv`)), { class: "quiet sample" }),
    );
    this.fields = h("div");
    this.element = h("div", {}, zone, samples, this.fields);
  }

  get isReady() {
    return this.file !== null;
  }

  call() {
    return { path: this.question.path, query: structuredClone(this.options), file: this.file };
  }

  obstacle() {
    return !this.file && "Drop or choose a file first.";
  }

  draw() {
    const { schema } = this.question;
    const slot = rootSlot(this.options, this.onchange);
    const names = Object.keys(schema.properties);
    const [first, rest] = [
      PROMINENT.filter((name) => names.includes(name)),
      names.filter((name) => !PROMINENT.includes(name)),
    ];
    const open = rest.some((name) => name in this.options);
    const more = h(
      "details",
      { open },
      h("summary", {}, "Columns, codes and other options"),
      properties(schema, slot, rest),
    );
    fill(this.fields, properties(schema, slot, first), more);
  }

  /** Keeps the file's bytes as they are: the service works out their encoding. */
  async take(file) {
    const serial = ++this.files;
    const bytes = await file.arrayBuffer().catch(() => null);
    if (serial !== this.files) return;
    // The order of one file's dates says nothing about the next file's, and a wrong one can go unnoticed.
    if (this.file) delete this.options.date_order;
    this.file = bytes && { name: file.name, bytes, serial };
    fill(this.note, bytes ? `${file.name} (${count(file.size, "byte")})` : `${file.name} could not be read as a file.`);
    this.draw();
    this.onload();
  }
}

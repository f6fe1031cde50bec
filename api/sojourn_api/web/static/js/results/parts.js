// The pieces that views are made of: headline numbers, cards and tables.

import { button, fill, h, prose } from "../dom.js";
import { measure, NONE } from "../format.js";
import { resolve } from "../spec.js";
import { label, plainHelp } from "../words.js";

const ROWS_AT_ONCE = 200;

/** Headline numbers, each {title, text, note?}. */
export function tiles(...items) {
  const tile = ({ title, text, note }) =>
    h(
      "div.tile",
      {},
      h("dt", {}, title),
      h("dd.value", { style: `--characters: ${text.length}` }, text),
      h("dd.hint", {}, text === NONE ? "Infinite or undefined." : prose(note)),
    );
  return h("dl.tiles", {}, items.flat().filter(Boolean).map(tile));
}

/** The tiles of some of an object's numbers, explained by its schema. */
export const measureTiles = (values, schema, names, units) =>
  names.map((name) => ({
    title: label(name),
    text: measure(name, values, units),
    note: plainHelp(schema.properties[name]?.description),
  }));

export const card = (title, ...body) => h("section.card", {}, h("h2", {}, title), body);

export const folded = (title, ...body) => h("details.card", {}, h("summary", {}, title), body);

/** The sentence that an answer leads with, and what follows from it. */
export const verdict = (sentence, ...more) => h("section.card.verdict", {}, h("p.lead", {}, sentence), more);

export const bullets = (items) =>
  h(
    "ul",
    {},
    items
      .flat()
      .filter(Boolean)
      .map((item) => h("li", {}, item)),
  );

export const primary = (text, onclick) => button(text, onclick, { class: "primary" });

export const buttons = (...items) => h("div.buttons", {}, items);

export const hint = (...text) => h("p.hint", {}, text);

/** A table whose first column names the rows. `words` lists the other columns that hold text and not numbers. */
export function table(headings, rows, { words = [], atOnce = ROWS_AT_ONCE } = {}) {
  const kind = (index) => (index === 0 || words.includes(index) ? "words" : null);
  const line = (cells) =>
    h(
      "tr",
      {},
      cells.map((cell, index) => h(index ? "td" : "th", { class: kind(index), scope: index ? null : "row" }, cell)),
    );
  const body = h("tbody", {}, rows.slice(0, atOnce).map(line));
  const showAll = () => {
    fill(body, rows.map(line));
    holder.focus();
    more.remove();
  };
  const more = rows.length > atOnce && button(`Show all ${rows.length} rows`, showAll);
  const head = h(
    "tr",
    {},
    headings.map((text, index) => h("th", { scope: "col", class: kind(index) }, text)),
  );
  const holder = h("div.table", { tabindex: 0 }, h("table", {}, h("thead", {}, head), body), more);
  return holder;
}

export const numberNames = (values, schema) =>
  Object.keys(values).filter((name) => ["number", "integer"].includes(resolve(schema.properties[name]).type));

/** Every number of a result with its meaning. An optional one that is null does not apply, and is left out. */
export function measureTable(values, schema, units) {
  const names = numberNames(values, schema).filter((name) => values[name] !== null || schema.required?.includes(name));
  const rows = names.map((name) => [
    label(name),
    measure(name, values, units),
    prose(plainHelp(schema.properties[name].description)),
  ]);
  return table(["Measure", "Value", "Meaning"], rows, { words: [2] });
}

// Builds a form from a JSON Schema: objects, tagged unions and lists, down to the fields of inputs.js.

import { button, fill, h, prose } from "../dom.js";
import { resolve, variantsOf } from "../spec.js";
import { label, plainHelp } from "../words.js";
import * as inputs from "./inputs.js";
import { blank, canShow, isBlock, kindOf } from "./kinds.js";
import { sketch } from "./sketch.js";
import { childSlot } from "./slot.js";

const ITEMS_AT_ONCE = 50;
const OPEN_ITEMS = 2;

const focusIn = (element) => element?.querySelector("input, select, textarea")?.focus();

function field(schema, slot, options) {
  const kind = canShow(schema, slot.get()) ? kindOf(schema) : "json";
  const build = { union: unionBlock, object: objectBlock, list: listBlock }[kind] ?? inputs[`${kind}Field`];
  return build(schema, slot, options);
}

function frame(schema, slot, { title, onremove }, ...body) {
  const remove = onremove && button("Remove", onremove, { class: "quiet remove", "aria-label": `Remove ${title}` });
  const help = schema.description && h("p.hint", {}, prose(plainHelp(schema.description)));
  return h("fieldset.block", { "data-pointer": slot.pointer }, h("legend", {}, title), remove, help, body);
}

/** A block that may be absent. What was removed comes back when it is added again. */
function optionalBlock(schema, slot, title) {
  const holder = h("div.optional");
  let removed;
  const onremove = () => {
    removed = slot.get();
    slot.set(undefined);
    draw().querySelector("button").focus();
  };
  const onadd = () => {
    slot.set(removed ?? blank(schema));
    focusIn(draw());
  };
  const draw = () => {
    if (slot.get() !== undefined) return fill(holder, field(schema, slot, { title, onremove }));
    const attributes = { class: "add", "aria-label": `Add ${title}`, title: plainHelp(schema.description) };
    return fill(holder, h("div.absent", { "data-pointer": slot.pointer }, button(`+ ${title}`, onadd, attributes)));
  };
  return draw();
}

/** The fields of an object's properties, in a grid. */
export function properties(schema, slot, keys = Object.keys(schema.properties)) {
  const fields = keys.map((key) => {
    const [property, child] = [resolve(schema.properties[key]), childSlot(slot, key)];
    const required = schema.required?.includes(key);
    if (property.const !== undefined) return null;
    const name = property.label ?? label(key);
    if (isBlock(property) && !required) return optionalBlock(property, child, name);
    const unit =
      ["number", "numbers", "matrix"].includes(kindOf(property)) &&
      !("path" in schema.properties) &&
      slot.units.of(key, slot.get());
    // The service takes a missing price for 0. The form does not show it as one.
    const shown = schema.name === "Economics" ? { ...property, blank: "not priced" } : property;
    return field(shown, child, { title: unit ? `${name} (${unit})` : name, required });
  });
  return h("div.grid", {}, fields);
}

const objectBlock = (schema, slot, options) => frame(schema, slot, options, properties(schema, slot));

/** A new member of a union, which keeps the blocks that it shares with the old one, such as a repair time. */
function converted(value, from, to) {
  const shared = Object.keys(from?.properties ?? {}).filter((key) => {
    const name = resolve(from.properties[key]).name;
    return name && value[key] != null && name === resolve(to.properties[key]).name;
  });
  return { ...blank(to), ...structuredClone(Object.fromEntries(shared.map((key) => [key, value[key]]))) };
}

function unionBlock(schema, slot, options) {
  const [tag, variants, earlier] = [schema.discriminator.propertyName, variantsOf(schema), new Map()];
  const outline = schema.name === "Distribution" && sketch(slot);
  const fits = outline ? slot.fits : [];
  const body = h(outline ? "div.brief" : "div");
  if (outline)
    for (const event of ["input", "click"])
      body.addEventListener(event, ({ target }) => (event === "input" || target.matches("button")) && outline.update());
  let fit;
  const showTag = () => {
    fit = undefined;
    select.value = slot.get()?.[tag] ?? "";
  };
  body.addEventListener("input", showTag); // Once edited, it is no longer the fit.
  const draw = () => {
    const variant = variants.get(slot.get()?.[tag]);
    fill(body, variant && [h("p.hint", {}, prose(plainHelp(variant.description))), properties(variant, slot)]);
  };
  const onchange = () => {
    const old = slot.get();
    if (!fit) earlier.set(old?.[tag], old);
    fit = fits[select.selectedOptions[0].dataset.fit];
    if (fit) slot.set(structuredClone(fit.distribution));
    else slot.set(earlier.get(select.value) ?? converted(old, variants.get(old?.[tag]), variants.get(select.value)));
    draw();
    if (outline) outline.update();
  };
  const fitted = fits.map((fit, index) => h("option", { "data-fit": index }, `${label(fit.part)} from ${fit.source}`));
  const select = h(
    "select",
    { onchange },
    [...variants.keys()].map((value) => h("option", { value }, label(value))),
    fits.length > 0 && h("optgroup", { label: "Fitted to your data" }, fitted),
  );
  showTag();
  draw();
  const chooser = inputs.labelled(select, { pointer: childSlot(slot, tag).pointer, title: label(tag) });
  chooser.classList.add("tag");
  return frame(schema, slot, options, chooser, body, outline);
}

/** A named item of a long list, such as a part of a plant, folded under its name. */
function foldedItem(element, slot, title, isOpen) {
  const summary = h("summary", {}, String(slot.get()?.name ?? title));
  const oninput = () => fill(summary, String(slot.get()?.name ?? title));
  return h("details.item", { open: isOpen || !slot.get()?.name, oninput }, summary, element);
}

function listBlock(schema, slot, options) {
  const items = resolve(schema.items);
  const noun = label(slot.key).replace(/ies$/, "y").replace(/s$/, "");
  const isFlat = !isBlock(items) || (items.properties && !Object.values(items.properties).map(resolve).some(isBlock));
  const body = h(isFlat ? "div.rows" : "div");
  const values = () => slot.get() ?? [];
  let shown = ITEMS_AT_ONCE;

  const item = (_, index) => {
    const title = `${noun} ${index + 1}`;
    const onremove = () => {
      slot.set(values().filter((_, other) => other !== index));
      draw();
      add.focus();
    };
    const child = childSlot(slot, index);
    const element = field({ ...items, description: undefined }, child, { title, required: true, onremove });
    if (!isFlat && items.properties?.name) return foldedItem(element, child, title, values().length <= OPEN_ITEMS);
    if (element.matches(".block")) return element;
    return h("div.line", {}, element, button("Remove", onremove, { class: "quiet", "aria-label": `Remove ${title}` }));
  };
  const showUpTo = (length, focused) => {
    shown = Math.max(shown, length);
    focusIn(draw().children[focused]);
  };
  const draw = () => {
    const rest = values().length - shown;
    const more = rest > 0 && button(`Show the other ${rest}`, () => showUpTo(values().length, shown));
    return fill(body, values().slice(0, shown).map(item), more);
  };
  const onadd = () => {
    slot.set([...values(), blank(items) ?? null]);
    showUpTo(values().length, values().length - 1);
  };
  const add = button(`+ ${noun}`, onadd, { class: "add", "aria-label": `Add ${noun}` });
  const explained = Object.entries((isFlat && items.properties) || {}).filter(([key]) => key !== "path");
  const columns = explained.map(([key, column]) =>
    h("p.hint", {}, h("b", {}, `${label(key)}: `), prose(plainHelp(resolve(column).description))),
  );
  return frame(schema, slot, options, columns, draw(), add);
}

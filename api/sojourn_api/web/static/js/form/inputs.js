// The fields that hold one control. Each takes (schema, slot, {title, required}).

import { fill, h, newId, prose } from "../dom.js";
import { count } from "../format.js";
import { resolve } from "../spec.js";
import { label, plainHelp } from "../words.js";
import { listText, parseList, parseNumber } from "./numbers.js";
import { followName } from "./references.js";
import { choiceLabel, chooser, suggester } from "./suggestions.js";

/** A control with its label and its help. Errors find it by `data-pointer`. */
export function labelled(control, { pointer, title, help, wide = false }, ...extras) {
  control.id = newId();
  const hint = help && h("p.hint", { id: newId() }, prose(help));
  if (hint) control.setAttribute("aria-describedby", hint.id);
  const caption = h("label", { for: control.id, title: help?.replaceAll("`", "") }, title);
  return h(wide ? "div.field.wide" : "div.field", { "data-pointer": pointer }, caption, control, extras, hint);
}

const captions = (schema, slot, { title }) => ({ pointer: slot.pointer, title, help: plainHelp(schema.description) });

function typed(tag, text, oninput, attributes) {
  const control = h(tag, {
    autocomplete: "off",
    spellcheck: "false",
    ...attributes,
    oninput: () => oninput(control.value),
  });
  control.value = text;
  return control;
}

const presence = (schema, { required }) => ({
  "aria-required": required ? "true" : null,
  placeholder: required ? null : String(schema.blank ?? schema.default ?? "optional"),
});

export function numberField(schema, slot, options) {
  const control = typed("input", slot.get() ?? "", (text) => slot.set(parseNumber(text)), presence(schema, options));
  return labelled(control, captions(schema, slot, options));
}

/** A measure or a number of the request, chosen by its label. The list follows the request as that is edited. */
function pickField(schema, slot, options, choices) {
  const list = () => {
    const values = [...new Set([...choices(slot.request), slot.get()])].filter(Boolean);
    const items = values.map((value) => h("option", { value }, choiceLabel(value, slot.request)));
    fill(control, h("option", { value: "" }, options.required ? "Choose…" : "Not set"), items).value = slot.get() ?? "";
  };
  const control = h("select", { onfocus: list, onchange: () => slot.set(control.value || undefined) });
  list();
  return labelled(control, { pointer: slot.pointer, title: options.title, wide: true });
}

export function textField(schema, slot, options) {
  if (chooser(slot.pointer)) return pickField(schema, slot, options, chooser(slot.pointer));
  const control = typed("input", slot.get() ?? "", (text) => slot.set(text || undefined), presence(schema, options));
  followName(control, slot);
  const suggest = suggester(slot.pointer);
  const list = suggest && h("datalist", { id: newId() });
  if (list) {
    control.setAttribute("list", list.id);
    control.addEventListener("focus", () =>
      fill(
        list,
        suggest(slot.request).map((value) => h("option", { value })),
      ),
    );
  }
  const field = labelled(control, captions(schema, slot, options), list);
  field.classList.add("text");
  return field;
}

export function checkField(schema, slot, options) {
  const checked = Boolean(slot.get() ?? schema.default);
  const control = h("input", { type: "checkbox", checked, onchange: () => slot.set(control.checked) });
  return labelled(control, captions(schema, slot, options));
}

export function choiceField(schema, slot, options) {
  const value = slot.get() ?? schema.default ?? "";
  const control = h(
    "select",
    { onchange: () => slot.set(control.value || undefined) },
    schema.default == null && h("option", { value: "" }, options.required ? "Choose…" : "Not set"),
    schema.enum.map((choice) =>
      h("option", { value: choice, selected: choice === value }, schema.words?.[choice] ?? label(choice)),
    ),
  );
  return labelled(control, { ...captions(schema, slot, options), wide: Boolean(schema.words) });
}

export function choicesField(schema, slot, { title }) {
  const chosen = slot.get() ?? schema.default ?? [];
  const onchange = () => {
    const values = boxes.filter((box) => box.checked).map((box) => box.value);
    slot.set(values.length || schema.default ? values : undefined);
  };
  const boxes = resolve(schema.items).enum.map((value) =>
    h("input", { type: "checkbox", value, checked: chosen.includes(value), onchange }),
  );
  return h(
    "fieldset.field.wide.choices",
    { "data-pointer": slot.pointer },
    h("legend", {}, title),
    boxes.map((box) => h("label", {}, box, label(box.value))),
    h("p.hint", {}, prose(plainHelp(schema.description))),
  );
}

export function numbersField(schema, slot, options) {
  const tally = h("span.tally");
  const show = (values) => fill(tally, values.length > 0 && count(values.length, "value"));
  const oninput = (text) => {
    const values = parseList(text);
    slot.set(values.length ? values : undefined);
    show(values);
  };
  const placeholder = `${options.required ? "" : "optional: "}1, 2, 5   or   0 to 100 by 5`;
  const control = typed("textarea", listText(slot.get() ?? []), oninput, { rows: 1, placeholder });
  show(slot.get() ?? []);
  return labelled(control, { ...captions(schema, slot, options), wide: true }, tally);
}

export function matrixField(schema, slot, options) {
  const rows = slot.get() ?? [];
  const oninput = (text) =>
    slot.set(
      text.trim()
        ? text
            .trim()
            .split(/\s*\n\s*/)
            .map(parseList)
        : undefined,
    );
  const attributes = { rows: Math.min(Math.max(rows.length, 3), 12), wrap: "off", placeholder: "One row on each line" };
  const control = typed("textarea.matrix", rows.map((row) => row.join(", ")).join("\n"), oninput, attributes);
  return labelled(control, { ...captions(schema, slot, options), wide: true });
}

/** For a value that no other field can hold. */
export function jsonField(schema, slot, options) {
  const oninput = (text) => {
    try {
      slot.set(JSON.parse(text));
    } catch {
      slot.set(text.trim() || undefined);
    }
  };
  const control = typed("textarea.matrix", JSON.stringify(slot.get()) ?? "", oninput, { rows: 2 });
  return labelled(control, { ...captions(schema, slot, options), title: `${options.title} (JSON)`, wide: true });
}

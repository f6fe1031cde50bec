// Puts each error of a problem document beside the field that its JSON Pointer names.

import { h, newId, prose } from "../dom.js";
import { keysOf } from "../pointer.js";
import { label } from "../words.js";

/** The field at a pointer, or else the nearest one around it. */
export function fieldAt(form, pointer) {
  for (let at = pointer; at.startsWith("/"); at = at.slice(0, at.lastIndexOf("/"))) {
    const field = form.querySelector(`[data-pointer="${CSS.escape(at)}"]`);
    if (field) return field;
  }
  return null;
}

const controlOf = (field) => field.querySelector("input, select, textarea") ?? field.querySelector("button");
const describers = (control) => control.getAttribute("aria-describedby")?.split(" ") ?? [];

/** A pointer in words, with list positions counted from 1 as the form does. */
const placeName = (pointer) =>
  keysOf(pointer)
    .map((key) => (/^\d+$/.test(key) ? `no. ${Number(key) + 1}` : label(key)))
    .join(" › ");

export function clearErrors(within) {
  for (const message of within.querySelectorAll(".error")) message.remove();
  for (const control of within.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.setAttribute(
      "aria-describedby",
      describers(control)
        .filter((id) => document.getElementById(id))
        .join(" "),
    );
  }
}

export function showErrors(form, errors) {
  for (const { pointer, message } of errors) {
    const field = fieldAt(form, pointer);
    if (!field) continue;
    const inside = placeName(pointer.slice(field.dataset.pointer.length));
    const note = h("p.error", { id: newId() }, inside && `${inside}: `, prose(message));
    const control = controlOf(field);
    if (field.matches(".block")) field.querySelector("legend").after(note);
    else field.insertBefore(note, field.querySelector(":scope > .hint"));
    if (field.matches(".field")) control?.setAttribute("aria-invalid", "true");
    control?.setAttribute("aria-describedby", [note.id, ...describers(control)].join(" "));
    for (let fold = field; (fold = fold.parentElement.closest("details"));) fold.open = true;
  }
}

export function focusField(form, pointer) {
  const field = fieldAt(form, pointer);
  if (!field) return;
  controlOf(field)?.focus({ preventScroll: true });
  (field.querySelector(".error") ?? field).scrollIntoView({ block: "center" });
}

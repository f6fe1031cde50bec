// The left side of a step of the study, and the schemas of the page's own fields.

import { fill, h } from "../dom.js";
import { rootSlot } from "../form/slot.js";
import { save, study, units } from "../study/study.js";

/** The parts of the study under these keys, with its units. */
export const snapshot = (...keys) =>
  structuredClone(
    Object.fromEntries(["time_unit", "currency", "hours_a_year", ...keys].map((key) => [key, study[key]])),
  );

/** `fields(slot, hooks)` builds the form over the study, and may call `hooks.redraw()`. */
export function studyEditor({ fields, input, isReady }) {
  return (hooks) => {
    const element = h("div");
    const onchange = () => {
      save();
      hooks.onchange();
    };
    const draw = () =>
      fill(element, fields(rootSlot(study, onchange, { units: units(), fits: study.fits }), { ...hooks, redraw }));
    function redraw() {
      const focused = document.activeElement?.closest("[data-pointer]")?.dataset.pointer;
      onchange();
      draw();
      if (focused) element.querySelector(`[data-pointer="${CSS.escape(focused)}"] :is(input, select)`)?.focus();
    }
    return {
      element,
      draw,
      input,
      get isReady() {
        return Boolean(isReady());
      },
    };
  };
}

export const amount = (label, description, more) => ({ type: "number", label, description, ...more });
export const choice = (label, words, more) => ({ enum: Object.keys(words), words, label, ...more });

export const section = (title, ...body) => h("fieldset.block.section", {}, h("legend", {}, title), body);

/** Has a form drawn again when one of its lists changes, since that decides which other fields apply. */
export function branching(element, redraw) {
  element.addEventListener("change", ({ target }) => target.matches("select") && redraw());
  return element;
}

export const isAmount = (value) => typeof value === "number" && value >= 0;
export const isPositive = (value) => typeof value === "number" && value > 0;
export const A_NUMBER = "Give a number above 0, with a decimal point and no separators.";

export const needsEquipment = (go) =>
  h(
    "p.empty",
    {},
    "This needs the equipment. ",
    h("button.quiet", { type: "button", onclick: () => go("equipment") }, "Describe it first."),
  );

// A slot is one place in the request being edited: a field reads and writes its value through it.

import { below } from "../pointer.js";
import { NO_UNITS } from "../study/units.js";

/** `units` are those of the request's numbers, and `fits` the fitted distributions that are in those units. */
export function rootSlot(request, onchange, { units = NO_UNITS, fits = [] } = {}) {
  return { pointer: "", request, onchange, units, fits, get: () => request };
}

/** The slot under a key or an index. Setting `undefined` removes a key, and leaves a gap in a list. */
export function childSlot(parent, key) {
  return {
    ...parent,
    key,
    pointer: below(parent.pointer, key),
    get: () => parent.get()?.[key] ?? undefined,
    set(value) {
      if (parent.get() === undefined) parent.set({});
      if (value !== undefined) parent.get()[key] = value;
      else if (Array.isArray(parent.get())) parent.get()[key] = null;
      else delete parent.get()[key];
      parent.onchange();
    },
  };
}

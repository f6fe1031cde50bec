// A slot is one place in the request being edited: a field reads and writes its value through it.

import { below } from "../pointer.js";

export function rootSlot(request, onchange) {
  return { pointer: "", request, onchange, get: () => request };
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

// Keeps the references to a state, an activity, a block or a group when its name changes.

import { below, valueAt } from "../pointer.js";

const NAMED = /^(.*)\/(states|activities|blocks|groups)\/\d+\/name$/;
const IN_A_DIAGRAM = /^\/(top|groups\/\d+\/(members\/\d+|links\/\d+\/(source|target)))$/;
/** For each list: where its names are used, and the lists whose names they must differ from. */
const USES = {
  states: [/^\/(initial|(transitions|completions)\/\d+\/(source|target))$/, ["states"]],
  activities: [/^\/states\/\d+\/activity$/, ["activities"]],
  blocks: [IN_A_DIAGRAM, ["blocks", "groups"]],
  groups: [IN_A_DIAGRAM, ["blocks", "groups"]],
};

function* texts(owner, pointer = "") {
  for (const [key, value] of Object.entries(owner)) {
    if (typeof value === "string") yield { owner, key, pointer: below(pointer, key) };
    else if (value && typeof value === "object") yield* texts(value, below(pointer, key));
  }
}

/** Follows a name once it is typed in full. A blank or a name that is taken moves nothing, until it is mended. */
export function followName(control, slot) {
  const [, base, list] = slot.pointer.match(NAMED) ?? [];
  if (!list) return;
  const [uses, rivals] = USES[list];
  const model = () => valueAt(slot.request, base);
  const holders = (name) => rivals.flatMap((key) => model()[key] ?? []).filter((item) => item?.name === name).length;
  let known = slot.get();
  control.addEventListener("change", () => {
    const name = slot.get();
    if (!name || holders(name) > 1) return;
    const isFree = known && holders(known) === 0;
    for (const { owner, key, pointer } of isFree ? texts(model()) : []) {
      if (owner[key] !== known || !uses.test(pointer)) continue;
      owner[key] = name;
      const shown = control.form?.querySelector(`[data-pointer="${CSS.escape(base + pointer)}"] input`);
      if (shown) shown.value = name;
    }
    known = name;
    slot.onchange();
  });
}

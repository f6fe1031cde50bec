// Turns the API's names into a planner's words. A name that is not listed here still gets a readable label.

import { keysOf } from "./pointer.js";

const WORDS = new Map(
  Object.entries({ pm: "PM", scv: "variability", recall: "PM call", gaussian: "Gaussian", kijima: "Kijima" }),
);
const NAMES = new Map(
  Object.entries({
    k_out_of_n: "k out of n",
    mu: "μ (mu)",
    sigma: "σ (sigma)",
    sd: "Standard deviation",
    mtsf: "Mean time to first failure",
    rocof: "Rate of failures",
    recall: "PM age",
    recall_waits: "PM waits for the other unit",
    pm: "PM time",
    repair: "Repair time",
    lifetime: "Life",
    system: "Equipment",
    economics: "Prices",
    deterministic: "Fixed",
    standby: "Standby pair",
    unit: "One machine",
    inspected: "Tested for hidden failures",
    diagram: "Block diagram",
    line: "Production line",
    downtime_cost_rate: "Cost of down time",
    up_revenue_rate: "Revenue while up",
    repair_cost_rate: "Cost of repair time",
    pm_cost_rate: "Cost of PM time",
    cost_per_system_failure: "Cost per stop",
    start_failure_probability: "Chance of a failed start",
    path: "Which number",
    top: "Top group",
    poisson: "Constant rate",
    renewal: "As good as new",
    power_law: "As bad as old",
    kijima_1: "Partly renewed (Kijima I)",
    kijima_2: "Partly renewed (Kijima II)",
  }),
);

export function label(name) {
  if (NAMES.has(name)) return NAMES.get(name);
  const text = String(name)
    .split(/[_/-]/)
    .map((word) => WORDS.get(word) ?? word)
    .join(" ")
    .trim();
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** A label as it is written in the middle of a sentence. */
export const inSentence = (text) =>
  text.replace(/^(?!Weibull|Kijima|Erlang)[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());

/** The spec's help, which is written for programmers, in the words of the labels. It is never a user's text. */
export const plainHelp = (text) =>
  text
    ?.replace(/[^.]*(JSON Pointer|`\/(system|components|shop|economics)\/)[^.]*\./g, "") // Such numbers are chosen from a list.
    .replace(/,? as for `\/[^`]*`/gi, "")
    .replace(/`([a-z][a-z_\d]*)`/g, (_, name) => `“${label(name)}”`)
    .replace(/\b[Tt]he thesis\b/g, "Wartenhorst")
    .replace(/\brecalled\b/g, "called in")
    .replace(/\b[Rr]ecall( for PM)?/g, "PM call")
    .replace(/\bscv\b/gi, "variability")
    .replace(/^\.\s*/, "");

/** A label for the value at a pointer, such as "Life: shape of bearing". */
export function pathLabel(pointer, request) {
  let [value, words, owner] = [request, [], null];
  for (const key of keysOf(pointer)) {
    value = value?.[key];
    if (/^\d+$/.test(key) && typeof value?.name === "string") [words, owner] = [[], value.name];
    else if (!["system", "shop", "economics"].includes(key)) words.push(key);
  }
  const path = words.join("/");
  if (words.length > 1 && words.at(-1) === "value") words.pop();
  const [first = "", ...rest] = words.map((key) => (/^\d+$/.test(key) ? `no. ${Number(key) + 1}` : label(key)));
  const name =
    path === "policy/interval"
      ? "Replacement interval"
      : [first, rest.map(inSentence).join(" ")].filter(Boolean).join(": ");
  return owner === null ? name || label(keysOf(pointer).at(-1) ?? "") : name ? `${name} of ${owner}` : owner;
}

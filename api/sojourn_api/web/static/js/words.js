// Turns the API's names into labels. A name that is not listed here still gets a readable one.

import { keysOf } from "./pointer.js";

const WORDS = new Map(
  Object.entries({ pm: "PM", scv: "SCV", sd: "SD", mtsf: "MTSF", rocof: "ROCOF", gaussian: "Gaussian" }),
);
const NAMES = new Map(Object.entries({ k_out_of_n: "k out of n", mu: "μ (mu)", sigma: "σ (sigma)" }));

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
export const inSentence = (text) => text.replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());

/** A label for the number at a pointer, such as "Lifetime shape of bearing". */
export function pathLabel(pointer, request) {
  if (pointer === "/system/recall/value") return "PM age";
  const [, index, rest] = pointer.match(/^\/components\/(\d+)(\/.+)$/) ?? [];
  const keys = keysOf(rest ?? pointer.replace(/^\/(system|shop|economics)(?=\/)/, ""));
  const name = label(keys.map((key) => (/^\d+$/.test(key) ? `no. ${Number(key) + 1}` : key)).join("_"));
  if (!rest) return name;
  return `${rest === "/policy/interval" ? "Replacement interval" : name} of ${request.components[index].name}`;
}

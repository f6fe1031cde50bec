// Turns the API's names into labels. A name that is not listed here still gets a readable one.

import { keysOf, valueAt } from "./pointer.js";

const WORDS = new Map(
  Object.entries({ pm: "PM", scv: "SCV", sd: "SD", mtsf: "MTSF", rocof: "ROCOF", gaussian: "Gaussian" }),
);
const NAMES = new Map(Object.entries({ k_out_of_n: "k out of n", mu: "μ (mu)", sigma: "σ (sigma)" }));

export function label(name) {
  if (NAMES.has(name)) return NAMES.get(name);
  const text = String(name).split(/[_/-]/).map((word) => WORDS.get(word) ?? word).join(" ").trim();
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** A label for the number at a pointer, such as "bearing › Policy › Interval". */
export function pathLabel(pointer, request) {
  if (pointer === "/system/recall/value") return "PM age";
  const keys = keysOf(pointer);
  const parts = keys.map((key, index) => {
    if (!/^\d+$/.test(key)) return label(key);
    return valueAt(request, `/${keys.slice(0, index + 1).join("/")}`)?.name ?? `no. ${Number(key) + 1}`;
  });
  return (parts.length > 1 ? parts.slice(1) : parts).join(" › ") || pointer;
}

// The distributions last fitted, which every distribution field offers.

import { recall, remember } from "./storage.js";
import { label } from "./words.js";

const fitted = new Map(recall("fitted") ?? []);

/** Offers a distribution in place of the last one under this key, or withdraws that one if there is none. */
export function offerFit(key, distribution, source) {
  if (distribution) fitted.set(key, { title: `${label(distribution.type)}: ${source}`, distribution });
  else fitted.delete(key);
  remember("fitted", [...fitted]);
}

export const fittedDistributions = () => [...fitted.values()];

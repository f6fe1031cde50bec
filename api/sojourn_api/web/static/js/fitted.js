// The distributions last fitted, which every distribution field offers.

import { recall, remember } from "./storage.js";
import { label } from "./words.js";

const fitted = new Map(recall("fitted") ?? []);

/** Offers a distribution under a name, or withdraws the name if there is none. */
export function offerFit(name, distribution) {
  if (distribution) fitted.set(name, distribution);
  else fitted.delete(name);
  remember("fitted", [...fitted]);
}

export const fittedDistributions = () =>
  [...fitted].map(([name, distribution]) => ({ title: `${name}: ${label(distribution.type)}`, distribution }));

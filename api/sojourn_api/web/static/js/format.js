// Numbers as people read them. Null stands for infinite or undefined.

export const NONE = "—";

export function number(value, digits = 5) {
  if (value == null) return NONE;
  if (value === 0) return "0";
  const size = Math.abs(value);
  if (size < 1e-4 || size >= 1e12)
    return value
      .toExponential(digits - 2)
      .replace(/\.?0+e/, "e")
      .replace("e+", "e");
  const options = size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en-US", options);
}

/** A fraction as a percentage that keeps three digits of its distance from 1, so it never rounds to 100%. */
export function percent(value, complement = 1 - value) {
  if (value == null) return NONE;
  if (value < 1e-12) return `${number(100 * value, 4)}%`;
  if (value < 0.9 || complement <= 0)
    return `${(100 * value).toLocaleString("en-US", { maximumSignificantDigits: 4 })}%`;
  if (complement < 1e-12) return `100% − ${percent(complement)}`;
  const decimals = 2 + Math.ceil(-Math.log10(100 * complement));
  return `${(100 - 100 * complement).toFixed(decimals).replace(/\.?0+$/, "")}%`;
}

export const isFraction = (name) =>
  /^(un|production_)?availability$|_fraction$|^probability_|^effective_load$/.test(name);

/** One of a result's named values, with its unit if `units` know it. */
export function measure(name, values, units) {
  if (name === "availability") return percent(values[name], values.unavailability ?? undefined);
  if (isFraction(name) || values[name] == null) return percent(values[name]);
  return `${number(values[name])} ${units?.of(name) ?? ""}`.trim();
}

/** A value that rests on estimates, to three digits however large it is. */
export const rough = (value) => (value == null ? null : Number(value.toPrecision(3)));

/** A chance that was estimated from draws, which never claims certainty. */
export const chance = (value) =>
  value > 0.99 ? "over 99%" : value < 0.01 ? "under 1%" : `${Math.round(100 * value)}%`;

export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

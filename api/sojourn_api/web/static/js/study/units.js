// Time units and money: which numbers carry a time, how they convert, and how they are written.

import { number } from "../format.js";
import { isObject, keysOf, valueAt } from "../pointer.js";

export const HOURS_IN = {
  seconds: 1 / 3600,
  minutes: 1 / 60,
  hours: 1,
  days: 24,
  weeks: 168,
  months: 730,
  years: 8760,
};
export const TIME_UNITS = ["minutes", "hours", "days", "weeks", "months", "years"];

const TIMES = new Set(
  `mean scale sd value values low high location interval first_test test_duration horizon age times periods durations
  time entry after start end start_fast_above switch_fast_above period_length
  mtsf mean_up_time mean_down_time mean_sojourn_time`.split(/\s+/),
);
const RATES = /(^|_)rate(_|$)|_frequency$|^(alpha|beta|generator|rocof)$/;
const MONEY = /cost|revenue|profit/;

/** The power of time in a field or a measure: 1 for a time, −1 for a rate. `owner` is the object that holds it. */
export function dimension(key, owner) {
  if (key === "shape") return owner?.type === "inverse_gaussian" ? 1 : 0;
  // As lists these hold the ages of events. As numbers they are a count and a price.
  if (key === "failures" || key === "preventive") return Array.isArray(owner?.[key]) ? 1 : 0;
  return TIMES.has(key) ? 1 : RATES.test(key) ? -1 : 0;
}

/** Twelve digits, or fewer where the rest is only what an earlier conversion left. */
function rounded(value) {
  const short = Number(value.toPrecision(8));
  return Math.abs(short - value) <= 2e-11 * Math.abs(value) ? short : Number(value.toPrecision(12));
}

function converted(value, key, owner, factor) {
  if (Array.isArray(value)) return value.map((item) => converted(item, key, owner, factor));
  const power = dimension(key, owner);
  const isNumber = typeof value === "number" || (typeof value === "string" && value.trim() && isFinite(value));
  if (!isNumber || !(power || key === "mu")) return value;
  return rounded(key === "mu" ? Number(value) + Math.log(factor) : value * factor ** power);
}

/** The key and the owner of the number that a variable, an uncertain input or a constraint is about. */
function topicOf({ path, measure }, root) {
  if (typeof path !== "string") return typeof measure === "string" ? [measure] : null;
  const keys = keysOf(path);
  const last = keys.findLastIndex((key) => !/^\d+$/.test(key));
  return [keys[last], keys.slice(0, last).reduce((value, key) => value?.[key], root)];
}

/** A copy in which every time is `factor` times as large, and every rate as much smaller. Paths point into `root`. */
export function rescaled(value, factor, root = value) {
  if (factor === 1 || !(isObject(value) || Array.isArray(value))) return structuredClone(value);
  if (Array.isArray(value)) return value.map((item) => rescaled(item, factor, root));
  const topic = topicOf(value, root);
  const convert = (key, item) => {
    if (topic && key === "distribution") {
      if (topic[0] === "mu") throw new RangeError("The doubt about a lognormal's μ cannot be converted.");
      return rescaled(item, factor ** dimension(...topic));
    }
    if ([item].flat().some(isObject)) return rescaled(item, factor, root);
    return topic && key !== "path" ? converted(item, ...topic, factor) : converted(item, key, value, factor);
  };
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, convert(key, item)]));
}

/** How to write the times and the money of a study. Without a time unit, nothing is said about a year. */
export function unitsOf({ time_unit: unit, currency, hours_a_year: hoursAYear } = {}) {
  const [time, one] = unit ? [unit, unit.slice(0, -1)] : ["time units", "time unit"];
  const year = unit ? hoursAYear / HOURS_IN[unit] : null;
  const money = (value) => (value == null ? number(null) : `${number(value, 3)} ${currency ?? ""}`.trim());
  const of = (key, owner) => {
    const power = dimension(key, owner);
    const isMoney = MONEY.test(key) || (!power && ["failure", "preventive"].includes(key));
    return [isMoney && currency, unit && power === 1 && time, unit && power === -1 && `per ${one}`]
      .filter(Boolean)
      .join(" ");
  };
  return {
    known: Boolean(unit),
    time,
    one,
    year,
    hoursAYear,
    currency: currency ?? "",
    money,
    of,
    at: (pointer, request) => of(keysOf(pointer).at(-1), valueAt(request, pointer.replace(/\/[^/]*$/, ""))),
    duration: (value, digits = 3) => (value == null ? number(null) : `${number(value, digits)} ${time}`),
    axis: (title) => (unit ? `${title} (${time})` : title),
  };
}

/** For a worked example, whose numbers are in a unit of its own. */
export const NO_UNITS = unitsOf();

// Numbers and lists of numbers, to and from what is typed. Text that is no number is sent as it is, so that the
// service says what is wrong with it.

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const RANGE = /(\S+)\s+to\s+(\S+)\s+by\s+([^\s;,]+(?:,\d+)?)|[^\s;]+/gi;
const LONGEST_RANGE = 100_000;

export const tidy = (value) => Number(value.toPrecision(13));

export function parseNumber(text) {
  const trimmed = text.trim();
  if (trimmed === "") return undefined;
  return DECIMAL.test(trimmed) && Number.isFinite(Number(trimmed)) ? Number(trimmed) : trimmed;
}

function range(from, to, step) {
  if (![from, to, step].every((value) => typeof value === "number")) return null;
  const steps = Math.floor(tidy((to - from) / step));
  if (!(steps >= 0 && steps < LONGEST_RANGE)) return null;
  return Array.from({ length: steps + 1 }, (_, index) => tidy(from + tidy(index * step)));
}

/** "1,2,3" is a list. "0,5" and "1,000,000" may each be one number, so they are not split. */
function pieces(word) {
  const parts = word.split(",").filter(Boolean);
  return parts.length > 2 && !parts.some((part) => /^0\d/.test(part)) ? parts : [parts.join(",")].filter(Boolean);
}

/** Numbers and ranges such as "0 to 100 by 5", set apart by spaces, semicolons or commas. */
export function parseList(text) {
  return [...text.matchAll(RANGE)].flatMap(([whole, ...ends]) => {
    if (ends[0] === undefined) return pieces(whole).map(parseNumber);
    return range(...ends.map(parseNumber)) ?? [whole];
  });
}

export function listText(values) {
  if (values.length > 5 && values.every((value) => typeof value === "number")) {
    const text = `${values[0]} to ${values.at(-1)} by ${Number((values[1] - values[0]).toPrecision(10))}`;
    if (String(parseList(text)) === String(values)) return text;
  }
  return values.join(", ");
}

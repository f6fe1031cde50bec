// JSON Pointers (RFC 6901).

export const below = (pointer, key) => `${pointer}/${String(key).replaceAll("~", "~0").replaceAll("/", "~1")}`;

export const keysOf = (pointer) =>
  pointer
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));

export const valueAt = (document, pointer) => keysOf(pointer).reduce((value, key) => value?.[key], document);

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** The pointer of every number in a document. */
export function numbersIn(value, pointer = "") {
  if (typeof value === "number") return [pointer];
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, item]) => numbersIn(item, below(pointer, key)));
}

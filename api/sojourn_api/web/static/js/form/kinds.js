// Which kind of field a schema needs, and what a new one holds.

import { isObject } from "../pointer.js";
import { resolve, variantsOf } from "../spec.js";

const isNumeric = (schema) => schema.type === "number" || schema.type === "integer";

export function kindOf(schema) {
  if (schema.discriminator) return "union";
  if (schema.properties) return "object";
  if (schema.enum) return "choice";
  if (isNumeric(schema)) return "number";
  if (schema.type === "array") {
    const items = kindOf(resolve(schema.items));
    return { number: "numbers", numbers: "matrix", choice: "choices" }[items] ?? "list";
  }
  return { boolean: "check", string: "text" }[schema.type] ?? "json";
}

export const isBlock = (schema) => ["union", "object", "list"].includes(kindOf(schema));

const isScalar = (value) => typeof value !== "object";
const isRow = (value) => Array.isArray(value) && value.every((item) => item !== null && isScalar(item));

/** Whether the schema's field can show this value faithfully. Pasted JSON may hold anything. */
export function canShow(schema, value) {
  if (value === undefined) return true;
  const checks = {
    union: () => isObject(value) && variantsOf(schema).has(value[schema.discriminator.propertyName]),
    object: () => isObject(value),
    list: () => Array.isArray(value),
    choice: () => schema.enum.includes(value),
    choices: () => Array.isArray(value) && value.every((item) => resolve(schema.items).enum.includes(item)),
    numbers: () => isRow(value),
    matrix: () => Array.isArray(value) && value.every(isRow),
    check: () => typeof value === "boolean",
  };
  return checks[kindOf(schema)]?.() ?? isScalar(value);
}

/** The least value of a schema: its tags and required blocks, with no number made up. */
export function blank(schema) {
  const kind = kindOf(schema);
  if (schema.const !== undefined) return schema.const;
  if (kind === "union") return blank(resolve(schema.oneOf[0]));
  if (kind === "list") return [blank(resolve(schema.items)) ?? null];
  if (kind === "check") return schema.default ?? false;
  if (kind !== "object") return undefined;
  const entries = (schema.required ?? []).map((key) => [key, blank(resolve(schema.properties[key]))]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

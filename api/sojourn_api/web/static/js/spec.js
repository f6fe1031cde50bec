// Reads the OpenAPI spec: the questions, their examples, and the schemas that the forms are built from.

import { keysOf, valueAt } from "./pointer.js";

let spec;

export async function loadSpec() {
  const response = await fetch("openapi.json");
  if (!response.ok) throw new Error(`openapi.json gave HTTP status ${response.status}.`);
  spec = await response.json();
}

/** A schema without its `$ref` or its "or null". `name` is the component that it came from. */
export function resolve(schema = {}) {
  if (schema.$ref) {
    const { $ref, ...own } = schema;
    return { ...resolve(valueAt(spec, $ref.slice(1))), name: keysOf($ref).at(-1), ...own };
  }
  const choices = schema.anyOf?.filter((choice) => choice.type !== "null");
  if (choices?.length !== 1) return schema;
  const { anyOf, ...own } = schema;
  return { ...resolve(choices[0]), ...own };
}

export const component = (name) => resolve({ $ref: `#/components/schemas/${name}` });

/** The members of a tagged union, as a map from tag to schema. */
export function variantsOf(schema) {
  const tag = schema.discriminator.propertyName;
  return new Map(schema.oneOf.map(resolve).map((variant) => [variant.properties[tag].const, variant]));
}

/** The schema of the value at a pointer. The document decides which member of a union applies. */
export function schemaAt(root, document, pointer) {
  let [schema, value] = [resolve(root), document];
  for (const key of keysOf(pointer)) {
    if (schema.discriminator) schema = variantsOf(schema).get(value?.[schema.discriminator.propertyName]) ?? {};
    schema = resolve(schema.items ?? schema.properties?.[key]);
    value = value?.[key];
  }
  return schema;
}

function question(path, { summary, description, requestBody, parameters = [], responses }) {
  const json = requestBody.content["application/json"];
  const properties = parameters.map(({ name, schema, description }) => [name, { ...schema, description }]);
  return {
    path,
    name: path.slice(1),
    summary,
    description,
    takesFile: !json,
    schema: json ? resolve(json.schema) : { type: "object", properties: Object.fromEntries(properties) },
    examples: (json ?? requestBody.content["text/csv"])?.examples ?? {},
    resultSchema: resolve(responses[200].content["application/json"].schema),
  };
}

export const questions = () =>
  Object.entries(spec.paths)
    .filter(([, { post }]) => post?.tags?.includes("questions"))
    .map(([path, { post }]) => question(path, post));

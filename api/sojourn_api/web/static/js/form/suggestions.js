// What to offer in the fields that name a measure, a number of the request, or a state or part.

import { below, isObject, numbersIn } from "../pointer.js";
import { component, resolve, variantsOf } from "../spec.js";
import { label, pathLabel } from "../words.js";

const numbersOf = (name) =>
  Object.entries(component(name).properties ?? {})
    .filter(([, schema]) => resolve(schema).type === "number")
    .map(([key]) => key);

function measures({ system, economics, contract, components, shop }) {
  return [
    system && [numbersOf("AvailabilityResult"), "mtsf"],
    system?.demand != null && "production_availability",
    economics && ["profit_rate", "cost_rate"],
    contract && "probability_missed",
    components && [numbersOf("FleetLongRun"), "discounted_cost"],
    shop && [numbersOf("QueueResult"), "mean_length"],
  ]
    .flat(2)
    .filter(Boolean);
}

function distributionsIn(value, pointer = "") {
  if (isObject(value) && variantsOf(component("Distribution")).has(value.type)) return [pointer];
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, item]) => distributionsIn(item, below(pointer, key)));
}

const subject = ({ variables, constraints, uncertain, confidence, curve_points, ...rest }) => rest;
const paths = (request) => [
  ...numbersIn(subject(request)),
  ...(request.system?.type === "two_speed_repair" ? ["/system/policy"] : []),
];
const listed = (list, key) => (Array.isArray(list) ? list.map((item) => item?.[key]).filter(Boolean) : []);
const namesIn = (...lists) => lists.flatMap((list) => listed(list, "name"));

const CHOICES = [
  [/^\/(variables\/\d+\/path|paths\/\d+)$/, paths],
  [/^\/uncertain\/\d+\/path$/, (request) => [...distributionsIn(subject(request)), ...paths(request)]],
  [/^\/(maximize|minimize)$/, (request) => [...measures(request), ...listed(request.variables, "path")]],
  [/^\/(measures\/\d+|constraints\/\d+\/measure)$/, measures],
];
const NAMES = [
  [/^\/system\/(initial|\w+\/\d+\/(source|target))$/, ({ system }) => namesIn(system.states)],
  [/^\/system\/states\/\d+\/activity$/, ({ system }) => namesIn(system.activities)],
  [
    /^\/system\/(top|groups\/\d+\/(members\/\d+|links\/\d+\/\w+))$/,
    ({ system }) => namesIn(system.blocks, system.groups),
  ],
];

const sourceIn = (sources) => (pointer) => sources.find(([pattern]) => pattern.test(pointer))?.[1];

/** Each gives a function from the request to the values for a field, if it has any: to choose from, or as hints. */
export const [chooser, suggester] = [sourceIn(CHOICES), sourceIn(NAMES)];

export const choiceLabel = (value, request) =>
  String(value).startsWith("/") ? pathLabel(value, request) : label(value);

// What to offer in the text fields that name a measure or a number of the request. The service checks the choice.

import { numbersIn } from "../pointer.js";
import { component, resolve } from "../spec.js";

const numbersOf = (name) =>
  Object.entries(component(name).properties ?? {})
    .filter(([, schema]) => resolve(schema).type === "number")
    .map(([key]) => key);

function measures({ system, economics, contract, components, shop }) {
  return [
    system && [numbersOf("AvailabilityResult"), "mtsf"],
    economics && ["profit_rate", "cost_rate"],
    contract && "probability_missed",
    components && [numbersOf("FleetLongRun"), "discounted_cost"],
    shop && [numbersOf("QueueResult"), "mean_length"],
  ]
    .flat(2)
    .filter(Boolean);
}

const paths = ({ variables, constraints, ...subject }) => numbersIn(subject);
const namesIn = (list) => (Array.isArray(list) ? list.map((item) => item?.name).filter(Boolean) : []);

const SOURCES = [
  [/^\/variables\/\d+\/path$/, paths],
  [/^\/(maximize|minimize|measures\/\d+|constraints\/\d+\/measure)$/, measures],
  [/^\/system\/(initial|\w+\/\d+\/(source|target))$/, ({ system }) => namesIn(system.states)],
  [/^\/system\/states\/\d+\/activity$/, ({ system }) => namesIn(system.activities)],
];

/** A function from the request to the suggestions for a field, if it has any. */
export const suggester = (pointer) => SOURCES.find(([pattern]) => pattern.test(pointer))?.[1];

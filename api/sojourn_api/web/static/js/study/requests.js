// Any question, asked of the study: its equipment and prices, with the fields that belong to that question alone.

import { blank } from "../form/kinds.js";
import { isObject } from "../pointer.js";
import { isPlant } from "./parts.js";
import { SUBJECTS } from "./sharing.js";
import { save, study } from "./study.js";

function subjectOf({ name, schema }, own) {
  const has = (key) => key in schema.properties && study[key] !== undefined;
  if (own?.shop || (name === "importance" && !isPlant(study.system))) return [];
  if (has("components") && (!has("system") || JSON.stringify(own ?? {}).includes('"/components/')))
    return ["components"];
  if (!has("system")) return [];
  const isPriced = Object.keys(study.economics).length > 0 || schema.required?.includes("economics");
  return has("economics") && isPriced ? ["system", "economics"] : ["system"];
}

/** The request, or null if the study has nothing that the question is about. */
export function requestOf(question) {
  const own = study.questions[question.name];
  const subject = subjectOf(question, own);
  if (!subject.length && !own) return null;
  const start = blank(question.schema);
  if (start.measures) start.measures = [subject.includes("system") ? "unavailability" : "cost_rate"];
  return structuredClone({ ...(own ?? start), ...Object.fromEntries(subject.map((key) => [key, study[key]])) });
}

/** Takes an edited request back into the study. Leaving the equipment out of one question does not delete it. */
export function keepRequest({ name }, request) {
  const own = structuredClone(request);
  for (const key of SUBJECTS) {
    if (key === "components" ? !Array.isArray(own[key]) : !isObject(own[key])) continue;
    study[key] = own[key];
    delete own[key];
  }
  study.questions[name] = own;
  save();
}

/** Whether to answer unasked: the request is whole, and is none of a line's that may take half a minute. */
export function isQuick({ name }, request) {
  if (request.system?.type === "line" && (request.times || request.horizon || request.contract)) return false;
  return (
    name in study.questions ||
    ["availability", "mtsf", "importance", "sensitivity"].includes(name) ||
    (name === "profit" && Object.keys(study.economics).length > 0)
  );
}

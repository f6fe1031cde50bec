// The tab and the view of each question. A view takes (result, context) and gives nodes. A question that is not
// listed still gets a tab, a form and a table of its numbers.

import { card, measureTable } from "../results/parts.js";
import { label } from "../words.js";
import { contract } from "./contract.js";
import { sensitivity, uncertainty } from "./doubt.js";
import { events } from "./events.js";
import { fit } from "./fit.js";
import { fleet } from "./fleet.js";
import { optimize } from "./optimize.js";
import { importance } from "./plant.js";
import { queue } from "./queue.js";
import { sweep } from "./sweep.js";
import { availability, mtsf, profit } from "./system.js";

const VIEWS = new Map([
  ["availability", ["Availability", availability]],
  ["mtsf", ["Reliability", mtsf]],
  ["profit", ["Profit", profit]],
  ["interval-availability", ["Contract risk", contract]],
  ["importance", ["Importance of parts", importance]],
  ["rocof", ["Fleet over time", fleet]],
  ["queue", ["Queue", queue]],
  ["optimize", ["Optimize", optimize]],
  ["sweep", ["Sweep", sweep]],
  ["sensitivity", ["Sensitivity", sensitivity]],
  ["uncertainty", ["Uncertainty", uncertainty]],
  ["fit", ["Fit", fit]],
  ["fit/events", ["Trend and repair models", events]],
]);

const numbersOnly = (result, { question }) => card("Result", measureTable(result, question.resultSchema));

export const viewOf = (name) => VIEWS.get(name)?.[1] ?? numbersOnly;

export const tabOf = (name) =>
  VIEWS.has(name)
    ? { title: VIEWS.get(name)[0], rank: [...VIEWS.keys()].indexOf(name) }
    : { title: label(name), rank: VIEWS.size };

// The tab and the view of each question. A view takes (result, context) and gives nodes. A question that is not
// listed still gets a tab, a form and a table of its numbers.

import { card, measureTable } from "../results/parts.js";
import { label } from "../words.js";
import { availability, mtsf, profit } from "./system.js";

const VIEWS = new Map([
  ["availability", ["Availability", availability]],
  ["mtsf", ["Reliability", mtsf]],
  ["profit", ["Profit", profit]],
]);

const numbersOnly = (result, { question }) => card("Result", measureTable(result, question.resultSchema));

export const viewOf = (name) => VIEWS.get(name)?.[1] ?? numbersOnly;

export const tabOf = (name) =>
  VIEWS.has(name)
    ? { title: VIEWS.get(name)[0], rank: [...VIEWS.keys()].indexOf(name) }
    : { title: label(name), rank: VIEWS.size };

// The stock of each kind of part in each period. One kind is no spare for another, so kinds are never added up.

import { button, downloadCsv, h } from "../dom.js";
import { number } from "../format.js";
import { buttons, card, hint, table } from "../results/parts.js";
import { fileName } from "../study/sharing.js";

const PERIODS_ACROSS = 6; // As many as fit on paper.
const NEGLIGIBLE = 0.005; // Of a part: too little to stock a whole one for.

const planned = ({ expected_preventive: expected }) => Math.max(0, Math.ceil(expected - NEGLIGIBLE));
export const stockOf = (period) => (period.spares === null ? null : period.spares + planned(period));

export function sparesCard(components, confidence, units) {
  const { periods } = components[0];
  const cell = (period) => [
    h("b", {}, number(stockOf(period))),
    h("span.hint", {}, ` (${number(period.spares)} + ${planned(period)})`),
  ];
  const tables = [];
  for (let from = 0; from < periods.length; from += PERIODS_ACROSS) {
    const some = (list) => list.slice(from, from + PERIODS_ACROSS);
    const headings = some(periods).map(({ start, end }) => `${number(start)} to ${number(end)}`);
    tables.push(
      table(
        [units.known ? `Part, by ${units.time}` : "Part", ...headings],
        components.map(({ name, periods }) => [name, ...some(periods).map(cell)]),
      ),
    );
  }
  const headings = [
    "Part",
    units.axis("From"),
    units.axis("To"),
    "Expected failures",
    `Spares for failures (${confidence})`,
    "Expected planned replacements",
    "Stock",
  ];
  const rows = components.flatMap(({ name, periods }) =>
    periods.map((period) => [
      name,
      period.start,
      period.end,
      period.mean,
      period.spares,
      period.expected_preventive,
      stockOf(period),
    ]),
  );
  const element = card(
    "Parts to stock for each period",
    hint(
      `In brackets: the spares that cover the period's failures with a chance of ${confidence}, + its planned replacements, rounded up. What is left over counts toward the next period.`,
    ),
    tables,
    buttons(button("Download the table", () => downloadCsv(fileName(" spares.csv"), [headings, ...rows]))),
  );
  element.classList.add("stock");
  return element;
}

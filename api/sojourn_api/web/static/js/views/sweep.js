// The answer of /sweep: each measure against the variable with the most values, with a line for each case of the rest.

import { send } from "../api.js";
import { button, download, fill, prose } from "../dom.js";
import { isFraction, measure, number } from "../format.js";
import { card, hint, table } from "../results/parts.js";
import { line, percentAxis, plot } from "../results/plot.js";
import { label, pathLabel } from "../words.js";

const MOST_LINES = 8;

export const withUnit = (title, unit) => (unit ? `${title} (${unit})` : title);

export const measureAxis = (name, values, units) =>
  isFraction(name) ? percentAxis(label(name), values) : { title: withUnit(label(name), units.of(name)) };

function csvButton(call) {
  const note = hint();
  const save = async () => {
    fill(note, "Preparing the file…");
    try {
      download("sweep.csv", await (await send(call, { accept: "text/csv" })).blob());
      fill(note);
    } catch (error) {
      fill(note, prose(error.message));
    }
  };
  return [button("Save as CSV", save), note];
}

export function sweep({ rows }, { request, call, units }) {
  const names = request.variables.map(({ path }) => withUnit(pathLabel(path, request), units.at(path, request)));
  const measures = Object.keys(rows[0].measures);
  const sizes = request.variables.map(({ values }) => values.length);
  const along = sizes.indexOf(Math.max(...sizes));
  const others = (row, describe) =>
    row.values.flatMap((value, index) => (index === along ? [] : describe(value, index)));
  const cases = [...Map.groupBy(rows, (row) => String(others(row, (value) => value))).values()];

  const curves = measures.map((name) => {
    const traces = cases.slice(0, MOST_LINES).map((members) => {
      const title = others(members[0], (value, index) => `${names[index]} ${number(value)}`).join(", ") || label(name);
      const [x, y] = [members.map((row) => row.values[along]), members.map((row) => row.measures[name])];
      return line(title, x, y, { mode: x.length <= 40 ? "lines+markers" : "lines" });
    });
    const y = measureAxis(
      name,
      traces.flatMap((trace) => trace.y),
      units,
    );
    return card(
      label(name),
      cases.length > MOST_LINES && hint(`The first ${MOST_LINES} of ${cases.length} lines. The table has every row.`),
      plot(traces, { x: { title: names[along] }, y, height: measures.length > 1 ? 260 : 360 }),
    );
  });

  const noteOf = (row) => row.problem?.detail ?? row.warnings?.map(label).join(", ") ?? "";
  const notes = rows.some(noteOf) ? ["Note"] : [];
  const cells = rows.map((row) => [
    ...row.values.map((value) => number(value, 7)),
    ...measures.map((name) => measure(name, row.measures, units)),
    ...notes.map(() => prose(noteOf(row))),
  ]);
  const headings = [...names, ...measures.map(label), ...notes];
  return [
    curves,
    card("Every row", table(headings, cells, { words: [names.length + measures.length] }), csvButton(call)),
  ];
}

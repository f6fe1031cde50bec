// A plant from a table pasted from a spreadsheet, with a row for each part.

import { parseNumber } from "../form/numbers.js";
import { HOURS_IN } from "./units.js";

const HEADINGS = {
  name: /^(name|part|equipment|asset|machine|tag|item|block|stage)$/,
  life: /^(mtbf|mttf|mean life|life)$/,
  repair: /^(mttr|mdt|mean repair( time)?|repair( time)?)$/,
  shape: /^(weibull )?(shape|beta)$/,
  count: /^(count|qty|quantity|installed|units)$/,
  needed: /^(needed|required)$/,
  spare: /^(spares?|redundancy)$/,
  group: /^(parallel )?group$/,
  capacity: /^capacity$/,
  age: /^pm (age|interval)$/,
  pm: /^pm (time|duration)$/,
};
const TIMES = ["life", "repair", "age", "pm"];
const WORDS = ["name", "spare", "group"];
const UNITS = {
  minutes: /^min(ute)?s?$/,
  hours: /^(h|hrs?|hours?)$/,
  days: /^(d|days?)$/,
  weeks: /^(wk|weeks?)$/,
  months: /^months?$/,
  years: /^(y|yrs?|years?)$/,
};

/** Rows of cells. A cell in quotes may hold the separator. */
function cellsOf(text) {
  const lines = text.split(/\r?\n/);
  const first = lines.find((line) => line.trim()) ?? "";
  const mark = ["\t", ";"].find((mark) => first.includes(mark)) ?? ",";
  const cell = new RegExp(`${mark}(?: *"((?:[^"]|"")*)" *(?=${mark}|$)|([^${mark}]*))`, "g");
  const split = (line) =>
    [...(mark + line).matchAll(cell)].map(([, quoted, bare]) => (quoted?.replaceAll('""', '"') ?? bare).trim());
  return lines
    .map((line, index) => ({ line: index + 1, cells: split(line) }))
    .filter(({ cells }) => cells.some(Boolean));
}

function columnOf(heading, timeUnit) {
  const [, words, bracket] = heading
    .toLowerCase()
    .replaceAll("_", " ")
    .match(/^(.*?)\s*(?:[([](.*)[)\]])?$/);
  const unitIn = (text) => Object.keys(UNITS).find((unit) => UNITS[unit].test(text));
  const trailing = unitIn(words.split(" ").at(-1)) && words.split(" ").at(-1);
  const key = Object.keys(HEADINGS).find((key) =>
    HEADINGS[key].test(trailing ? words.slice(0, -trailing.length).trim() : words),
  );
  const written = bracket ?? trailing;
  if (!TIMES.includes(key) || !written) return { heading, key, factor: 1 };
  if (!unitIn(written))
    throw new Error(`The unit of “${heading}” is not known. Use minutes, hours, days, weeks, months or years.`);
  return { heading, key, factor: HOURS_IN[unitIn(written)] / HOURS_IN[timeUnit] };
}

function amount(text, { heading, key, factor }) {
  if (/^[1-9]\d{0,2},\d{3}$/.test(text))
    throw new Error(`“${text}” under ${heading} can be read two ways. Write it with no comma.`);
  const value = parseNumber(text.replace(/^(\d+),(\d+)$/, "$1.$2"));
  const isWhole = ["count", "needed"].includes(key);
  if (!(typeof value === "number" && value > 0) || (isWhole && !Number.isInteger(value)))
    throw new Error(`${heading} must be a ${isWhole ? "whole " : ""}number above 0, and not “${text}”.`);
  return Number((value * factor).toPrecision(12));
}

/** One row as a part, and how many of its `count` the plant needs. */
export function partOf(
  { name, life, repair: mean, shape = 1, count = 1, needed = count, spare = "", capacity, age, pm },
  type,
) {
  if (!name || !life || !mean) throw new Error("A part needs a name, an MTBF and an MTTR.");
  if (needed > count) throw new Error("More are needed than there are.");
  if (!age !== !pm) throw new Error("PM age and PM time go together.");
  if (needed < count && !/^(standby|running)$/i.test(spare))
    throw new Error(
      "There are more than are needed. Under Spare, say whether the others are “running” or on “standby”.",
    );
  const repair = { type: "exponential", mean };
  const lifetime = shape === 1 ? { type: "exponential", mean: life } : { type: "weibull", shape, mean: life };
  const planned = age && { recall: { type: "deterministic", value: age }, pm: { type: "deterministic", value: pm } };
  const waits = needed < count && /standby/i.test(spare);
  const sized = (units) => (capacity && type === "diagram" ? { capacity: capacity * units } : {});
  if (waits && count === 2) {
    const system = { type: "standby", lifetime, repair, ...planned, ...(age && { recall_waits: true }) };
    return { part: { name, system, ...sized(1) } };
  }
  if (needed === count || (!waits && type === "diagram"))
    return {
      part: { name, system: { type: "unit", lifetime, repair, ...planned }, ...(count > 1 && { count }), ...sized(1) },
      needed,
    };
  if (shape !== 1 || age)
    throw new Error("Such a set of spares can be solved only with no wear and no PM. Empty its shape and PM cells.");
  const rate = Number((1 / life).toPrecision(12));
  const set = { units: count, required: needed, failure_rate: rate, standby_failure_rate: waits ? 0 : rate };
  return {
    part: { name, system: { type: "k_out_of_n", ...set, repair, repairers: count - needed + 1 }, ...sized(needed) },
  };
}

/** A name that nothing in the list has yet. */
export function freeName(wanted, taken) {
  let name = wanted;
  for (let number = 2; taken.includes(name); number++) name = `${wanted} ${number}`;
  return name;
}

function diagramOf(rows) {
  const groups = [];
  const group = (wanted, fields) => {
    groups.push({
      name: freeName(wanted, [...rows.map((row) => row.name), ...groups.map(({ name }) => name)]),
      ...fields,
    });
    return groups.at(-1).name;
  };
  // Like units that run side by side add their capacities, which a group does only with `required`.
  const member = ({ part, needed }) =>
    part.count ? group(`${part.name} set`, { members: [part.name], required: needed }) : part.name;
  const members = [...Map.groupBy(rows, (row) => row.group ?? row)].map(([name, own]) =>
    own.length > 1 ? group(name, { members: own.map(member), required: 1 }) : member(own[0]),
  );
  const top = group("Plant", { members });
  return { type: "diagram", blocks: rows.map(({ part }) => part), groups, top };
}

/** The plant, a `line` or a `diagram`, and the headings that were not used. It throws what is wrong with the table. */
export function plantOf(text, type, timeUnit) {
  const [head, ...body] = cellsOf(text);
  if (!body.length) throw new Error("Paste a row of headings, and a row for each part.");
  const columns = head.cells.map((heading) => columnOf(heading, timeUnit));
  const keys = columns.map(({ key }) => key).filter(Boolean);
  if (!["name", "life", "repair"].every((key) => keys.includes(key)))
    throw new Error("The headings must include Name, MTBF and MTTR.");
  const twins = columns.filter(({ key }) => key && keys.indexOf(key) !== keys.lastIndexOf(key));
  if (twins.length)
    throw new Error(`These headings mean the same: ${twins.map(({ heading }) => heading).join(", ")}. Keep one.`);
  const rows = [];
  for (const { line, cells } of body) {
    try {
      if (cells.slice(columns.length).some(Boolean)) throw new Error("It has more cells than there are headings.");
      const filled = columns.map((column, index) => [column, cells[index]]).filter(([{ key }, cell]) => key && cell);
      const row = Object.fromEntries(
        filled.map(([column, cell]) => [column.key, WORDS.includes(column.key) ? cell : amount(cell, column)]),
      );
      if (rows.some(({ name }) => name === row.name)) throw new Error(`“${row.name}” is there twice.`);
      if (type === "line" && row.group && rows.some(({ group }) => group === row.group))
        throw new Error("Unlike parts in parallel need a plant whose parts keep running.");
      rows.push({ ...row, ...partOf(row, type) });
    } catch (error) {
      throw new Error(`Line ${line}: ${error.message}`);
    }
  }
  const unused = columns.filter(({ key, heading }) => heading && (!key || (key === "capacity" && type === "line")));
  const plant = type === "line" ? { type, stages: rows.map(({ part }) => part) } : diagramOf(rows);
  return { plant, unused: unused.map(({ heading }) => heading) };
}

/** Adds a part that the plant cannot do without. */
export function addInSeries(plant, part) {
  if (plant.type === "line") return (plant.stages ??= []).push(part);
  (plant.blocks ??= []).push(part);
  const top = (plant.groups ??= []).find(({ name }) => name === plant.top);
  if (top && top.required == null && !top.links) return top.members.push(part.name);
  const name = freeName(
    "Plant",
    [...plant.blocks, ...plant.groups].map(({ name }) => name),
  );
  plant.groups.push({ name, members: [top?.name, part.name].filter(Boolean) });
  plant.top = name;
}

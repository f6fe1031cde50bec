// The first rows of a file, with the role of each column and the meaning of each code, to be corrected in place.

import { h } from "../dom.js";
import { count, number } from "../format.js";
import { card, folded, hint, table } from "../results/parts.js";
import { label } from "../words.js";

const ROWS = 5;
export const ROLES = {
  asset: "Asset",
  site: "Site",
  type: "Type or state",
  status: "Status",
  breakdown: "Breakdown flag",
  start: "Start",
  start_time: "Start, time of day",
  end: "End",
  end_time: "End, time of day",
  duration: "Duration",
  duration_unit: "Unit of the duration",
  in_service: "Put in service",
  retired: "Taken out of service",
  meter: "Running-time meter",
  pair: "Standby pair",
  age: "Age",
  after: "Age last seen working",
  entry: "Age when first watched",
  count: "Number of units",
  failures: "Number failed",
  survivors: "Number still working",
  group_by: "Class to group by",
};
const FIXED_ROLES = { date_part: "Part of a date", where: "Chooses rows" };
const MEANINGS = { corrective: "A failure", preventive: "Planned, or no failure", ignored: "Leave out" };

const optionOf = (role) => (role === "group_by" ? role : `${role}_column`);

function withdraw(options, name, value) {
  const rest = [options[name] ?? []].flat().filter((other) => other !== value);
  if (!rest.length) delete options[name];
  else if (Array.isArray(options[name])) options[name] = rest;
}

function roleSelect({ name, role, used }, change) {
  const shown = used ? (role ?? "") : "";
  const onchange = () =>
    change(({ options }, set) => {
      for (const option of [...Object.keys(ROLES).map(optionOf), "ignored_columns"]) withdraw(options, option, name);
      set(select.value ? optionOf(select.value) : "ignored_columns", name);
    });
  const roles = {
    "": "Not used",
    ...ROLES,
    ...(shown && !ROLES[shown] && { [shown]: FIXED_ROLES[shown] ?? label(shown) }),
  };
  const select = h(
    "select",
    { "aria-label": `Role of ${name}`, class: shown ? null : "unused", onchange },
    Object.entries(roles).map(([value, text]) => h("option", { value, selected: value === shown }, text)),
  );
  return select;
}

function codeSelect({ code, meaning, rows }, change) {
  const onchange = () =>
    change(({ options }, set) => {
      const word = code.replaceAll(",", " "); // A comma would part it into two codes.
      for (const kind of Object.keys(MEANINGS)) withdraw(options, `${kind}_codes`, word);
      set(`${select.value}_codes`, word);
    });
  const other =
    !MEANINGS[meaning] &&
    h("option", { value: "", disabled: true, selected: true }, meaning ? label(meaning) : "Not known");
  const meanings = Object.entries(MEANINGS).map(([value, text]) =>
    h("option", { value, selected: value === meaning }, text),
  );
  const select = h("select", { onchange }, other, meanings);
  return h("label.code", {}, h("span", {}, h("b", {}, code), ` (${number(rows)})`), select);
}

/** `change(edit)` edits the study's choices about its data, and reads the file again. */
export function previewCard({ tables = [], types = [] }, change) {
  const previews = tables.map(({ sheet, columns, preview, rows }) => {
    const headings = columns.map((column) => [h("div", {}, column.heading || column.name), roleSelect(column, change)]);
    const cells = preview
      .slice(0, ROWS)
      .map(({ line, cells }) => [String(line), ...columns.map((_, index) => cells[index] ?? "")]);
    return [
      hint(sheet && `In the sheet “${sheet}”. `, `The first of ${count(rows, "row")}. Correct any role that is wrong.`),
      h("div.preview", {}, table(["Line", ...headings], cells, { words: columns.map((_, index) => index + 1) })),
    ];
  });
  const codes = types.filter(({ code }) => code).map((type) => codeSelect(type, change));
  return tables.length > 0 && card("How the file was read", previews, codes.length > 0 && h("div.codes", {}, codes));
}

export function skippedCard(skipped) {
  if (!skipped.length) return null;
  const rows = skipped.map(({ line, reason, sheet }) => [[sheet, line].filter(Boolean).join(", "), reason]);
  const element = folded(
    `${count(skipped.length, "line")} not used in full`,
    table(["Line", "Why"], rows, { words: [1] }),
  );
  element.classList.add("skipped");
  return element;
}

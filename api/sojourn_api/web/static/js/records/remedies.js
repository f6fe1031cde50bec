// The warnings about a file, each with the buttons that deal with it.

import { button, h, prose } from "../dom.js";
import { buttons } from "../results/parts.js";
import { inSentence, label } from "../words.js";
import { ROLES } from "./preview.js";

/** With one of these the fits are likely to be wrong, so they are not used until it is remedied or dismissed. */
const GRAVE = new Set(
  `unlike_assets assets_alternate inspections_renew shared_names orders_look_planned unknown_statuses meter_unused
  flag_unused duration_differs numbers_unused quick_returns records_begin_late mostly_down long_lives long_orders
  swapped_dates unknown_types`.split(/\s+/),
);
const ALL_EQUAL = /^(\w+: )\w+ has no finite maximum: every failure is at one age[^]*/;
const PARTS = { lifetime: "Life", repair: "Repair time", pm: "PM time", recurrence: "Trend" };

export const unsettled = (warnings, { dismissed }) =>
  warnings.filter(({ code }) => GRAVE.has(code) && !dismissed.includes(code));

/** A warning without the advice on which option to set, since a button does that. */
export function plainWarning({ message }, hasButton = true) {
  const text = message
    .replace(ALL_EQUAL, "$1All the recorded durations are the same, so no spread can be fitted.")
    .replace(/^(lifetime|repair|pm|recurrence): /, (_, part) => `${PARTS[part]}: `);
  return hasButton
    ? text.replace(/(?<=\.) (Set [a-z_]+|Use the `lifetime`|If they (do not|are), (leave|give))[^']*$/, "")
    : text;
}

const quoted = (values) =>
  values
    .slice(0, 3)
    .map((value) => `“${value}”`)
    .join(" and ") + (values.length > 3 ? " and others" : "");

/** What setting an option does, in words. */
export function settingText(name, values) {
  const [first] = values;
  const role = ROLES[name.replace(/_column$/, "")];
  const rows = () => quoted(values.map((value) => String(value).replace(":", ": ")));
  const texts = {
    pair_column: () => `These are pairs, by “${first}”`,
    pairs: () => `These are pairs: ${quoted(values.map((pair) => String(pair).replace("|", " with ")))}`,
    group_by: () => `Group by “${first}”`,
    where: () => `Use only ${rows()}`,
    where_not: () => `Leave out ${rows()}`,
    ignored_columns: () => `Do not use ${quoted(values)}`,
    corrective_codes: () => `${quoted(values)} is a failure`,
    preventive_codes: () => `${quoted(values)} is planned`,
    ignored_codes: () => `Leave out ${quoted(values)}`,
    default_type: () => (first === "corrective" ? "Rows with no type are failures" : "Rows with no type are planned"),
    merge_minutes: () => `Join stops within ${first} minutes`,
    date_order: () => `Dates are ${inSentence(label(first))}`,
  };
  if (texts[name]) return texts[name]();
  return role ? `Read ${quoted(values)} as: ${inSentence(role)}` : `${label(name)}: ${quoted(values)}`;
}

function remedyButton({ options: settings }, change) {
  const byName = [...Map.groupBy(settings, ({ name }) => name)].map(([name, own]) => [
    name,
    own.map(({ value }) => value),
  ]);
  const apply = ({ options }, set) => {
    if (settings.some(({ name }) => name === "sheet")) delete options.sheet;
    for (const { name, value } of settings) set(name, value);
  };
  return button(byName.map((setting) => settingText(...setting)).join("; "), () => change(apply), { class: "remedy" });
}

export function warningsCard({ diagnostics: { warnings }, reading }, data, change) {
  const open = unsettled(warnings, data);
  const item = (warning) => {
    const remedies = (reading.remedies ?? []).filter((remedy) => warnings[remedy.warning] === warning);
    const dismiss =
      open.includes(warning) &&
      button("This does not apply", () => change(({ dismissed }) => dismissed.push(warning.code)));
    const actions =
      (remedies.length > 0 || dismiss) &&
      buttons(
        remedies.map((remedy) => remedyButton(remedy, change)),
        dismiss,
      );
    return h("li", { "data-code": warning.code }, prose(plainWarning(warning, remedies.length > 0)), actions);
  };
  const notice = (title, list, kind) =>
    list.length > 0 && h(`div.notice.warnings.${kind}`, {}, h("h2", {}, title), h("ul", {}, list.map(item)));
  const distinct = new Map(warnings.map((warning) => [plainWarning(warning, false), warning]));
  const others = [...distinct.values()].filter((warning) => !open.includes(warning) && warning.code !== "trend");
  return [notice("Settle this before you use the fits", open, "grave"), notice("Good to know", others, "mild")];
}

/** Why the file is refused, with a button for each value if the option at fault has only a few. */
export function refusalCard(errors, schemaOf, change) {
  const items = errors.map(({ pointer, message }) => {
    const name = pointer.split("/")[1];
    const remedies = (schemaOf(name).enum ?? []).map((value) => remedyButton({ options: [{ name, value }] }, change));
    return h("li", {}, prose(message), remedies.length > 0 && buttons(remedies));
  });
  return h("div.notice.problem", { role: "alert" }, h("h2", {}, "The file cannot be fitted yet"), h("ul", {}, items));
}

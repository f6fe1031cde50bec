// The last step: the whole study on paper, with its inputs, assumptions, answers and a place to sign.

import { decide } from "../decision/solve.js";
import { decisionCards } from "../decision/view.js";
import { h, prose } from "../dom.js";
import { number } from "../format.js";
import { below, isObject } from "../pointer.js";
import { fitCards, groupOf, historyCall } from "../records/fits.js";
import { plainWarning, settingText } from "../records/remedies.js";
import { warningsOf } from "../results/notices.js";
import { bullets, buttons, card, hint, primary, table } from "../results/parts.js";
import { component, variantsOf } from "../spec.js";
import { distributionText, systemAssumptions } from "../study/parts.js";
import { fitBehind, records, study } from "../study/study.js";
import { unitsOf } from "../study/units.js";
import { inSentence, label, pathLabel } from "../words.js";
import { contractRisk, hasContract } from "./contract.js";
import { canDecide, decisionInput } from "./decision.js";
import { snapshot } from "./editor.js";
import { assess } from "./equipment.js";
import { hasPlan, sparesPlan } from "./spares.js";

/** Every input under a pointer, as rows of what it is, its value and where it came from. */
function inputRows(value, pointer, input, owner) {
  const [units, key] = [unitsOf(input), pointer.split("/").at(-1)];
  const row = (text, source = "") => [[pathLabel(pointer, input), text, source]];
  const isNested = (item) => [item].flat().some(isObject);
  if (value == null || key === "name") return [];
  if (
    isObject(value) &&
    variantsOf(component("Distribution")).has(value.type) &&
    Object.values(value).every((item) => typeof item !== "object")
  )
    return row(distributionText(value, units), fitBehind(value, input.fits)?.source);
  if (isNested(value))
    return Object.entries(value).flatMap(([inner, item]) => inputRows(item, below(pointer, inner), input, value));
  if (typeof value === "boolean") return row(value ? "Yes" : "No");
  if (["type", "model", "kind", "on_failure"].includes(key)) return row(label(value));
  const write = (item) =>
    Array.isArray(item) ? `(${item.map(write).join(", ")})` : typeof item === "number" ? number(item, 7) : item;
  return row(`${[value].flat().map(write).join(", ")} ${units.of(key, owner)}`.trim());
}

function inputsCard(input) {
  const planned =
    input.decides && !JSON.stringify(input.system).includes(JSON.stringify(input.decision.pm))
      ? { pm: input.decision.pm }
      : {};
  const { system, economics, components } = input;
  const rows = Object.entries({ system, ...planned, economics, components }).flatMap(([key, value]) =>
    inputRows(value, `/${key}`, input),
  );
  const isFitted = rows.some(([, , source]) => source);
  const headings = ["Input", "Value", ...(isFitted ? ["Fitted to"] : [])];
  return (
    rows.length > 0 &&
    card(
      "As entered",
      table(
        headings,
        rows.map((row) => row.slice(0, headings.length)),
        { words: [1, 2], atOnce: Infinity },
      ),
    )
  );
}

async function decisionPart(input, context) {
  const found = await decide(input, context);
  const doubt = found.doubt ? await found.doubt() : null;
  return { nodes: decisionCards(found, doubt, input), results: { "Best age": found.best, Doubt: doubt } };
}

async function equipmentPart(input, context) {
  const { nodes, results } = await assess(input, context);
  return {
    results,
    nodes: [
      nodes,
      !input.decides && card("What this takes for granted", bullets(systemAssumptions(input.system, unitsOf(input)))),
    ],
  };
}

async function dataPart({ data }, { send, later }) {
  const whole = await send(historyCall(data));
  const result = groupOf(whole, data) ?? whole;
  const choices = [
    `${records.file.name}${result.name ? `, class ${result.name}` : ""}: ${number(result.orders)} rows used, ${number(result.skipped.length)} not used in full.`,
    Object.entries(data.options).map(([name, value]) => `${settingText(name, [value].flat())}.`),
    data.dismissed.map((code) => `The warning “${inSentence(label(code))}” was dismissed.`),
  ];
  const cautions = result.diagnostics.warnings.map((warning) => ({ ...warning, message: plainWarning(warning) }));
  return {
    nodes: [
      card("The file", bullets(choices)),
      warningsOf({ diagnostics: { warnings: cautions } }),
      fitCards(result, data, { send, later }),
    ],
    results: { Fits: whole },
  };
}

const signatures = () =>
  h(
    "section.card.signatures",
    {},
    ["Prepared by", "Approved by", "Date"].map((text) => h("div", {}, text)),
  );

async function answer(input, context) {
  const parts = [
    input.decides && ["The decision", decisionPart],
    input.system && ["The equipment as entered", equipmentPart],
    input.hasContract && ["The contract", contractRisk],
    input.hasPlan && ["Spares", sparesPlan],
    input.file && ["The records", dataPart],
  ].filter(Boolean);
  if (!parts.length) return h("p.empty", {}, "There is nothing to report yet. Begin with the data or the equipment.");
  const [chapters, methods] = [[], []];
  const chapter = (title, nodes) => h("section.chapter", {}, h("h2", {}, title), nodes);
  for (const [done, [title, work]] of parts.entries()) {
    const say = (stage) =>
      context.say(`${title}, part ${done + 1} of ${parts.length}. ${stage ?? ""}`, done, parts.length);
    say();
    try {
      const { nodes, results } = await work(input, { ...context, say });
      chapters.push(chapter(title, nodes));
      methods.push(...Object.entries(results).filter(([, result]) => result));
    } catch (error) {
      context.signal.throwIfAborted();
      chapters.push(
        chapter(
          title,
          h(
            "p.notice.problem",
            {},
            "This part could not be answered. ",
            prose(error.errors?.[0]?.message ?? error.message),
          ),
        ),
      );
    }
  }
  const units = unitsOf(input);
  const about = [
    new Date().toLocaleDateString("en-GB", { dateStyle: "long" }),
    `times in ${units.time}`,
    units.currency && `money in ${units.currency}`,
  ];
  const inputs = inputsCard(input);
  return [
    h(
      "header.title",
      {},
      h("h1", {}, input.name || "Reliability study"),
      hint(about.filter(Boolean).join(" · ")),
      buttons(primary("Print, or save as PDF", () => context.go("report").print())),
    ),
    chapters[0],
    signatures(), // Under what is being signed. The rest supports it.
    chapters.slice(1),
    inputs && chapter("The inputs", inputs),
    hint(
      "Calculated by Sojourn. Estimated numerical errors: ",
      methods.map(([title, { diagnostics }]) => `${inSentence(title)} ${number(diagnostics.error, 2)}`).join("; "),
      ".",
    ),
  ];
}

const input = () => ({
  ...snapshot("name", "components", "contract", "spares", "data"),
  ...decisionInput(),
  ...{
    decides: Boolean(study.system) && canDecide(),
    hasContract: hasContract(),
    hasPlan: hasPlan(),
    file: records.file?.serial,
  },
});

export const reportStep = {
  name: "report",
  title: "Report",
  summary: "The study on paper",
  editor: () => ({ draw() {}, input, isReady: true }),
  answer,
};

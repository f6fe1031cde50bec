// Takes the fits of a file into the study. How the equipment runs is asked, and never assumed.

import { fill, h } from "../dom.js";
import { properties } from "../form/blocks.js";
import { clearErrors, focusField, showErrors } from "../form/errors.js";
import { rootSlot } from "../form/slot.js";
import { card, hint } from "../results/parts.js";
import { A_NUMBER, amount, branching, choice, isAmount, isPositive } from "../steps/editor.js";
import { freeName } from "../study/plant-table.js";
import { readingStamp, records, save, study } from "../study/study.js";
import { HOURS_IN, rescaled } from "../study/units.js";
import { chosenFit, shortened } from "../views/fit.js";
import { plainWarning } from "./remedies.js";

const PARTS = ["lifetime", "repair", "pm"];
const FIELDS = {
  arrangement: choice("How does this equipment run?", {
    unit: "One machine, with no spare",
    standby: "A pair: one runs, one waits, and they swap at every stop",
    parallel: "A pair: both run, and one is enough",
    fleet: "Parts that are replaced: I only want to plan spares",
    other: "Another way: I will describe it, with these fits",
  }),
  start_failure: amount("Starts of the spare that fail (%)", "0 if it always starts."),
  pm_clash: choice("If PM falls due while the other unit is in the shop", {
    waits: "The PM waits",
    starts: "The PM starts, and the plant stops",
  }),
  repair_hours: amount("Mean repair time (hours)", "The file has none."),
};

/** What to ask, given what was answered so far. */
function asked({ arrangement }, result) {
  const needsRepair = !result.repair && ["unit", "standby", "parallel"].includes(arrangement);
  return ["arrangement", arrangement === "standby" && ["start_failure", "pm_clash"], needsRepair && "repair_hours"]
    .flat()
    .filter(Boolean);
}

function faultsOf(answers, names) {
  const checks = {
    start_failure: (value) => !(isAmount(value) && value < 100) && "Give a percentage from 0 to under 100.",
    repair_hours: (value) => !isPositive(value) && A_NUMBER,
  };
  return names
    .map((name) => ({
      pointer: `/${name}`,
      message: checks[name] ? checks[name](answers[name]) : !answers[name] && "Choose one.",
    }))
    .filter(({ message }) => message);
}

const isPaired = ({ reading }) => Boolean(reading.pair_column || study.data.options.pairs);

export const sourceOf = (result) => [records.file.name, result.name].filter(Boolean).join(", ");

/** Each part's fit and its durations, in the study's unit. `hours` is the length of the unit of the file's ages. */
function fitsOf(result, hours) {
  return PARTS.filter((part) => result[part]).map((part) => {
    const factor = (part === "lifetime" ? hours : 1) / HOURS_IN[study.time_unit];
    const seen = result.observations[part];
    // Durations that are all the same are a standard time, which no family describes.
    const isFixed =
      part !== "lifetime" &&
      seen.length > 1 &&
      seen.every(({ time, failed }) => failed && Math.abs(time / seen[0].time - 1) < 1e-9);
    const fitted = isFixed
      ? { type: "deterministic", value: seen[0].time }
      : chosenFit(result[part], study.data.families[part], part).distribution;
    const isOwn = ({ code, message }) =>
      (message.match(/^(lifetime|repair|pm): /)?.[1] ?? "lifetime") === part &&
      !["not_finite", "no_finite_maximum", "not_fitted"].includes(code);
    return {
      part,
      source: sourceOf(result),
      distribution: shortened(rescaled(fitted, factor)),
      observations: isFixed ? undefined : rescaled(seen, factor),
      failures: result[part].failures,
      censored: result[part].censored,
      in_running_time: isPaired(result) || Boolean(result.reading.meter_column) || result.reading.layout !== "orders",
      cautions: result.diagnostics.warnings.filter(isOwn).map((warning) => plainWarning(warning)),
      reading: readingStamp(study.data),
    };
  });
}

/** Puts a kind of part among the study's spares, in place of the one that came from the same records. */
export function keepComponent(component) {
  study.components = [...(study.components ?? []).filter(({ name }) => name !== component.name), component];
}

function use(result, hours, answers) {
  const fits = fitsOf(result, hours);
  const [lifetime, fittedRepair, pm] = PARTS.map((part) =>
    structuredClone(fits.find((fit) => fit.part === part)?.distribution),
  );
  // Fits that other parts of a plant still hold stay known, with their durations.
  const isHeld = (fit) => JSON.stringify([study.system, study.components]).includes(JSON.stringify(fit.distribution));
  const { arrangement } = answers;
  if (["other", "fleet"].includes(arrangement)) {
    study.fits = [...fits, ...study.fits.filter(isHeld)];
    if (arrangement === "other") return "equipment";
    const running = isPaired(result) ? Math.ceil(result.assets / 2) : result.assets;
    keepComponent({ name: sourceOf(result), count: Math.max(running, 1), lifetime });
    return "spares";
  }
  const repair =
    fittedRepair ?? rescaled({ type: "exponential", mean: answers.repair_hours }, 1 / HOURS_IN[study.time_unit]);
  const unit = { type: "unit", lifetime, repair };
  const pair = { ...unit, type: "standby", start_failure_probability: answers.start_failure / 100 };
  const name = freeName(result.name ?? "Machine", ["Pair"]);
  const both = {
    type: "diagram",
    blocks: [{ name, count: 2, system: unit }],
    groups: [{ name: "Pair", members: [name], required: 1 }],
    top: "Pair",
  };
  study.system = { unit, standby: pair, parallel: both }[arrangement];
  study.fits = [...fits, ...study.fits.filter(isHeld)];
  study.decision = { pm, pm_clash: answers.pm_clash };
  return "decision";
}

/** `keep(action)` runs an action that changes the study and gives the step to go to. */
export function useCard(result, hours, keep) {
  const answers = study.data.use;
  const fields = h("div");
  const draw = () => {
    const names = asked(answers, result);
    const focused =
      fields.contains(document.activeElement) && document.activeElement.closest("[data-pointer]").dataset.pointer;
    fill(fields, properties({ properties: FIELDS, required: names }, rootSlot(answers, save), names));
    if (focused) fields.querySelector(`[data-pointer="${focused}"] select`)?.focus();
  };
  const onsubmit = (event) => {
    event.preventDefault();
    clearErrors(form);
    const faults = faultsOf(answers, asked(answers, result));
    showErrors(form, faults);
    if (faults.length) return focusField(form, faults[0].pointer);
    keep(() => use(result, hours, answers));
  };
  const form = h(
    "form.next",
    { novalidate: true, onsubmit },
    branching(fields, draw),
    h("div.buttons", {}, h("button.primary", {}, "Use these fits")),
  );
  draw();
  return card("Next: the equipment", hint(`The fits chosen below go into the study, in ${study.time_unit}.`), form);
}

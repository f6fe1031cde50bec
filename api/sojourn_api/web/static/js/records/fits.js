// Asks for the fits of the study's records, and shows them, in the data step and in the report.

import { h } from "../dom.js";
import { folded } from "../results/parts.js";
import { records } from "../study/study.js";
import { eventsCard } from "../views/events.js";
import { chosenFit, fitCard, lifeTiles } from "../views/fit.js";
import { FRACTIONS, weibullCard } from "../views/weibull.js";
import { label } from "../words.js";

export const PATH = "/fit/history";

/** The plots and tables of the fits. Without `change`, as in the report, nothing can be chosen. */
export function fitCards(result, data, { send, later }, change) {
  const unit = result.reading.time_unit ?? data.age_unit ?? "";
  const confidence = Number(data.options.confidence ?? 0.95);
  const cardOf = (part) => {
    const own = part === "lifetime" ? unit : "hours";
    const onchoose = change && ((family) => change(({ families }) => (families[part] = family)));
    const chosen = chosenFit(result[part], data.families[part], part);
    return fitCard(
      result[part],
      {
        title: label(part),
        axis: `${part === "lifetime" ? "Age" : "Duration"}${own && ` (${own})`}`,
        unit: own,
        confidence,
        chosen,
        onchoose,
      },
      later,
    );
  };
  const { lifetime, recurrence } = result;
  // The models' curves can take far longer than the fits, so they follow.
  const withCurves = async () => {
    const whole = await send(historyCall(data, "curves"));
    return eventsCard((groupOf(whole, data) ?? whole).recurrence, unit, confidence);
  };
  const events =
    recurrence && later("Drawing the repair models…", withCurves, eventsCard(recurrence, unit, confidence));
  const lives = lifetime && [
    lifeTiles(lifetime, chosenFit(lifetime, data.families.lifetime, "lifetime"), unit, confidence),
    weibullCard(lifetime, unit, confidence),
  ];
  const hasTrend = result.diagnostics.warnings.some(({ code }) => code === "trend");
  if (!change) return hasTrend ? events : [lives, events];
  const fits = ["lifetime", "repair", "pm"].filter((part) => result[part]).map(cardOf);
  return hasTrend
    ? [events, folded("The fits that take every repair to renew", h("div.later", {}, lives, fits))]
    : [lives, fits, events];
}

export const historyCall = ({ options }, include = "observations") => ({
  path: PATH,
  file: records.file,
  query: { ...options, include, fractions: FRACTIONS.join(",") },
});

export const groupOf = (whole, data) => (whole.groups ? whole.groups.find(({ name }) => name === data.group) : whole);

// The answer of /fit/history.

import { prose } from "../dom.js";
import { offerFit } from "../fitted.js";
import { count, number } from "../format.js";
import { card, folded, table, tiles } from "../results/parts.js";
import { component } from "../spec.js";
import { inSentence, label } from "../words.js";
import { fitCard, parametersText } from "./fit.js";
import { nextSteps } from "./next-steps.js";

const PARTS = { lifetime: "Lifetime", repair: "Repair time", pm: "PM time" };

function skippedCard(skipped) {
  const rows = skipped.map(({ line, reason }) => [String(line), prose(reason)]);
  const element = card(
    `${count(skipped.length, "line")} not used in full`,
    table(["Line", "Why"], rows, { words: [1] }),
  );
  element.classList.add("skipped");
  return element;
}

function readingCard(reading) {
  const known = Object.entries(reading).filter(([, value]) => value !== null);
  const rows = known.map(([name, value]) => [label(name), name === "date_order" ? label(value) : String(value)]);
  return folded("How the file was read", table(["Setting", "Read as"], rows, { words: [1] }));
}

export function history(result, { call, carry, later }) {
  const confidence = Number(call.query.confidence ?? component("FitRequest").properties.confidence.default);
  const chosen = {};
  const fits = Object.entries(PARTS).map(([key, title]) => {
    const onchoose = (distribution) => {
      chosen[key] = distribution;
      offerFit(key, distribution, `${inSentence(title)} in hours, from ${call.file.name}`);
    };
    if (result[key]) return fitCard(result[key], { title, axis: "Hours", confidence, onchoose }, later);
    onchoose(undefined);
    return null;
  });
  const fitTiles = Object.entries(PARTS).map(([key, title]) => {
    const best = result[key]?.fits[0];
    return {
      title,
      text: best ? label(best.distribution.type) : "No fit",
      note: best ? parametersText(best) : "See the warnings.",
    };
  });
  const skipped = `${count(result.skipped.length, "line")} skipped`;
  return [
    tiles(
      { title: "Work orders", text: number(result.orders), note: `Of ${count(result.assets, "asset")}; ${skipped}.` },
      fitTiles,
    ),
    result.skipped.length > 0 && skippedCard(result.skipped),
    result.lifetime && nextSteps(result, chosen, call.file.name, carry),
    fits,
    readingCard(result.reading),
  ];
}

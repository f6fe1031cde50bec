// What stands around every answer: warnings above it, the method below it, or a problem in its place.

import { button, h, prose } from "../dom.js";
import { number } from "../format.js";
import { saveJson } from "../study/sharing.js";
import { pathLabel } from "../words.js";

export function warnings(list, title = list?.length === 1 ? "Warning" : "Warnings") {
  if (!list?.length) return null;
  const items = list.map(({ code, message }) => h("li", { "data-code": code }, prose(message)));
  return h("div.notice.warnings", {}, h("h2", {}, title), h("ul", {}, items));
}

export function problemNotice({ title = "The answer could not be shown", message, errors = [] }, onjump, request) {
  const items = errors.map(({ pointer, message }) => {
    return h(
      "li",
      {},
      pointer && [
        button(
          pathLabel(pointer.replace(/^\/(decision|contract|spares|data\/options)(?=\/)/, ""), request),
          () => onjump(pointer),
          { class: "quiet" },
        ),
        ": ",
      ],
      prose(message),
    );
  });
  return h(
    "div.notice.problem",
    {},
    h("h2", {}, title),
    items.length ? h("ul", {}, items) : h("p", {}, prose(message)),
  );
}

/** The method and the numerical error of each result, given as {title: result}, folded away. */
export function details(results) {
  const lines = Object.entries(results)
    .filter(([, result]) => result)
    .map(([title, result]) => {
      const { method, error } = result.diagnostics ?? {};
      const save = () => saveJson(`${title.toLowerCase().replace(/\W+/g, "-")}-result.json`, result);
      const note =
        method && h("span", {}, `${title}. Method: ${method}. Estimated numerical error: ${number(error, 2)}. `);
      return h("p", {}, note, button("Save as JSON", save, { class: "quiet" }));
    });
  return h("details.method", {}, h("summary", {}, "Details of the calculation"), lines);
}

/** A diagram never has these two, which no headline shows. */
const ONLY_VARIABILITY = /^Infinite or undefined, so null: up_time_scv, down_time_scv\./;

/** The warnings of several results, each once. */
export function warningsOf(...results) {
  const all = results
    .flatMap((result) => result?.diagnostics?.warnings ?? [])
    .filter(({ message }) => !ONLY_VARIABILITY.test(message));
  return warnings([...new Map(all.map((warning) => [warning.message, warning])).values()]);
}

const PATH = /(?<=^|\s)`?(\/(?:system|economics|components|shop|contract)(?:\/\w+)+)`?/g;

/** A result's warnings, with the label of each number of the request in place of its path. */
export function withLabels(result, request) {
  const reworded = (message) => message.replace(PATH, (_, pointer) => `“${pathLabel(pointer, request)}”`);
  const warnings = (result?.diagnostics?.warnings ?? []).map(({ code, message }) => ({
    code,
    message: reworded(message),
  }));
  return { diagnostics: { warnings } };
}

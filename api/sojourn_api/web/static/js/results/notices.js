// What stands around every answer: warnings above it, the method below it, or a problem in its place.

import { button, download, h, prose } from "../dom.js";
import { placeName } from "../form/errors.js";
import { number } from "../format.js";

export function warnings(list, title = list?.length === 1 ? "Warning" : "Warnings") {
  if (!list?.length) return null;
  const items = list.map(({ code, message }) => h("li", { "data-code": code }, prose(message)));
  return h("div.notice.warnings", {}, h("h2", {}, title), h("ul", {}, items));
}

export function problemNotice({ title = "The answer could not be shown", message, errors = [] }, onjump) {
  const items = errors.map(({ pointer, message }) => {
    return h(
      "li",
      {},
      pointer && [button(placeName(pointer), () => onjump(pointer), { class: "quiet" }), ": "],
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

export function footer(question, result) {
  const { method, error } = result.diagnostics ?? {};
  const save = () => {
    const blob = new Blob([JSON.stringify(result, null, 2)], { type: "application/json" });
    download(`${question.name.replaceAll("/", "-")}-result.json`, blob);
  };
  const note = method && h("span", {}, `Method: ${method}. Estimated numerical error: ${number(error, 2)}.`);
  return h("footer.method", {}, note, button("Save as JSON", save, { class: "quiet" }));
}

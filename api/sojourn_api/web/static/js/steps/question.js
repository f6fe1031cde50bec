// Any question of the API as a step, asked of the study or of a worked example.

import { Problem } from "../api.js";
import { JsonEditor } from "../json-editor.js";
import { details, warningsOf, withLabels } from "../results/notices.js";
import { unitsOf } from "../study/units.js";
import { tabOf, viewOf } from "../views/index.js";
import { plainHelp } from "../words.js";

export function questionStep(question) {
  const { name, path, summary, description } = question;
  const { title } = tabOf(name);
  async function answer({ request, settings, obstacle }, context) {
    if (obstacle) throw new Problem({ title: "Nothing was sent", detail: obstacle });
    const result = await context.ask(path, request);
    const nodes = viewOf(name)(result, {
      ...context,
      question,
      request,
      call: { path, json: request },
      units: unitsOf(settings),
      isStudy: Boolean(settings),
    });
    return [warningsOf(withLabels(result, request)), nodes, details({ [title]: result })];
  }
  return {
    name,
    title,
    summary,
    description: plainHelp(description),
    asksAfresh: true,
    editor: (hooks) => new JsonEditor(question, hooks),
    answer,
  };
}

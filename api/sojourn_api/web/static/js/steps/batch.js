// Many requests from a file: as a batch, sent in pieces, or as a job. Either way the progress is a count of items.

import { ask, insist } from "../api.js";
import { button, fill, h, prose } from "../dom.js";
import { properties } from "../form/blocks.js";
import { labelled } from "../form/inputs.js";
import { rootSlot } from "../form/slot.js";
import { count, measure, number } from "../format.js";
import { buttons, card, hint, table, tiles } from "../results/parts.js";
import { recall, remember } from "../storage.js";
import { fileInput } from "../study/bar.js";
import { saveJson } from "../study/sharing.js";
import { inSentence, label } from "../words.js";
import { choice } from "./editor.js";

const [PIECES, LARGEST_PIECE, POLL_MS] = [20, 200, 700];
const SCHEMA = {
  properties: {
    way: choice(
      "Run it",
      { batch: "Now, while this page is open", job: "As a job, which the service's workers finish" },
      { default: "batch" },
    ),
    job: {
      type: "string",
      label: "Job to follow",
      description: "It is filled in when a job is sent, so that you can come back to it.",
    },
  },
};
const state = { settings: recall("batch") ?? {}, request: null, name: null, serial: 0 };
const keep = () => remember("batch", state.settings);

async function inPieces({ items }, { say, signal }) {
  const [size, results] = [Math.min(LARGEST_PIECE, Math.ceil(items.length / PIECES)), []];
  for (let done = 0; done < items.length; done += size) {
    say(`${number(done)} of ${count(items.length, "item")} done`, done, items.length);
    const piece = (await ask({ path: "/batch", json: { items: items.slice(done, done + size) } }, signal)).items;
    for (const error of piece.flatMap(({ problem }) => problem?.errors ?? []))
      error.pointer = error.pointer.replace(/^\/items\/(\d+)/, (_, index) => `/items/${done + Number(index)}`);
    results.push(...piece);
  }
  return results;
}

async function asJob(id, { say, signal }) {
  const get = (path, query) => ask({ path: `/jobs/${encodeURIComponent(id)}${path}`, query, method: "GET" }, signal);
  for (let job; ["queued", "running"].includes((job = await get("")).status);) {
    say(
      [
        `${number(job.completed)} of ${count(job.total, "item")} done.`,
        ...job.warnings.map(({ message }) => message),
      ].join(" "),
      job.completed,
      job.total,
    );
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  const results = [];
  for (let offset = 0; offset !== null;) {
    const page = await get("/results", { offset, limit: 1000 });
    results.push(...page.items);
    offset = page.items.length ? page.next_offset : null;
  }
  return results;
}

function summary({ id, problem, ...answers }) {
  if (problem) return [String(id ?? ""), "Not answered", prose(problem.errors?.[0]?.message ?? problem.detail)];
  const [name, result] = Object.entries(answers).find(([, value]) => value);
  const keys = Object.keys(result)
    .filter((key) => typeof result[key] === "number")
    .slice(0, 2);
  const notes = result.diagnostics.warnings.map(({ message }) => message);
  return [
    String(id),
    label(name),
    [
      keys.map((key) => `${inSentence(label(key))} ${measure(key, result)}`).join(", ") || "See the saved results",
      ...notes,
    ].join(". "),
  ];
}

function editor({ onchange }) {
  const element = h("div");
  const cancel = async () => {
    const call = { path: `/jobs/${encodeURIComponent(state.settings.job)}`, method: "DELETE" };
    fill(
      note,
      await ask(call).then(
        ({ status }) => `The job is ${status}.`,
        (error) => error.message,
      ),
    );
  };
  const note = hint();
  const changed = () => {
    keep();
    onchange();
  };
  const draw = () => {
    const chosen = h(
      "p.file-name",
      {},
      state.request && `${state.name} (${count(state.request.items.length, "item")})`,
    );
    const zone = labelled(fileInput(), { title: "Drop a batch here, as JSON" }, chosen);
    zone.classList.add("drop");
    fill(
      element,
      zone,
      properties(SCHEMA, rootSlot(state.settings, changed)),
      state.settings.job && buttons(button("Cancel the job", cancel)),
      note,
    );
  };
  const take = (name, request) => {
    Object.assign(state, { name, request, serial: state.serial + 1 });
    delete state.settings.job;
    draw();
  };
  state.draw = draw;
  return { element, draw, take, isReady: false, input: () => ({ serial: state.serial, way: state.settings.way }) };
}

async function answer(_, context) {
  const { settings, request } = state;
  insist(!request && !settings.job && ["", "Drop a batch, or name a job to follow."]);
  if (!settings.job && settings.way === "job") {
    settings.job = (await ask({ path: "/jobs", json: request }, context.signal)).id;
    keep();
    state.draw();
  }
  const items = await (settings.job ? asJob(settings.job, context) : inPieces(request, context));
  const failed = items.filter(({ problem }) => problem).length;
  return [
    tiles({ title: "Answered", text: number(items.length - failed) }, { title: "Not answered", text: number(failed) }),
    card(
      "Every item",
      table(["Item", "Question", "Answer"], items.map(summary), { words: [1, 2] }),
      buttons(button("Save the results", () => saveJson("batch-result.json", { items }))),
    ),
  ];
}

export const batchStep = {
  name: "batch",
  title: "Batches and jobs",
  summary: "Many requests at once",
  description: "A file of requests, such as one for each asset of a register. It is apart from the study.",
  editor,
  answer,
};
